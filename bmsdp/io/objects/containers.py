"""From any Python object that holds a graph or a model to its edges or terms."""

import reprlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io import digits, extras
from bmsdp.io.column_names import named_ends
from bmsdp.io.listing import Listing
from bmsdp.io.model import Model
from bmsdp.io.notes import Doubt, noted
from bmsdp.io.objects import models, saved_models, tables
from bmsdp.io.objects.edges import Edge, from_edges, from_networkx, from_rustworkx
from bmsdp.io.objects.matrices import from_matrix
from bmsdp.io.options import Reading
from bmsdp.problems.limits import check_size

_EDGES = ("edges", "links", "edge_list", "edgelist")
_WEIGHTS = ("weights", "edge_weights")
_COLLECTIONS = (list, tuple, set, frozenset, range, np.ndarray, Mapping)


def from_object(source: Any, reading: Reading, name: str | None = None) -> Listing | Model:
    """`name` is that of the file that held the object. A library is known only once it is imported."""
    weight = reading.weight
    is_model = reading.wants_model
    if networkx := sys.modules.get("networkx"):
        if isinstance(source, networkx.Graph):
            return from_networkx(name or str(source.name or "networkx"), source, weight)
        if isinstance(source, networkx.classes.reportviews.OutEdgeView):
            return from_edges("list", list(source.data()), weight, parallel="Multi" in type(source).__name__)
    rustworkx = sys.modules.get("rustworkx")
    if rustworkx and isinstance(source, rustworkx.PyGraph | rustworkx.PyDiGraph):
        return from_rustworkx(source, weight)
    if isinstance(source, np.ndarray) or sparse.issparse(source):
        if weight is not None:
            raise InputError(f"{name or 'matrix'}: an array has nothing called {weight!r}; leave that out")
        if sparse.issparse(source):
            return from_matrix(name or "matrix", source)
        return tables.from_array(name or "matrix", source, is_model=is_model)
    if saved_models.is_dimod(source):
        return saved_models.from_dimod(source)
    if isinstance(source, Mapping) and (saved := saved_models.from_saved(name or "dict", source)):
        return saved
    kind = str(reading.problem)
    if is_model and weight is None and (model := models.from_parts(name or kind, kind, source)):
        return model
    if tables.is_frame(source):
        return tables.from_frame(source, weight, is_model=is_model)
    if isinstance(source, Mapping):
        return _from_mapping(name or "dict", source, weight)
    if getattr(getattr(source, "index", None), "nlevels", 1) == 2:  # A pandas Series of pairs.
        source = source.items()
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return tables.from_rows(name or "list", list(source), weight, is_model=is_model)
    raise InputError(
        f"{name + ': ' if name else ''}cannot make a graph of a {type(source).__name__}: give a name, "
        "a path, an adjacency matrix, edges, a NetworkX or rustworkx graph, or a dimod model"
    )


def _is_collection(value: object) -> bool:
    return isinstance(value, _COLLECTIONS) and np.iterable(value)


def _from_mapping(name: str, mapping: Mapping[Any, Any], weight: str | None) -> Listing:
    """Node-link data, a weight for each pair, columns, or the neighbours of each node."""
    if key := next((key for key in _EDGES if _is_collection(mapping.get(key))), None):
        return _from_node_link(name, mapping, key, weight)
    if key := models.quadratic_key(mapping):
        raise InputError(
            f"{name}: {key!r} looks like the terms of a model; pass --problem qubo or --problem ising"
        )
    mapping = models.with_tuple_keys(mapping)
    values = list(mapping.values())
    lengths = {len(key) if isinstance(key, tuple) else 0 for key in mapping}
    # The edges of a MultiGraph have a third part, their key.
    has_keys = lengths == {3} and all(isinstance(value, Mapping) for value in values)
    if (lengths <= {2} or has_keys) and not any(map(_lists_pairs, values)):
        return from_edges(
            name, [(*key[:2], data) for key, data in mapping.items()], weight, parallel=has_keys
        )
    if not all(map(_is_collection, values)):
        raise InputError(
            f"{name}: found no edges under the keys {reprlib.repr(list(mapping))}; give a list called "
            "'edges', a weight for each pair of nodes, or the neighbours of each node. For the "
            "terms of a model, pass --problem"
        )
    texts = list(map(str, mapping))
    if len({len(value) for value in values}) == 1:
        if named_ends(texts, short=False):
            columns = [list(value.values() if isinstance(value, Mapping) else value) for value in values]
            return tables.from_columns(name, dict(zip(mapping, columns, strict=True)), weight)
        held = [{str(other) for other in value} for value in values]
        is_table = not isinstance(values[0], Mapping) or held.count(held[0]) == len(held)
        if is_table and len(values) in (2, 3, 4) and set().union(*held) not in (set(texts), set()):
            raise InputError(
                f"{name}: {reprlib.repr(list(mapping))} may be columns of edges, or nodes with their "
                "neighbours; call the columns source, target and weight, or list each edge at both ends"
            )
    return _from_neighbours(name, mapping, weight)


def _from_neighbours(name: str, mapping: Mapping[Any, Any], weight: str | None) -> Listing:
    texts = {str(key): key for key in mapping}  # JSON turns a key into text, but not a neighbour.
    edges: list[Edge] = []
    is_multigraph = False
    for node, others in mapping.items():
        for other, data in others.items() if isinstance(others, Mapping) else ((x, None) for x in others):
            if isinstance(other, list | tuple) and str(other) not in texts and not isinstance(node, tuple):
                raise InputError(
                    f"{name}: the neighbour {reprlib.repr(other)} of {node!r} is no node; give weights as "
                    "{node: {neighbour: weight}}, or a list called 'edges'"
                )
            other = tables.label(name, other)
            # A MultiGraph has the attributes of each parallel edge under its key.
            parts = list(data.values()) if isinstance(data, Mapping) else []
            are_parallel = bool(parts) and all(isinstance(part, Mapping) for part in parts)
            is_multigraph |= are_parallel
            edges += [
                (node, texts.get(str(other), other), part) for part in (parts if are_parallel else [data])
            ]
    nodes = [*mapping, *(other for _, other, _ in edges if not isinstance(other, Mapping | set))]
    notes = ["read as the neighbours of each node"]
    return from_edges(name, edges, weight, dict.fromkeys(nodes), notes, parallel=is_multigraph)


def _lists_pairs(value: Any) -> bool:
    """Whether these are the neighbours of a node of a grid, rather than the attributes of an edge."""
    return _is_collection(value) and any(isinstance(other, tuple) for other in value)


def _from_node_link(name: str, mapping: Mapping[Any, Any], key: str, weight: str | None) -> Listing:
    rows = mapping[key]
    if isinstance(rows, Mapping):
        raise InputError(f"{name}: {key!r} must be a list of edges")
    edges = tables.edges_in(name, rows)
    column = next((k for k in ((weight,) if weight else _WEIGHTS) if _is_collection(mapping.get(k))), None)
    if column:
        values = mapping[column]
        if isinstance(values, Mapping) or len(values) != len(edges) or any(data for *_, data in edges):
            raise InputError(f"{name}: {column!r} must list one weight for each edge, and the edges none")
        edges = [(a, b, w) for (a, b, _), w in zip(edges, values, strict=True)]
        weight = None
    nodes = None
    records = list(mapping["nodes"]) if _is_collection(mapping.get("nodes")) else None
    if records is not None:
        listed = mapping["nodes"]
        ends = {str(end) for edge in edges for end in edge[:2]}
        nodes = [tables.label(name, _node_name(node, k, ends)) for k, node in enumerate(records)]
        if isinstance(listed, Mapping):
            records = [data if isinstance(data, Mapping) else {"weight": data} for data in listed.values()]
    listing = from_edges(name, edges, weight, nodes, parallel=mapping.get("multigraph") is True)
    used = (key, column, "directed", "multigraph", "nodes" if records is not None else key)
    others = {other: value for other, value in mapping.items() if other not in used}
    for other in [other for other in others if models.NODE_COUNT.fullmatch(str(other).lower())]:
        if (count := extras.as_number(others[other])) is not None:
            listing = _with_node_count(listing, other, count, may_grow=nodes is None)
            del others[other]
    attributes = [tables.flattened(node) for node in records or ()]
    listing = replace(listing, extras=extras.in_mapping(others), on_nodes=extras.on_nodes(attributes))
    if ignored := [other for other in others if other != "graph" and extras.as_number(others[other]) is None]:
        note = f"read {key!r}, and ignored {reprlib.repr(ignored)[1:-1]}"
        matters = any(_is_collection(others[other]) and len(others[other]) for other in ignored)
        return noted(listing, Doubt(note) if matters else note)
    return listing


def _with_node_count(listing: Listing, key: str, count: Any, *, may_grow: bool) -> Listing:
    """`listing` with the nodes that are in no edge. They count from 0, unless an edge ends at `count`."""
    ids: Any = listing.labels
    if count == len(ids):
        return noted(listing, f"ignored {key!r}, as the nodes are already that many")
    if may_grow and all(type(node) is int for node in ids) and digits.nearest(count).is_integer():
        count = int(count)
        first = int(count in ids)
        if all(first <= node < first + count for node in ids):
            check_size(listing.source, count, 0)
            u, v = (np.array(ids, dtype=np.int64)[ends] - first for ends in (listing.u, listing.v))
            note = f"took {key!r} as the number of nodes, which count from {first}"
            return noted(replace(listing, labels=range(first, first + count), u=u, v=v), note)
    return noted(
        listing, Doubt(f"ignored {key!r} = {count}, which is not the number of the {len(ids):,} nodes")
    )


def _node_name(node: Any, position: int, ends: set[str]) -> Any:
    """Edges refer to a node by its id or its name, and failing those by its position."""
    if not isinstance(node, Mapping):
        return node
    if "id" in node:
        return node["id"]
    return node["name"] if "name" in node and not all(map(str.isdigit, ends)) else position
