"""Adjacency matrices in text, perhaps with a count, a row of labels and a column of labels."""

from collections.abc import Hashable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import named_ends
from bmsdp.io.listing import Listing
from bmsdp.io.objects.matrices import from_matrix, is_hollow, is_matrix
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, title_notes
from bmsdp.io.text.fields import counts_up, find_separator, is_number, is_wordy, number, split, words
from bmsdp.io.text.table import OTHER, Table
from bmsdp.problems.limits import MAX_CELL
from bmsdp.problems.numbers import nearest_doubles

_WAY_OUT = "pass --input-format matrix, or --input-format edgelist (gset, if a line of counts is above them)"


class _Grid(NamedTuple):
    """The matrix is below line `after`. `columns` and `rows` are its labels, or empty."""

    titles: list[Row]
    after: int
    order: int
    separator: str | None
    columns: list[str]
    rows: list[str]


def _find_grid(document: Document) -> _Grid | None:
    """The last rows, if they are as many as they are wide and nothing but a heading stands above them."""
    last = next(document.rows(document.head[-1].line - 1))
    if len(last.text) > MAX_CELL and len(last.text) > MAX_CELL * (document.text.count("\n") + 2):
        return None
    separator = find_separator([row.text[: 10 * MAX_CELL] for row in document.head[-2:]])
    width = len(split(last.text, separator))
    rows = list(islice(document.rows(), width + MAX_TITLE_LINES + 3))
    if len(rows) > width + MAX_TITLE_LINES + 2:
        return None
    firsts = [(split(row.text[:MAX_CELL], separator) or [""])[0] for row in rows]
    for order in (width, width - 1):
        if not 0 < order <= len(rows):
            continue
        above = rows[:-order]
        labels = firsts[-order:]
        names = split(above[-1].text, separator) if above and document.reading.header is not False else []
        names = names[1:] if len(names) == width == order + 1 else names
        is_heading = not all(map(is_number, names)) or counts_up(names) or document.reading.header
        if order == width:
            # A first cell that is no number is the corner above the labels, unless those would repeat.
            numbers = labels[len(set(labels[1:])) < order - 1 :]
            labels = []
            are_numbers = all(is_number(text) or text.startswith("#") for text in numbers)
            fits = are_numbers and len(split(rows[-order].text, separator)) == width
        else:
            is_heading = is_heading or sorted(names) == sorted(labels)
            fits = counts_up(labels) or not any(map(is_number, labels)) or sorted(names) == sorted(labels)
        columns = names if len(names) == order and is_heading else []
        above = above[: len(above) - bool(columns)]
        titles = [row for row in above if words(row.text) not in ([str(order)], [str(order)] * 2)]
        if fits and len(above) <= len(titles) + 1 and all(is_wordy(row.text) for row in titles):
            return _Grid(titles, rows[-order].line - 1, order, separator, columns, labels)
    return None


def _values(document: Document, grid: _Grid) -> np.ndarray:
    roles = [OTHER] * bool(grid.rows) + ["weight"] * grid.order
    return Table(document, grid.after, roles, grid.separator).numbers(slice(-grid.order, None))


def _entries(grid: _Grid, matrix: np.ndarray) -> Listing:
    names = grid.rows or grid.columns
    if grid.rows and grid.columns and sorted(grid.rows) == sorted(grid.columns):
        position = {name: k for k, name in enumerate(grid.columns)}
        matrix = matrix[:, [position[name] for name in grid.rows]]
    elif grid.rows and grid.columns:
        if not counts_up(grid.rows) and not counts_up(grid.columns):
            raise InputError("the rows and the columns of the matrix have other labels")
        names = grid.columns if counts_up(grid.rows) else grid.rows
    if len(set(names)) < len(names):
        raise InputError("two rows of the matrix have the same label")
    labels: Sequence[Hashable] | None = tuple(names) or None
    if names and counts_up(names):
        labels = range(first := int(number(names[0]) or 0), first + len(names))
    return from_matrix(matrix, labels).noted(
        *title_notes(grid.titles), f"read as a matrix of order {grid.order:,}"
    )


def read(document: Document) -> Listing:
    """The nodes are counted from 0 unless they have labels."""
    if (grid := _find_grid(document)) is None:
        raise InputError(
            "a matrix has as many rows as numbers in each; above them may stand their count or a row of "
            "labels, and before them a column of labels"
        )
    return _entries(grid, _values(document, grid))


def recognised(document: Document) -> Listing | None:
    """The entries, unless the rows are no matrix or are so few that they may well be edges."""
    grid = _find_grid(document)
    is_model = document.reading.wants_model
    if grid is None or named_ends(grid.columns, short=False):
        return None
    is_labelled = bool(grid.rows) and sorted(grid.rows) == sorted(grid.columns)
    if grid.order == 1 and not (is_model and len(document.head) == 1 and not grid.rows):
        return None
    if grid.order > 4 or (is_labelled and not all(map(is_number, grid.rows))):
        return _entries(grid, _values(document, grid))
    if grid.order == 2 and grid.rows and not is_labelled:
        return None
    try:
        matrix = _values(document, grid)
    except InputError:
        return None
    A = nearest_doubles(matrix)
    has_header = (
        bool(grid.columns) and not grid.rows and (not is_model or named_ends(grid.columns, short=True))
    )
    if is_hollow(A) or (grid.order == 4 and np.array_equal(A, A.T)):
        return _entries(grid, matrix)
    if has_header or A[:, 0].tolist() == [0, 1, 2, 3]:  # Four columns are edges only so, or after an index.
        return None
    return _entries(grid, matrix) if is_matrix(A, is_model=is_model, way_out=_WAY_OUT) else None
