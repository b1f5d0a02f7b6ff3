"""The files of QUBOs and Ising models: a line `i j q` for each term, under seven conventions."""

import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.extras import in_mapping
from bmsdp.io.formats.declared import Declared
from bmsdp.io.listing import Extra, Listing, first_repeat
from bmsdp.io.objects.edges import from_ids
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, error_at, quoted, title_notes
from bmsdp.io.text.fields import is_number, whole_numbers, words
from bmsdp.io.text.table import Table
from bmsdp.problems.numbers import nearest_doubles


class Convention(NamedTuple):
    """The variables count from `first`, and a line `i j q` off the diagonal adds `times` · q · xᵢxⱼ.

    A file is of this kind if its start has the `mark`, or if its name has the `ending`.
    """

    first: int
    times: int
    maximise: bool = False
    mark: str = ""
    ending: str = ""
    kind: str = "qubo"
    takes: tuple[str, ...] = ("offset", "sense")


_VARTYPE = r"vartype\s*[:=]\s*(?:Vartype\.)?(\w*)"
_OFFSET = r"ObjectiveOffset\b[\s:=,;]*([^\s;]*)"
# The marks are tried in this order.
CONVENTIONS = {
    # bqpjson's qbsolv files state a scale.
    "qbsolv": Convention(0, 1, mark=r"^\W*p\W+qubo\b", takes=("offset", "scale", "sense")),
    "coo": Convention(0, 1, mark=_VARTYPE, kind="model"),
    # QOBLIB's comments quote the maximisation from which a QUBO was made.
    "qs": Convention(1, 2, mark=_OFFSET, ending="qs", takes=("offset",)),
    "biqmac": Convention(1, 2, ending="sparse"),
    "qubist": Convention(0, 1, ending="qh", kind="ising"),
    "mqlib": Convention(1, 2, maximise=True),
    "orlib": Convention(1, 2, maximise=True),
}
_COMMENTS = (*COMMENTS, "c", "C")
_TERM = ("variable", "variable", "coefficient")


def _setting(document: Document, pattern: str) -> re.Match[str] | None:
    """A match in the comments and titles above the data."""
    rows = document.sample(0, _COMMENTS)[: MAX_TITLE_LINES + 1]
    data = [row.line for row in rows if re.match(r'[\s"]*[-0-9{\[(<]', row.text)]
    last = data[0] - 1 if data else rows[-1].line if rows else 0
    above = "\n".join(text[:300] for _, text in islice(document.lines(), last))
    return re.search(pattern, above, re.IGNORECASE | re.MULTILINE)


def is_marked(document: Document, format: str) -> bool:
    """By what the file declares, or else by its ending if `--problem` agrees."""
    convention = CONVENTIONS[format]
    if convention.mark and _setting(document, convention.mark):
        return True
    if not re.search(rf"\.{convention.ending or '/'}(\.(gz|bz2|xz|zst))?$", document.name, re.IGNORECASE):
        return False
    rows = [row for row in document.sample(0, _COMMENTS) if row not in document.titles]
    counts = words(rows[0].text) if rows else []
    return len(whole_numbers(counts) or ()) == 2 and document.reading.problem in (None, convention.kind)


def read(document: Document, format: str) -> Listing:
    _, times, maximise, _, _, kind, takes = CONVENTIONS[format]
    reading = document.reading
    if (offset := _setting(document, _OFFSET)) and not is_number(offset[1].rstrip(",")):
        raise InputError(f"the offset {quoted(offset[1])} is not a number")
    if format == "coo":
        may_be_terms = any(len(row := words(text)) == 3 and is_number(row[2]) for _, text in document.titles)
        titles = [] if may_be_terms else document.titles
        table = Table(document, titles[-1].line if titles else 0, _TERM, comments=_COMMENTS)
        terms = _occurring(table).noted(*title_notes(titles))
    else:
        terms, table = _declared_terms(document, format)
    if format == "qubist":  # The header counts the sites of a chip, of which a model uses some.
        terms = _occurring(table).noted(*terms.notes)
    elif format != "coo":
        keys = np.minimum(terms.keys(), terms.keys(reverse=True))
        if (again := first_repeat(keys)) is not None:
            raise table.error(
                again,
                f"these two variables are also on line {table.line_of(np.argmax(keys == keys[again]))}, so "
                "the term may count once or twice; list each pair once, in either order",
            )
    i, j, q = terms.entries()
    if format == "biqmac" and not (reading.format or reading.problem or (i == j).any()):
        raise InputError(
            "its ending is a QUBO's, but it has no linear term; pass --input-format biqmac or gset"
        )
    if (wrong := ~(np.abs(nearest_doubles(q)) < np.finfo(float).max / 2)).any():
        raise table.error(np.argmax(wrong), "the coefficient is not finite, or far too large")
    rule = f"format {format}: a line off the diagonal counts {'twice' if times == 2 else 'once'}"
    if vartype := _setting(document, _VARTYPE):
        terms = terms.beside(*in_mapping({"vartype": vartype[1]}))
    w = np.where(i == j, q, times * q)
    return replace(terms, w=w, kind=kind, rule=rule, maximise=maximise, takes=takes)


def _occurring(table: Table) -> Listing:
    """As in dimod, the variables are those that occur."""
    ids = table.ids(slice(2))
    if (wrong := ~((ids >= 0) & (ids < 2**53) & (ids == np.rint(ids))).all(axis=0)).any():
        raise table.error(np.argmax(wrong), "a variable is a whole number from 0 up")
    if (terms := from_ids(ids, table.numbers(2))) is None:
        raise InputError("the model has no variables")
    return terms


def _declared_terms(document: Document, format: str) -> tuple[Listing, Table]:
    """The header and its terms. Of OR-Library's several problems, the first."""
    rows = document.sample(0, _COMMENTS) or document.head
    titles = [row for row in rows if row in document.titles and words(row.text.lower())[:1] != ["p"]]
    rows = rows[len(titles) :] or rows
    problems = [1]
    if format == "orlib" and len(rows) > 1 and len(words(rows[0].text)) == 1:
        problems = whole_numbers(words(rows[0].text)) or [0]
        rows = rows[1:]
    line, text = rows[0]
    fields = words(text.lower())
    counts = whole_numbers(fields[3:] if format == "qbsolv" else fields) or []
    if len(counts) != (3 if format == "qbsolv" else 2) or not problems[0]:
        form = "p qubo 0 VARIABLES DIAGONALS COUPLERS" if format == "qbsolv" else "VARIABLES TERMS"
        hint = "; for a dense matrix below its order, pass --problem qubo instead" if len(fields) == 1 else ""
        raise error_at(line, f"expected `{form}`, not {quoted(text)}{hint}")
    declared = Declared(line, counts[0], sum(counts[1:]))
    following = next(islice(document.rows(line), declared.edges, None), None) if problems[0] > 1 else None
    extras = []
    if following and len(words(following.text)) == 2:
        document = document.before(following.line)
        extras.append(Extra("rest", f"{problems[0] - 1} more problems"))
    table = Table(document, line, _TERM, comments=_COMMENTS)
    if len(table) != declared.edges:
        raise declared.miscount(len(table), "terms")
    terms = declared.of_table(table, CONVENTIONS[format].first)
    return terms.noted(*title_notes(titles)).beside(*extras), table
