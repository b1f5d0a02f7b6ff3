"""The files of QUBOs and Ising models: a line `i j q` for each term, under six conventions."""

import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.io.formats.declared import Declared
from bmsdp.io.formats.models import opb
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import COMMENTS, Document, quoted, title_notes
from bmsdp.io.text.fields import find_separator, number, whole_numbers, words
from bmsdp.io.text.table import Kind, Layout, Table, read_table
from bmsdp.problems.quadratic import Terms, model_graph


class Convention(NamedTuple):
    """The variables count from `first`, and a line `i j q` off the diagonal adds `times` · q · xᵢxⱼ."""

    maximise: bool
    first: int
    times: int


CONVENTIONS = {
    "biqmac": Convention(maximise=False, first=1, times=2),
    "mqlib": Convention(maximise=True, first=1, times=2),
    "orlib": Convention(maximise=True, first=1, times=2),
    "qbsolv": Convention(maximise=False, first=0, times=1),
    "coo": Convention(maximise=False, first=0, times=1),
    "qs": Convention(maximise=False, first=1, times=2),
}
_FORMAT_OF_ENDING = {"sparse": "biqmac", "qs": "qs"}
_ENDING = re.compile(r"\.(sparse|qs)(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_COMMENTS = (*COMMENTS, "c", "C")
_COLUMNS = (("variable", Kind.NUMBER), ("variable", Kind.NUMBER), ("coefficient", Kind.NUMBER))
_VARTYPE = r"vartype\s*[:=]\s*(?:Vartype\.)?(\w*)"
_OFFSET = r"ObjectiveOffset\b[\s:=,;]*(\S*)"


def read_model(document: Document) -> Graph | None:
    """The model's graph, or None if the file is not named or marked as a model."""
    reading = document.reading
    if reading.format == "opb" or (reading.format is None and opb.is_opb(document)):
        return opb.read(document).graph()
    format = reading.format or _marked_format(document)
    if format not in CONVENTIONS:
        return None
    if reading.weight is not None:
        raise InputError(f"{document.name}: the format {format} names no weights; leave --weight out")
    maximise, first, times = CONVENTIONS[format]
    kind, notes = "qubo", list[str]()
    if format == "coo":
        kind, table = _vartype(document), _table(document, 0)
        labels, (i, j) = _occurring(document, table)
    else:
        declared, table = _declared_table(document, format, notes)
        i, j = declared.indices(np.array(table.columns[:2]), table.lines, first)
        labels = range(first, first + declared.nodes)
        _check_distinct(document, table, np.minimum(i, j) * declared.nodes + np.maximum(i, j))
        if reading.format is None and format == "biqmac" and not (i == j).any():
            notes.append(Doubt("read as a QUBO for its ending; if it is a graph, pass --input-format gset"))
    q = table.columns[2]
    if (wrong := ~(np.abs(q) < np.finfo(float).max / 2)).any():
        raise document.error(table.lines[np.argmax(wrong)], "the coefficient is not finite, or far too large")
    return model_graph(
        document.name,
        kind,
        labels,
        Terms(i, j, np.where(i == j, q, times * q)),
        offset=_offset(document),
        maximise=maximise if reading.maximise is None else reading.maximise,
        rule=f"format {format}: a line off the diagonal counts {'twice' if times == 2 else 'once'}",
        notes=notes,
    )


def _comment(document: Document, pattern: str) -> tuple[int, str] | None:
    """The line and the value of a setting in the comments above the data."""
    found = ((line, re.search(pattern, text, re.IGNORECASE)) for line, text in document.preamble)
    return next(((line, match[1].rstrip(",;")) for line, match in found if match), None)


def _marked_format(document: Document) -> str | None:
    if any(words(row.text.lower())[:2] == ["p", "qubo"] for row in document.sample(0, _COMMENTS)[:2]):
        return "qbsolv"
    if _comment(document, _VARTYPE):
        return "coo"
    if _comment(document, _OFFSET):
        return "qs"
    ending = _ENDING.search(document.name)
    if ending and len(whole_numbers(words(document.head[len(document.titles)].text)) or ()) == 2:
        return _FORMAT_OF_ENDING[ending[1].lower()]
    return None


def _offset(document: Document) -> float:
    line, text = _comment(document, _OFFSET) or (0, "0")
    if (offset := number(text)) is None:
        raise document.error(line, f"the offset {quoted(text)} is not a number")
    return offset


def _vartype(document: Document) -> str:
    line, vartype = _comment(document, _VARTYPE) or (1, "")
    if vartype.upper() not in ("BINARY", "SPIN"):
        raise document.error(
            line, "the variables may be 0 or 1, or ±1; start with `# vartype=BINARY` or `# vartype=SPIN`"
        )
    return "qubo" if vartype.upper() == "BINARY" else "ising"


def _table(document: Document, after: int) -> Table:
    separator = find_separator([row.text for row in document.sample(after, _COMMENTS)])
    return read_table(document, Layout(after, separator, _COLUMNS, _COMMENTS))


def _occurring(document: Document, table: Table) -> tuple[range | tuple[int, ...], np.ndarray]:
    """As in dimod, the variables are those that occur."""
    ids = np.array(table.columns[:2])
    if (wrong := ~((ids >= 0) & (ids < 2**53) & (ids == np.rint(ids))).all(axis=0)).any():
        raise document.error(table.lines[np.argmax(wrong)], "a variable is a whole number from 0 up")
    labels, positions = np.unique(ids.astype(np.int64), return_inverse=True)
    return tuple(labels.tolist()), positions.reshape(ids.shape)


def _declared_table(document: Document, format: str, notes: list[str]) -> tuple[Declared, Table]:
    """The header and its terms. Of OR-Library's several problems, the first."""
    rows = document.sample(0, _COMMENTS) or document.head
    titles = [row for row in rows if row in document.titles and words(row.text.lower())[:1] != ["p"]]
    rows, problems = rows[len(titles) :] or rows, [1]
    notes += title_notes(titles)
    if format == "orlib" and len(rows) > 1 and len(words(rows[0].text)) == 1:
        problems, rows = whole_numbers(words(rows[0].text)) or [0], rows[1:]
    header, fields = rows[0], words(rows[0].text.lower())
    counts, form = whole_numbers(fields), "VARIABLES TERMS"
    if format == "qbsolv":
        counts, form = whole_numbers(fields[3:]), "p qubo 0 VARIABLES DIAGONALS COUPLERS"
        counts = [counts[0], counts[1] + counts[2]] if counts and len(counts) == 3 else None
    if counts is None or len(counts) != 2 or not problems[0]:
        raise document.error(header.line, f"expected `{form}`, not {quoted(header.text)}")
    declared = Declared(document, header.line, *counts)
    following = (
        next(islice(document.rows(header.line), declared.edges, None), None) if problems[0] > 1 else None
    )
    if following and len(words(following.text)) == 2:
        lines = document.text.split("\n", following.line - 1)
        document = replace(document, text="\n".join(lines[:-1]))
        notes.append(
            Doubt(f"read the first of {problems[0]:,} problems; for another, keep only its lines in a file")
        )
    table = _table(document, header.line)
    if len(table.lines) != declared.edges:
        raise declared.miscount(len(table.lines), "terms")
    return declared, table


def _check_distinct(document: Document, table: Table, keys: np.ndarray) -> None:
    order = np.argsort(keys, kind="stable")
    if len(again := np.flatnonzero(np.diff(keys[order]) == 0)):
        k = again[np.argmin(order[again + 1])]
        raise document.error(
            table.lines[order[k + 1]],
            f"these two variables are also on line {table.lines[order[k]]}, so the term may count once or "
            "twice; list each pair once, in either order",
        )
