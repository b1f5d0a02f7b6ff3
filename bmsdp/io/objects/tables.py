"""Graphs from rows and columns, which may be a matrix or edges."""

import re
import reprlib
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import assign_roles, check_one_graph, named_ends, roles_note
from bmsdp.io.listing import Listing
from bmsdp.io.objects.edges import Edge, from_edges, from_ids
from bmsdp.io.objects.matrices import from_matrix, is_hollow, is_matrix
from bmsdp.io.options import Reading

_TUPLES_OR_ARRAY = "give a NumPy array for a matrix, or else a list of tuples"


def is_from(source: Any, library: str, *types: str) -> bool:
    """Nobody holds a library's object unless it has been imported."""
    module = sys.modules.get(library)
    return module is not None and isinstance(source, tuple(getattr(module, name) for name in types))


def label(value: Any) -> Any:
    """A node as a table gives it, where 2.0 stands for 2 and a list for a tuple."""
    if type(value) in (int, str):
        return value
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (isinstance(value, float) and not value.is_integer()):
        raise InputError(f"{value} is no node; an edge is two nodes, and then perhaps a weight")
    if isinstance(value, list):
        return tuple(map(label, value))
    return int(value) if isinstance(value, float) else value


def flattened(record: Any) -> dict[Any, Any]:
    """The attributes of a node or an edge, which Cytoscape, rustworkx and graphology keep one level down."""
    flat = dict(record) if isinstance(record, Mapping) else {}
    for key in flat.keys() & ("data", "attributes"):
        flat |= flat.pop(key) if isinstance(flat[key], dict) else {}
    return flat


def edges_in(rows: Iterable[Any]) -> list[Edge]:
    """Each row is a pair, a triple, or a record that names its ends."""
    edges = []
    weights: list[Any] = []
    ends: list[Hashable] = []
    for row in rows:
        if isinstance(row, list | tuple):
            parts = row
            weights += row[2:]
        elif record := flattened(row):
            ends = ends or [list(record)[k] for k in named_ends(list(map(str, record)), short=True) or ()]
            has_ends = ends and ends[0] in record and ends[1] in record
            parts = (record.pop(ends[0]), record.pop(ends[1]), record or None) if has_ends else ()
        else:
            is_pair = isinstance(row, set | frozenset) and len(row) == 2
            parts = list(row) if is_pair or (isinstance(row, np.ndarray) and row.ndim) else []
        if len(parts) not in (2, 3):
            raise InputError(
                f"{reprlib.repr(row)} is no edge, such as (u, v), (u, v, weight) or a record with a source "
                "and a target, and the rows are no square matrix"
            )
        edges.append((label(parts[0]), label(parts[1]), parts[2] if len(parts) == 3 else None))
    check_none_missing(weights)
    return edges


def check_none_missing(weights: Iterable[Any]) -> None:
    """None stands for the weight 1 if no edge has another. Among numbers it is an empty cell."""
    if len({weight is None for weight in weights}) > 1:
        raise InputError("a weight is missing; fill it in, or remove its edge")


def refuse_paulis(terms: Iterable[Any]) -> None:
    """Qiskit's ('ZIZ', 2.0) and ('ZZ', [0, 2], 2.0) would pass for edges."""

    def is_pauli(term: Any) -> bool:
        is_pair = isinstance(term, list | tuple) and len(term) > 1 and isinstance(term[0], str)
        return is_pair and bool(re.fullmatch("[IXYZ]*", term[0])) and not isinstance(term[1], str | Mapping)

    if terms and all(map(is_pauli, terms)) and any(len(term[0]) > 1 for term in terms):
        raise InputError(
            "these are Pauli strings, whose order of qubits is not stated; give the terms in Z as an Ising "
            "model, such as {(0,): 1.5, (0, 2): -2}, and pass --problem ising"
        )


def _is_pair_and_weight(row: Any) -> bool:
    """As the items of a dict of edges are."""
    is_two = isinstance(row, list | tuple) and len(row) == 2
    return is_two and isinstance(row[0], list | tuple) and len(row[0]) == 2 and isinstance(row[1], Number)


def from_rows(rows: Sequence[Any], reading: Reading) -> Listing:
    """A square table is a matrix, unless it is so small that edges fit it better."""
    refuse_paulis(rows)
    if rows and all(map(_is_pair_and_weight, rows)):
        rows = [(*ends, w) for ends, w in rows]
    elif rows and reading.weight is None and _is_square(rows):
        are_tuples = isinstance(rows[0], tuple) and len(rows) in (2, 3)  # Edges are mostly written so.
        if are_tuples and len(rows) == 3 and not reading.wants_model and is_hollow(rows):
            return from_matrix(rows)
        if not are_tuples and is_matrix(rows, is_model=reading.wants_model, way_out=_TUPLES_OR_ARRAY):
            return from_matrix(rows)
    edges = edges_in(rows)
    if edges and not reading.wants_model and all(a == b for a, b, _ in edges):
        raise InputError("the rows are no square matrix, and as edges they are all loops")
    _refuse_multigraph_keys(edges)
    if len(rows) > 3 and all(isinstance(row, list) for row in rows):
        arcs = ((k, other) for k, row in enumerate(rows) for other in row)
        if all(type(j) is int and j != k and 0 <= j < len(rows) and k in rows[j] for k, j in arcs):
            raise InputError("the rows may be edges, or the neighbours of each node; give tuples, or a dict")
    return from_edges(edges, reading)


def _is_square(rows: Sequence[Any]) -> bool:
    return all(
        isinstance(row, list | tuple | np.ndarray) and np.iterable(row) and len(row) == len(rows)
        for row in rows
    )


def _refuse_multigraph_keys(edges: list[Edge]) -> None:
    """The edges of a NetworkX MultiGraph end in a key, which counts the repeats of their pair from 0."""
    seen: Counter[frozenset[str]] = Counter()
    for a, b, third in edges:
        pair = frozenset((repr(a), repr(b)))
        if type(third) is not int or third != seen[pair]:
            return
        seen[pair] += 1
    if edges:
        raise InputError(
            "the third numbers look like the keys of a MultiGraph, and not like weights; give the graph "
            "itself, with the weights of its parallel edges added up"
        )


def from_array(array: np.ndarray, reading: Reading) -> Listing:
    """A square array is a matrix, and any other with two or three columns holds edges."""
    if array.ndim != 2 or not len(array) != array.shape[1] in (2, 3):
        return from_matrix(array)
    is_plain = type(array) is np.ndarray and (array[:, 0] != array[:, 1]).any()
    quick = from_ids(array[:, :2].T, array[:, 2] if array.shape[1] == 3 else None) if is_plain else None
    return quick or from_rows(array.tolist(), reading)


def from_columns(columns: Mapping[Any, Any], reading: Reading) -> Listing:
    """Edges, in lists or arrays that are known by their names."""
    names = [str(key) for key in columns]
    values = list(columns.values())
    if len({len(column) for column in values}) != 1:
        raise InputError("the columns are missing, or differ in length")
    numeric = [any(isinstance(value, Number | np.bool_) for value in column[:100]) for column in values]
    roles = assign_roles(names, numeric, reading)
    if roles.graph is not None:
        check_one_graph(len(set(map(str, values[roles.graph]))))
    chosen = [values[k] for k in (*roles.ends, roles.weight) if k is not None]
    listing = None
    if all(isinstance(column, np.ndarray) and column.dtype.kind in "iuf" for column in chosen):
        listing = from_ids(np.array(chosen[:2]), chosen[2] if chosen[2:] else None)
    if listing is None and any(value is None for column in chosen[2:] for value in column):
        raise InputError("a weight is missing; fill it in, or remove its row")
    listing = listing or from_edges(edges_in(zip(*chosen, strict=True)), Reading())
    return listing.beside(*roles.extras).noted(roles_note(names, roles))


def square_frame(frame: Any) -> tuple[np.ndarray, tuple[Hashable, ...]] | None:
    """The matrix and the labels of a DataFrame with the same labels on both axes, or on its columns alone."""
    rows, columns = ([str(entry) for entry in axis] for axis in (frame.index, frame.columns))
    # The common type of several may round some values.
    values = frame.to_numpy(dtype=object if len(set(frame.dtypes)) > 1 else None)
    if len(set(rows)) == len(rows) and sorted(rows) == sorted(columns):
        position = {text: k for k, text in enumerate(columns)}
        return values[:, [position[text] for text in rows]], tuple(frame.index)
    if len(set(columns)) == len(columns) and rows == [str(k) for k in range(len(columns))]:
        return values, tuple(frame.columns)
    return None


def from_frame(frame: Any, reading: Reading) -> Listing:
    """A matrix with labels, or edges."""
    frame = frame.loc[:, [str(column) not in reading.ignore for column in frame.columns]]
    names = [str(column) for column in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name")
    if reading.weight is None and len(frame) <= len(names) and not named_ends(names, short=False):
        has_labels = len(names) == len(frame) + 1 and list(map(str, frame.iloc[:, 0])) == names[1:]
        table = frame.set_index(frame.columns[0]) if has_labels else frame
        if square := square_frame(table):
            is_labelled = list(table.index) != list(range(len(table)))
            is_named = named_ends(names, short=True) is not None
            if is_labelled or (reading.wants_model and not is_named):
                return from_matrix(*square)
            if is_matrix(square[0], is_model=False, way_out="name the columns source, target and weight"):
                return from_matrix(*square)
    cells = frame.astype(object).where(frame.notna(), None) if frame.isna().any(axis=None) else frame
    return from_columns({column: cells[column].to_numpy() for column in frame.columns}, reading)
