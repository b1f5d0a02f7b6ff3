"""SDPA sparse files of Max-Cut form: maximise ⟨F₀, X⟩ over X ⪰ 0 with a constant diagonal."""

import math
import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats.declared import Declared
from bmsdp.io.listing import Listing, first_repeat
from bmsdp.io.text.document import COMMENTS, Document, Row, check_line, error_at, quoted, title_notes
from bmsdp.io.text.fields import is_number, number, words
from bmsdp.io.text.table import Table
from bmsdp.problems.graph import Objective
from bmsdp.problems.limits import MAX_CELL, MAX_LINE, MAX_TOTAL_WEIGHT
from bmsdp.problems.numbers import nearest_doubles

_COMMENTS = (*COMMENTS, "*")
_COUNT = re.compile(
    r'[\s{(]*\+?([0-9]{1,30})[\s,;)}]*(?:$|[=(*":]|(?<=\s)[a-z]|[mnb]_?(?:dim|block))', re.IGNORECASE
)
_JSON = re.compile(r"""[\[{(]\s*$|^\s*(\[[\[{(0-9]|\{["'])""")  # Indented, it has one number on each line.
_REMARK = re.compile(r"=|\s[a-z]", re.IGNORECASE)


def _titles(document: Document) -> list[Row]:
    """With the comments, which start with a quote."""
    rows = document.sample(0, _COMMENTS)
    titles = {row for row in document.titles if not _COUNT.match(row.text)}
    return list(takewhile(lambda row: row.text[0] == '"' or row in titles, rows))


def has_header(document: Document) -> bool:
    """Whether the file starts with two lines of one count each, and does not go on like an edge list."""
    rows = document.sample(0, _COMMENTS)[len(_titles(document)) :]
    has_counts = len(rows) >= 2 and all(_COUNT.match(row.text) for row in rows[:2])
    if not has_counts or _JSON.search(document.head[0].text):
        return False
    widths = [sum(map(is_number, words(row.text))) for row in rows[2:]]
    is_bare = all(len(words(row.text)) == 1 for row in rows[:2])
    return max(widths, default=0) > 3 or (is_bare and set(widths) not in ({2}, {3})) or "=" in rows[0].text


def _other_kind(line: int, cause: str) -> InputError:
    return error_at(
        line,
        f"{cause}, so this is not a Max-Cut SDP, which has one block and one constraint X[k, k] = 1 for each "
        "row; use a general SDP solver",
    )


def _read_header(document: Document) -> tuple[Declared, np.ndarray, int]:
    """The order of X, the right-hand sides, and the last line that they take."""
    row = (_titles(document) or [Row(0, "")])[-1]
    rows = document.rows(row.line, _COMMENTS)
    counts: list[int] = []
    for what in ("the number of constraints", "the number of blocks", "the size of the block"):
        row = next(rows, Row(row.line, "the end of the file"))
        if not (match := _COUNT.match(row.text)):
            if len(counts) == 2 and row.text.lstrip(" \t{(").startswith("-"):
                raise _other_kind(row.line, "the block is diagonal")
            raise error_at(row.line, f"expected {what}, not {quoted(row.text)}")
        counts.append(int(match[1]))
        if len(counts) == 2 and counts[1] != 1:
            raise _other_kind(row.line, f"there are {counts[1]} blocks")
    declared = Declared(row.line, counts[2])
    if counts[0] != declared.nodes:
        raise _other_kind(row.line, f"there are {counts[0]} constraints on a block of size {counts[2]}")
    sides: list[object] = []
    for row in rows:
        check_line(row.line, row.text, MAX_LINE + MAX_CELL * declared.nodes)
        sides += map(number, re.findall(r"[^\s,;{}()]+", _REMARK.split(row.text, maxsplit=1)[0]))
        if len(sides) >= declared.nodes:
            break
    if len(sides) != declared.nodes or None in sides:
        raise error_at(row.line, f"expected {declared.nodes:,} right-hand sides to end here; mend the header")
    if (first := next(rows, None)) and ("{" in first.text or len(words(first.text)) == declared.nodes != 5):
        raise error_at(first.line, "this is SDPA's dense format; save the problem in the sparse one, .dat-s")
    return declared, nearest_doubles(np.array(sides)), row.line


def _diagonal(declared: Declared, sides: np.ndarray, table: Table, at: np.ndarray) -> float:
    """The value that the constraints, in the rows `at`, give to every X[k, k]."""
    matrix, _, i, j, value = table.ids(slice(5))[:, at]
    if (i != j).any():
        raise _other_kind(table.line_of(at[np.argmax(i != j)]), "a constraint has an entry off the diagonal")
    for column, cause in ((matrix, "a constraint has several entries"), (i, "two constraints fix one entry")):
        if (again := first_repeat(column)) is not None:
            raise _other_kind(table.line_of(at[again]), cause)
    if len(matrix) < declared.nodes:
        raise replace(declared, edges=declared.nodes).miscount(len(matrix), "constraints")
    with np.errstate(all="ignore"):
        fixed = sides[matrix.astype(np.int64) - 1] / value
    if (wrong := (fixed != fixed[0]) | ~(fixed > 0) | np.isinf(fixed)).any():
        raise _other_kind(
            table.line_of(at[np.argmax(wrong)]), "the diagonal is not fixed to one positive value"
        )
    return float(fixed[0])


def read(document: Document) -> Listing:
    """With diag X = d and the weights −4·F₀[i, j], the objective is d · (cut value + the sum of F₀)."""
    declared, sides, last = _read_header(document)
    table = Table(document, last, ("matrix", "block", "row", "column", "value"), comments=_COMMENTS)
    matrix, block = table.ids(slice(2))
    exact = table.numbers(4)
    value = nearest_doubles(exact)
    known = (block == 1) & (matrix >= 0) & (matrix <= declared.nodes) & (matrix == np.rint(matrix))
    for wrong, problem in (
        (~known, "the header declares no such matrix or block; correct the line or the header"),
        (~(np.abs(value) <= MAX_TOTAL_WEIGHT), f"a value has to be finite, and at most {MAX_TOTAL_WEIGHT:g}"),
    ):
        if wrong.any():
            raise table.error(np.argmax(wrong), problem)
    entries = declared.listing(np.sort(table.ids(slice(2, 4)), axis=0), None, table.line_of)
    scale = _diagonal(declared, sides, table, np.flatnonzero((matrix > 0) & (value != 0)))
    cost = np.flatnonzero(matrix == 0)
    if (again := first_repeat(entries.keys()[cost])) is not None:
        raise entries.error(cost[again], "is in the objective twice; list each entry of one triangle once")
    if not max(scale, 1) * float(np.abs(value[cost]).sum()) <= MAX_TOTAL_WEIGHT:
        raise error_at(last, f"the objective may exceed {MAX_TOTAL_WEIGHT:g}; divide it by a constant")
    edges = cost[entries.u[cost] != entries.v[cost]]
    offset = scale * math.fsum(np.append(value[cost], value[edges]))
    notes = title_notes([row for row in _titles(document) if row.text[0] != '"'])
    if (scale, offset) != (1, 0):
        sign = "−" if offset < 0 else "+"
        notes += (f"the file's objective is {scale!r} × the cut value {sign} {abs(offset)!r}",)
    u, v, w = entries.u[edges], entries.v[edges], -4 * exact[edges]
    return Listing(entries.labels, u, v, w, kind="maxcut", objective=Objective(scale, offset), notes=notes)
