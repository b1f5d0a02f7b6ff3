"""From any Python object that holds a graph to the graph."""

import reprlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.io.column_names import named_ends
from bmsdp.io.notes import Doubt
from bmsdp.io.objects import tables
from bmsdp.io.objects.edges import Edge, from_edges, from_networkx, from_rustworkx
from bmsdp.io.objects.matrices import from_matrix

_EDGES = ("edges", "links", "edge_list", "edgelist")
_WEIGHTS = ("weights", "edge_weights")
_COLLECTIONS = (list, tuple, set, frozenset, range, np.ndarray, Mapping)


def from_object(source: Any, weight: str | None, name: str | None = None) -> Graph:
    """`weight` names the attribute or the column of the weights. A library is known only once imported."""
    if isinstance(source, np.ndarray) or sparse.issparse(source):
        if weight is not None:
            raise InputError(f"{name or 'matrix'}: an array has nothing called {weight!r}; leave that out")
        return (from_matrix if sparse.issparse(source) else tables.from_array)(name or "matrix", source)
    if networkx := sys.modules.get("networkx"):
        if isinstance(source, networkx.Graph):
            return from_networkx(name or str(source.name or "networkx"), source, weight)
        if isinstance(source, networkx.classes.reportviews.OutEdgeView):
            source = list(source.data())
    if (rustworkx := sys.modules.get("rustworkx")) and isinstance(
        source, rustworkx.PyGraph | rustworkx.PyDiGraph
    ):
        return from_rustworkx(source, weight)
    if tables.is_frame(source):
        return tables.from_frame(source, weight)
    if isinstance(source, Mapping):
        return _from_mapping(name or "dict", source, weight)
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return tables.from_rows(name or "list", list(source), weight)
    raise InputError(
        f"{name + ': ' if name else ''}cannot make a graph of a {type(source).__name__}: give a name, "
        "a path, an adjacency matrix, edges, a NetworkX or rustworkx graph, or a dimod model"
    )


def _is_collection(value: object) -> bool:
    return isinstance(value, _COLLECTIONS) and np.iterable(value)


def _from_mapping(name: str, mapping: Mapping[Any, Any], weight: str | None) -> Graph:
    """Node-link data, a weight for each pair, columns, or the neighbours of each node."""
    if key := next((key for key in _EDGES if _is_collection(mapping.get(key))), None):
        return _from_node_link(name, mapping, key, weight)
    values = list(mapping.values())
    if all(isinstance(key, tuple) and len(key) == 2 for key in mapping) and not any(
        map(_lists_pairs, values)
    ):
        return from_edges(name, [(*pair, data) for pair, data in mapping.items()], weight)
    if not all(map(_is_collection, values)):
        raise InputError(
            f"{name}: found no edges under the keys {reprlib.repr(list(mapping))}; give a list called "
            "'edges', a weight for each pair of nodes, or the neighbours of each node"
        )
    texts = {str(key): key for key in mapping}  # JSON turns a key into text, but not a neighbour.
    if len({len(value) for value in values}) == 1:
        if named_ends(list(texts), short=False):
            columns = [list(value.values() if isinstance(value, Mapping) else value) for value in values]
            return tables.from_columns(name, dict(zip(mapping, columns, strict=True)), weight)
        held = [{str(other) for other in value} for value in values]
        is_table = not isinstance(values[0], Mapping) or held.count(held[0]) == len(held)
        if is_table and len(values) in (2, 3, 4) and set().union(*held) not in (set(texts), set()):
            raise InputError(
                f"{name}: {reprlib.repr(list(mapping))} may be columns of edges, or nodes with their "
                "neighbours; call the columns source, target and weight, or list each edge at both ends"
            )
    edges: list[Edge] = []
    for node, others in mapping.items():
        for other, data in others.items() if isinstance(others, Mapping) else ((x, None) for x in others):
            if isinstance(other, list | tuple) and str(other) not in texts and not isinstance(node, tuple):
                raise InputError(
                    f"{name}: the neighbour {reprlib.repr(other)} of {node!r} is no node; give weights as "
                    "{node: {neighbour: weight}}, or a list called 'edges'"
                )
            other = tables.label(name, other)
            edges.append((node, texts.get(str(other), other), data))
    nodes = [*mapping, *(other for _, other, _ in edges if not isinstance(other, Mapping | set))]
    return from_edges(name, edges, weight, dict.fromkeys(nodes), ["read as the neighbours of each node"])


def _lists_pairs(value: Any) -> bool:
    """Whether these are the neighbours of a node of a grid, rather than the attributes of an edge."""
    return _is_collection(value) and any(isinstance(other, tuple) for other in value)


def _from_node_link(name: str, mapping: Mapping[Any, Any], key: str, weight: str | None) -> Graph:
    rows = mapping[key]
    if isinstance(rows, Mapping):
        raise InputError(f"{name}: {key!r} must be a list of edges")
    edges, used = tables.edges_in(name, rows), {key, "nodes", "graph", "directed", "multigraph"}
    column = next((k for k in ((weight,) if weight else _WEIGHTS) if _is_collection(mapping.get(k))), None)
    if column:
        values = mapping[column]
        if isinstance(values, Mapping) or len(values) != len(edges) or any(data for *_, data in edges):
            raise InputError(f"{name}: {column!r} must list one weight for each edge, and the edges none")
        edges, weight = [(a, b, w) for (a, b, _), w in zip(edges, values, strict=True)], None
    nodes = None
    if _is_collection(mapping.get("nodes")):
        ends = {str(end) for edge in edges for end in edge[:2]}
        nodes = [tables.label(name, _node_name(node, k, ends)) for k, node in enumerate(mapping["nodes"])]
    graph = from_edges(name, edges, weight, nodes, parallel=mapping.get("multigraph") is True)
    if ignored := [other for other in mapping if other not in (*used, column)]:
        note = f"read {key!r}, and ignored {reprlib.repr(ignored)[1:-1]}"
        matters = any(_is_collection(mapping[other]) and len(mapping[other]) for other in ignored)
        return replace(graph, notes=(*graph.notes, Doubt(note) if matters else note))
    return graph


def _node_name(node: Any, position: int, ends: set[str]) -> Any:
    """Edges refer to a node by its id or its name, and failing those by its position."""
    if not isinstance(node, Mapping):
        return node
    if "id" in node:
        return node["id"]
    return node["name"] if "name" in node and not all(map(str.isdigit, ends)) else position
