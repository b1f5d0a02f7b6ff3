"""The files of QUBOs and Ising models: a line `i j q` for each term, under seven conventions."""

import re
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from bmsdp.io.formats.declared import Declared, first_repeat
from bmsdp.io.model import Model
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, quoted, title_notes
from bmsdp.io.text.fields import find_separator, is_number, number, whole_numbers, words
from bmsdp.io.text.table import Kind, Layout, Table, read_table
from bmsdp.problems.quadratic import Terms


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
    "qubist": Convention(maximise=False, first=0, times=1),
}
_FORMAT_OF_ENDING = {"sparse": "biqmac", "qs": "qs", "qh": "qubist"}
_ENDING = re.compile(r"\.(sparse|qs|qh)(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_COMMENTS = (*COMMENTS, "c", "C")
_COLUMNS = (("variable", Kind.NUMBER), ("variable", Kind.NUMBER), ("coefficient", Kind.NUMBER))
_VARTYPE = r"vartype\s*[:=]\s*(?:Vartype\.)?(\w*)"
_OFFSET = r"ObjectiveOffset\b[\s:=,;]*(\S*)"


def read(document: Document, format: str) -> Model:
    """Any of them may state an offset in a comment. bqpjson's qbsolv files state a scale too."""
    maximise, first, times = CONVENTIONS[format]
    kind = _kind(document, format)
    notes: list[str] = []
    if (offset := _comment(document, _OFFSET)) and number(offset[1]) is None:
        raise document.error(offset[0], f"the offset {quoted(offset[1])} is not a number")
    if format == "coo":
        could_be_terms = any(
            len(row := words(text)) == 3 and is_number(row[2]) for _, text in document.titles
        )
        titles = [] if could_be_terms else document.titles
        table = _table(document, titles[-1].line if titles else 0)
        notes += title_notes(titles)
        labels, (i, j) = _occurring(document, table)
    else:
        declared, table = _declared_table(document, format, notes)
        i, j = declared.indices(np.array(table.columns[:2]), table.lines, first)
        labels = range(first, first + declared.nodes)
        if format == "qubist":  # The header counts the sites of a chip, of which a model uses some.
            labels, (i, j) = _occurring(document, table)
        else:
            _check_distinct(document, table, np.minimum(i, j) * declared.nodes + np.maximum(i, j))
        is_chosen = document.reading.format or document.reading.problem
        if format == "biqmac" and not is_chosen and not (i == j).any():
            notes.append(Doubt("read as a QUBO for its ending; if it is a graph, pass --input-format gset"))
    q = table.columns[2]
    if (wrong := ~(np.abs(q) < np.finfo(float).max / 2)).any():
        raise document.error(table.lines[np.argmax(wrong)], "the coefficient is not finite, or far too large")
    return Model(
        document.name,
        kind,
        labels,
        Terms(i, j, np.where(i == j, q, times * q)),
        f"format {format}: a line off the diagonal counts {'twice' if times == 2 else 'once'}",
        maximise=maximise,
        notes=tuple(notes),
        takes=("offset", "scale") if format == "qbsolv" else ("offset",),
    )


def _comment(document: Document, pattern: str) -> tuple[int, str] | None:
    """The line and the value of a setting in the comments above the data."""
    marked = [row for row in document.head if row.text[0] in "cC" and words(row.text)[0] in "cC"]
    above = takewhile(lambda row: row in marked or row in document.titles, document.head) if marked else ()
    for line, text in (*document.preamble, *(row for row in above if row in marked)):
        if match := re.search(pattern, text, re.IGNORECASE):
            return line, match[1].rstrip(",;")
    return None


def marked_format(document: Document) -> str | None:
    """The convention that the file declares, or else that of its ending if `--problem` agrees."""
    rows = document.sample(0, _COMMENTS)
    if any(words(row.text.lower())[:2] == ["p", "qubo"] for row in rows[:MAX_TITLE_LINES]):
        return "qbsolv"
    if _comment(document, _VARTYPE):
        return "coo"
    if _comment(document, _OFFSET):
        return "qs"
    ending = _ENDING.search(document.name)
    counts = next((words(row.text) for row in rows if row not in document.titles), [])
    if ending and len(whole_numbers(counts) or ()) == 2:
        format = _FORMAT_OF_ENDING[ending[1].lower()]
        return format if document.reading.problem in (None, _kind(document, format)) else None
    return None


def _kind(document: Document, format: str) -> str:
    if format != "coo":
        return "ising" if format == "qubist" else "qubo"
    stated = _comment(document, _VARTYPE)
    if stated is None and document.reading.wants_model:
        return str(document.reading.problem)
    line, vartype = stated or (1, "")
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
    rows = rows[len(titles) :] or rows
    problems = [1]
    notes += title_notes(titles)
    if format == "orlib" and len(rows) > 1 and len(words(rows[0].text)) == 1:
        problems = whole_numbers(words(rows[0].text)) or [0]
        rows = rows[1:]
    header = rows[0]
    fields = words(rows[0].text.lower())
    counts = whole_numbers(fields)
    form = "VARIABLES TERMS"
    if format == "qbsolv":
        counts = whole_numbers(fields[3:])
        form = "p qubo 0 VARIABLES DIAGONALS COUPLERS"
        counts = [counts[0], counts[1] + counts[2]] if counts and len(counts) == 3 else None
    if counts is None or len(counts) != 2 or not problems[0]:
        hint = "; for a dense matrix below its order, pass --problem qubo instead" if len(fields) == 1 else ""
        raise document.error(header.line, f"expected `{form}`, not {quoted(header.text)}{hint}")
    declared = Declared(document, header.line, *counts)
    below = islice(document.rows(header.line), declared.edges, None)
    if problems[0] > 1 and (following := next(below, None)) and len(words(following.text)) == 2:
        document = document.before(following.line)
        notes.append(
            Doubt(f"read the first of {problems[0]:,} problems; for another, keep only its lines in a file")
        )
    table = _table(document, header.line)
    if len(table.lines) != declared.edges:
        raise declared.miscount(len(table.lines), "terms")
    return declared, table


def _check_distinct(document: Document, table: Table, keys: np.ndarray) -> None:
    if (again := first_repeat(keys)) is not None:
        raise document.error(
            table.lines[again],
            f"these two variables are also on line {table.lines[np.argmax(keys == keys[again])]}, so the "
            "term may count once or twice; list each pair once, in either order",
        )
