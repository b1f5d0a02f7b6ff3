"""Adjacency matrices in text, perhaps with a count, a row of labels and a column of labels."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import named_ends
from bmsdp.io.listing import Listing
from bmsdp.io.objects.matrices import from_matrix, is_hollow
from bmsdp.io.objects.tables import may_be_terms
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, title_notes
from bmsdp.io.text.fields import counts_up, find_separator, is_number, is_wordy, split, words
from bmsdp.io.text.table import Kind, Layout, read_table
from bmsdp.problems.limits import MAX_CELL


class _Grid(NamedTuple):
    """`body` are the rows of the matrix. `columns` and `rows` are their labels, or empty."""

    titles: list[Row]
    body: list[Row]
    separator: str | None
    columns: list[str]
    rows: list[str]


def _find_grid(document: Document) -> _Grid | None:
    """The last rows, if they are as many as they are wide and nothing but a heading stands above them."""
    separator = find_separator([row.text for row in document.head[-3:]])
    last = next(document.rows(document.head[-1].line - 1))
    if len(last.text) > MAX_CELL * (document.text.count("\n") + 2):
        return None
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
            fits = all(map(is_number, numbers)) and len(split(rows[-order].text, separator)) == width
        else:
            is_heading = is_heading or sorted(names) == sorted(labels)
            fits = counts_up(labels) or not any(map(is_number, labels)) or sorted(names) == sorted(labels)
        columns = names if len(names) == order and is_heading else []
        above = above[: len(above) - bool(columns)]
        titles = [row for row in above if words(row.text) not in ([str(order)], [str(order)] * 2)]
        if fits and len(above) <= len(titles) + 1 and all(is_wordy(row.text) for row in titles):
            return _Grid(titles, rows[-order:], separator, columns, labels)
    return None


def _values(document: Document, grid: _Grid) -> np.ndarray:
    order = len(grid.body)
    skipped = bool(grid.rows)
    if grid.separator != ";":  # There, 1.234 may be a thousand.
        with suppress(ValueError):
            lines = [row.text for row in grid.body]
            blank: Any = {0: lambda label: 0} if skipped else None
            cells = np.loadtxt(
                lines, delimiter=grid.separator, converters=blank, quotechar='"', comments=None, ndmin=2
            )
            if cells.shape == (order, order + skipped):
                return cells[:, skipped:]
    columns = [("weight", Kind.NUMBER)] * order
    if skipped:
        columns.insert(0, ("label", Kind.IGNORED))
    table = read_table(document, Layout(grid.body[0].line - 1, grid.separator, columns))
    return np.array(table.columns[skipped:]).T


def _entries(document: Document, grid: _Grid, matrix: np.ndarray) -> Listing:
    names = grid.rows or grid.columns
    if grid.rows and grid.columns and sorted(grid.rows) == sorted(grid.columns):
        position = {name: k for k, name in enumerate(grid.columns)}
        matrix = matrix[:, [position[name] for name in grid.rows]]
    elif grid.rows and grid.columns:
        if not counts_up(grid.rows) and not counts_up(grid.columns):
            raise InputError(f"{document.name}: the rows and the columns of the matrix have other labels")
        names = grid.columns if counts_up(grid.rows) else grid.rows
    if len(set(names)) < len(names):
        raise InputError(f"{document.name}: two rows of the matrix have the same label")
    labels: Sequence[Hashable] | None = tuple(names) or None
    if names and counts_up(names):
        labels = range(int(names[0]), int(names[0]) + len(names))
    what = "a matrix" if document.reading.wants_model else "an adjacency matrix"
    notes = (*title_notes(grid.titles), f"read as {what} of order {len(matrix):,}")
    return from_matrix(document.name, matrix, labels, notes)


def read(document: Document) -> Listing:
    """The nodes are counted from 0 unless they have labels."""
    if (grid := _find_grid(document)) is None:
        raise InputError(
            f"{document.name}: a matrix has as many rows as numbers in each; above them may stand their "
            "count or a row of labels, and before them a column of labels"
        )
    return _entries(document, grid, _values(document, grid))


def recognised(document: Document) -> Listing | None:
    """The entries, unless the rows are no matrix or are so few that they may well be edges."""
    grid = _find_grid(document)
    if grid is None or named_ends(grid.columns, short=False):
        return None
    is_model = document.reading.wants_model
    if len(grid.body) < 2 and not (is_model and len(document.head) == 1 and not grid.rows):
        return None
    is_labelled = bool(grid.rows) and sorted(grid.rows) == sorted(grid.columns)
    if len(grid.body) > 4 or (is_labelled and not all(map(is_number, grid.rows))):
        return _entries(document, grid, _values(document, grid))
    if len(grid.body) == 2 and not is_labelled and (grid.rows or not is_model):
        return None
    try:
        matrix = _values(document, grid)
    except InputError:
        return None
    if is_model:
        return _entries(document, grid, matrix) if _is_no_list_of_terms(document, grid, matrix) else None
    # Four columns are edges only under a header, or after an index.
    may_be_edges = (grid.columns and not is_labelled) or matrix[:, 0].tolist() == [0, 1, 2, 3]
    is_large = len(matrix) == 4 and (not may_be_edges or np.array_equal(matrix, matrix.T))
    return _entries(document, grid, matrix) if is_large or is_hollow(matrix) else None


def _is_no_list_of_terms(document: Document, grid: _Grid, matrix: np.ndarray) -> bool:
    """A model's matrix may hold anything, so three rows of three can be told from terms only by a sign."""
    if len(matrix) == 4 and grid.columns and not grid.rows and named_ends(grid.columns, short=True):
        return False
    if len(matrix) == 4 and matrix[:, 0].tolist() == [0, 1, 2, 3] and may_be_terms(matrix[:, 1:]):
        return np.array_equal(matrix, matrix.T)  # Otherwise these are terms after an index.
    if len(matrix) != 3 or not may_be_terms(matrix):
        return True
    if named_ends(grid.columns, short=True):
        return False
    if np.array_equal(matrix, matrix.T) or not np.tril(matrix, -1).any():
        return True
    raise document.error(
        grid.body[0].line,
        "these three rows may be a matrix, or three terms `i j q`; pass --input-format matrix, or "
        "--input-format edgelist (gset, if a line of counts is above them)",
    )
