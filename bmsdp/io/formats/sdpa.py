"""SDPA sparse files of Max-Cut form: maximise ⟨F₀, X⟩ over X ⪰ 0 with a constant diagonal."""

import math
import re
from dataclasses import replace
from itertools import filterfalse, islice, takewhile

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats.declared import Declared, first_repeat
from bmsdp.io.listing import Listing
from bmsdp.io.text.document import COMMENTS, Document, Row, quoted, title_notes
from bmsdp.io.text.fields import find_separator, is_number, number, words
from bmsdp.io.text.table import Kind, Layout, read_table
from bmsdp.problems.graph import Objective
from bmsdp.problems.limits import MAX_CELL, MAX_LINE, MAX_TOTAL_WEIGHT

_COMMENTS = (*COMMENTS, "*")
_COUNT = re.compile(
    r'[\s{(]*\+?([0-9]{1,30})[\s,;)}]*(?:$|[=(*":]|(?<=\s)[a-z]|[mnb]_?(?:dim|block))', re.IGNORECASE
)
_JSON = re.compile(r"""[\[{(]\s*$|^\s*(\[[\[{(0-9]|\{["'])""")  # Indented, it has one number on each line.
_REMARK = re.compile(r"=|\s[a-z]", re.IGNORECASE)
_COLUMNS = [(role, Kind.NUMBER) for role in ("matrix", "block", "row", "column", "value")]


def _is_comment(row: Row) -> bool:
    return row.text.lstrip().startswith(('"', "*"))


def _titles(document: Document) -> list[Row]:
    return list(takewhile(lambda row: not _COUNT.match(row.text), document.titles))


def has_header(document: Document) -> bool:
    """Whether the file starts with two lines of one count each, and does not go on like an edge list."""
    rows = [row for row in document.head[len(_titles(document)) :] if not _is_comment(row)]
    has_counts = len(rows) > 1 and all(_COUNT.match(row.text) for row in rows[:2])
    if not has_counts or _JSON.search(document.head[0].text):
        return False
    widths = [sum(map(is_number, words(row.text))) for row in rows[2:]]
    is_bare = all(len(words(row.text)) == 1 for row in rows[:2])
    return max(widths, default=0) > 3 or (is_bare and set(widths) not in ({2}, {3})) or "=" in rows[0].text


def _other_kind(document: Document, line: int | np.integer, cause: str) -> InputError:
    return document.error(
        line,
        f"{cause}, so this is not a Max-Cut SDP, which has one block and one constraint X[k, k] = 1 for each "
        "row; use a general SDP solver",
    )


def _read_header(document: Document) -> tuple[Declared, np.ndarray, int]:
    """The order of X, the right-hand sides, and the last line that they take."""
    rows = filterfalse(_is_comment, islice(document.rows(), len(_titles(document)), None))
    counts: list[int] = []
    row = document.head[0]
    for what in ("the number of constraints", "the number of blocks", "the size of the block"):
        row = next(rows, Row(row.line, "the end of the file"))
        if not (match := _COUNT.match(row.text)):
            if len(counts) == 2 and row.text.lstrip(" \t{(").startswith("-"):
                raise _other_kind(document, row.line, "the block is diagonal")
            raise document.error(row.line, f"expected {what}, not {quoted(row.text)}")
        counts.append(int(match[1]))
        if len(counts) == 2 and counts[1] != 1:
            raise _other_kind(document, row.line, f"there are {counts[1]} blocks")
    declared = Declared(document, row.line, counts[2], 0)
    if counts[0] != declared.nodes:
        raise _other_kind(
            document, row.line, f"there are {counts[0]} constraints on a block of size {counts[2]}"
        )
    sides: list[float | None] = []
    for row in rows:
        document.check_line(row.line, row.text, MAX_LINE + MAX_CELL * declared.nodes)
        sides += map(number, re.findall(r"[^\s,;{}()]+", _REMARK.split(row.text, maxsplit=1)[0]))
        if len(sides) >= declared.nodes:
            break
    if len(sides) != declared.nodes or None in sides:
        raise document.error(
            row.line, f"expected {declared.nodes:,} right-hand sides to end here; mend the header"
        )
    return declared, np.array(sides), row.line


def _diagonal(declared: Declared, sides: np.ndarray, entries: np.ndarray, lines: np.ndarray) -> float:
    """The value that the constraints give to every X[k, k]."""
    document = declared.document
    matrix, _, i, j, value = entries
    if (i != j).any():
        raise _other_kind(document, lines[np.argmax(i != j)], "a constraint has an entry off the diagonal")
    for column, cause in ((matrix, "a constraint has several entries"), (i, "two constraints fix one entry")):
        if (again := first_repeat(column)) is not None:
            raise _other_kind(document, lines[again], cause)
    if len(matrix) < declared.nodes:
        raise document.error(
            declared.line,
            f"the header declares {declared.nodes:,} constraints, but the file has {len(matrix):,}; "
            "it may be cut off: get a whole copy",
        )
    with np.errstate(all="ignore"):
        fixed = sides[matrix.astype(np.int64) - 1] / value
    if (wrong := (fixed != fixed[0]) | ~(fixed > 0) | np.isinf(fixed)).any():
        raise _other_kind(
            document, lines[np.argmax(wrong)], "the diagonal is not fixed to one positive value"
        )
    return float(fixed[0])


def read(document: Document) -> Listing:
    """With diag X = d and the weights −4·F₀[i, j], the objective is d · (cut value + the sum of F₀)."""
    declared, sides, last = _read_header(document)
    separator = find_separator([row.text for row in document.sample(last, _COMMENTS)])
    table = read_table(document, Layout(last, separator, _COLUMNS, _COMMENTS))
    entries = np.array(table.columns)
    matrix, block, _, _, value = entries
    with np.errstate(all="ignore"):
        known = (block == 1) & (matrix >= 0) & (matrix <= declared.nodes) & (matrix == np.rint(matrix))
    for wrong, problem in (
        (~known, "the header declares no such matrix or block; correct the line or the header"),
        (~(np.abs(value) <= MAX_TOTAL_WEIGHT), f"a value has to be finite, and at most {MAX_TOTAL_WEIGHT:g}"),
    ):
        if wrong.any():
            raise document.error(table.lines[np.argmax(wrong)], problem)
    i, j = declared.indices(entries[2:4], table.lines)
    constraint = (matrix > 0) & (value != 0)
    cost = matrix == 0
    scale = _diagonal(declared, sides, entries[:, constraint], table.lines[constraint])

    low = np.minimum(i, j)[cost]
    high = np.maximum(i, j)[cost]
    listing = Listing(document.name, range(1, declared.nodes + 1), low, high, value[cost], table.lines[cost])
    if (again := first_repeat(listing.keys())) is not None:
        raise listing.error(again, "is in the objective twice; list each entry of one triangle once")
    edge = low != high
    with np.errstate(over="ignore"):
        size = scale * np.abs(value[cost]).sum()
    if not max(size, size / scale) <= MAX_TOTAL_WEIGHT:
        raise document.error(last, f"the objective may exceed {MAX_TOTAL_WEIGHT:g}; divide it by a constant")
    offset = scale * math.fsum(np.where(edge, 2, 1) * value[cost])
    notes = title_notes(list(filterfalse(_is_comment, _titles(document))))
    if (scale, offset) != (1, 0):
        notes += (
            f"the file's objective is {scale!r} × the cut value {'−' if offset < 0 else '+'} {abs(offset)!r}",
        )
    return replace(
        listing,
        u=low[edge],
        v=high[edge],
        w=-4 * value[cost][edge],
        lines=table.lines[cost][edge],
        notes=notes,
        objective=Objective(scale, offset),
    )
