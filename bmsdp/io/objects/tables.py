"""Graphs from rows and columns, which may be a matrix or edges."""

import reprlib
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import assign_roles, check_one_graph, named_ends, roles_note, unclear_columns
from bmsdp.io.listing import Listing
from bmsdp.io.notes import Doubt
from bmsdp.io.objects.edges import Edge, from_edges
from bmsdp.io.objects.matrices import from_matrix, is_hollow

_ROWS = (list, tuple, np.ndarray, set, frozenset)


def is_frame(table: object) -> bool:
    """Nobody holds a DataFrame unless pandas has been imported."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(table, pandas.DataFrame)


def label(name: str, value: Any) -> Any:
    """A node as a table gives it, where 2.0 stands for 2 and a list for a tuple."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (isinstance(value, float) and not value.is_integer()):
        raise InputError(f"{name}: {value} is no node; an edge is two nodes, and then perhaps a weight")
    if isinstance(value, list):
        return tuple(label(name, part) for part in value)
    return int(value) if isinstance(value, float) else value


def flattened(record: Any) -> dict[Any, Any]:
    """The attributes of a node or an edge, which Cytoscape and rustworkx keep one level down."""
    if not isinstance(record, Mapping):
        return {}
    return {**record, **record["data"]} if isinstance(record.get("data"), Mapping) else dict(record)


def edges_in(name: str, rows: Iterable[Any]) -> list[Edge]:
    """Each row is a pair, a triple, or a record that names its ends."""
    edges = []
    ends: list[Hashable] = []
    for row in rows:
        parts = list(row) if isinstance(row, _ROWS) and np.iterable(row) else []
        if isinstance(row, Mapping):
            record = flattened(row)
            keys = list(record)
            ends = ends or [keys[k] for k in named_ends(list(map(str, keys)), short=True) or ()]
            parts = [*(record.pop(end) for end in ends if end in record), record]
            parts = parts if len(parts) == 3 else []
        if len(parts) not in (2, 3) or (isinstance(row, set | frozenset) and len(parts) == 3):
            raise InputError(
                f"{name}: {reprlib.repr(row)} is no edge, such as (u, v), (u, v, weight) or a record with "
                "a source and a target, and the rows are no square matrix"
            )
        edges.append((label(name, parts[0]), label(name, parts[1]), parts[2] if len(parts) == 3 else None))
    return edges


def _is_pair_and_weight(row: Any) -> bool:
    """As the items of a dict of edges are."""
    is_two = isinstance(row, list | tuple) and len(row) == 2
    return is_two and isinstance(row[0], list | tuple) and len(row[0]) == 2 and isinstance(row[1], Real)


def from_rows(name: str, rows: Sequence[Any], weight: str | None, *, is_model: bool = False) -> Listing:
    """A square table is a matrix, unless it is so small that edges fit it better."""
    count = len(rows)
    if count and all(map(_is_pair_and_weight, rows)):
        note = "read each ((u, v), number) as an edge and its weight"
        return from_edges(name, edges_in(name, [(*ends, w) for ends, w in rows]), weight, notes=[note])
    if weight is None and count and all(isinstance(row, _ROWS[:3]) and np.iterable(row) for row in rows):
        is_square = all(len(row) == count for row in rows)
        are_edges = isinstance(rows[0], tuple) and (count == 2 or is_model)
        if is_square and count not in (2, 3):
            return from_matrix(name, rows)
        if is_square and is_model and not (count == 3 and (are_edges or isinstance(rows[0][0], str))):
            doubt = Doubt(
                "read the three rows as a matrix; if each is a term, give tuples (i, j, coefficient)"
            )
            return from_matrix(name, rows, notes=[doubt] if count == 3 and may_be_terms(rows) else [])
        if is_square and not are_edges and is_hollow(rows):
            return from_matrix(name, rows, notes=["read the rows as an adjacency matrix"])
    edges = edges_in(name, rows)
    if edges and not is_model and all(a == b for a, b, _ in edges):
        raise InputError(f"{name}: the rows are no square matrix, and as edges they are all loops")
    return from_edges(name, edges, weight, notes=_other_readings(rows) or _multigraph_keys(name, edges))


def may_be_terms(rows: Any) -> bool:
    """Whether rows of three numbers could also be terms `i j q`."""
    ends = [value for row in rows for value in row[:2]]
    return all(isinstance(end, Real) and float(end) >= 0 and float(end).is_integer() for end in ends)


def _multigraph_keys(name: str, edges: list[Edge]) -> list[str]:
    """The edges of a NetworkX MultiGraph end in a key, which counts the repeats of their pair from 0."""
    seen: Counter[frozenset[str]] = Counter()
    for a, b, third in edges:
        pair = frozenset((repr(a), repr(b)))
        if type(third) is not int or third != seen[pair]:
            return []
        seen[pair] += 1
    cause = (
        "the third numbers look like the keys of a MultiGraph, and not like weights; give the graph itself"
    )
    if len(seen) < len(edges):
        raise InputError(f"{name}: {cause}, with the weights of its parallel edges added up")
    return [Doubt(cause)] if edges else []


def _other_readings(rows: Sequence[Any]) -> list[str]:
    if not all(isinstance(row, list) and all(type(x) in (int, float) for x in row) for row in rows):
        return []
    doubt = "took each row as an edge, but the rows may be {}; for that, give {}"
    if len(rows) == 3 and rows == [list(column) for column in zip(*rows, strict=False)]:
        return [Doubt(doubt.format("a matrix", "a NumPy array"))]
    arcs = ((k, other) for k, row in enumerate(rows) for other in row)
    if len(rows) > 3 and all(j != k and j in range(len(rows)) and k in rows[int(j)] for k, j in arcs):
        return [Doubt(doubt.format("the neighbours of each node", "a dictionary of lists"))]
    return []


def from_array(name: str, array: np.ndarray, *, is_model: bool) -> Listing:
    """A square array is a matrix, and any other with two or three columns holds edges."""
    if array.ndim == 2 and len(array) != array.shape[1] in (2, 3):
        return from_rows(name, array.tolist(), None, is_model=is_model)
    return from_matrix(name, array)


def from_columns(name: str, columns: Mapping[Any, Sequence[Any]], weight: str | None) -> Listing:
    """Edges, in columns that are known by their names."""
    names = [str(key) for key in columns]
    values = list(columns.values())
    if len({len(column) for column in values}) != 1:
        raise InputError(f"{name}: the columns are missing, or differ in length")
    numeric = [any(isinstance(value, int | float) for value in column[:100]) for column in values]
    roles = assign_roles(names, numeric, weight)
    if roles is None:
        raise InputError(f"{name}: {unclear_columns(names, weight)}")
    if roles.graph is not None:
        check_one_graph(name, names[roles.graph], set(map(str, values[roles.graph])))
    chosen = [*roles.ends, *([] if roles.weight is None else [roles.weight])]
    if roles.weight is not None and any(value is None for value in values[roles.weight]):
        raise InputError(f"{name}: a weight is missing in the column {names[roles.weight]!r}; fill it in")
    edges = edges_in(name, zip(*(values[k] for k in chosen), strict=True))
    return from_edges(name, edges, None, notes=[roles_note("the columns", names, roles)])


def square_frame(frame: Any) -> tuple[tuple[Hashable, ...], np.ndarray] | None:
    """The labels and the matrix of a DataFrame with the same labels on both axes, or on its columns alone."""
    rows, columns = ([str(entry) for entry in axis] for axis in (frame.index, frame.columns))
    # The common type of several may round some values.
    values = frame.to_numpy(dtype=object if len(set(frame.dtypes)) > 1 else None)
    if len(set(rows)) == len(rows) and sorted(rows) == sorted(columns):
        position = {text: k for k, text in enumerate(columns)}
        return tuple(frame.index), values[:, [position[text] for text in rows]]
    if len(set(columns)) == len(columns) and rows == [str(k) for k in range(len(columns))]:
        return tuple(frame.columns), values
    return None


def from_frame(frame: Any, weight: str | None, *, is_model: bool) -> Listing:
    """A matrix with labels, or edges."""
    name = "DataFrame"
    names = [str(column) for column in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"{name}: two columns have the same name")
    is_tall = len(frame) > len(names)
    if weight is None and not is_tall and not named_ends(names, short=False):
        has_labels = len(names) == len(frame) + 1 and list(map(str, frame.iloc[:, 0])) == names[1:]
        table = frame.set_index(frame.columns[0]) if has_labels else frame
        if square := square_frame(table):
            labels, matrix = square
            is_labelled = list(table.index) != list(range(len(table)))
            is_model_matrix = is_model and not named_ends(names, short=True)
            if is_labelled or is_model_matrix or len(labels) > 3 or is_hollow(matrix):
                return from_matrix(name, matrix, labels)
    cells = frame.astype(object).where(frame.notna(), None)
    return from_columns(name, {column: cells[column].tolist() for column in frame.columns}, weight)
