"""From any Python object that holds a graph or a model to its edges or terms."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.column_names import named_ends
from bmsdp.io.listing import Extra, Listing
from bmsdp.io.objects import models, saved_models, tables
from bmsdp.io.objects.edges import Edge, from_edges, from_networkx, from_rustworkx
from bmsdp.io.objects.matrices import from_matrix
from bmsdp.io.objects.tables import is_from
from bmsdp.io.options import Reading
from bmsdp.problems.graph import Graph, upper_edges
from bmsdp.problems.limits import check_declared
from bmsdp.problems.problem import MaxCut

_EDGES = ("edges", "links", "edge_list", "edgelist")
_WEIGHTS = ("weights", "edge_weights")
_DIMOD_MODELS = ("BinaryQuadraticModel", "QuadraticModel", "ConstrainedQuadraticModel")
_COLLECTIONS = (list, tuple, set, frozenset, range, np.ndarray, Mapping)
_NODE_COUNT = re.compile(
    r"n|order|(n|num|number)?_?(of_?)?(nodes|vertices|variables|qubits|spins)|(node|vertex)_?count"
)


def name_of(source: Any) -> str:
    """What results and messages call an object."""
    if isinstance(source, Graph) or is_from(source, "networkx", "Graph"):
        return str(source.name or "networkx")
    if isinstance(source, np.ndarray) or sparse.issparse(source):
        return "matrix"
    library = type(source).__module__.partition(".")[0]
    return library if library in ("dimod", "rustworkx") else type(source).__name__


def from_object(source: Any, reading: Reading) -> Listing:
    if isinstance(source, Graph):
        _, u, v, w = upper_edges(source.weights)
        if not isinstance(source.problem, MaxCut):
            return Listing(source.labels, u, v, w, kind=source.problem.kind)
        exact = source.problem.given
        return Listing(source.labels, u, v, w if exact is None else exact, notes=source.notes)
    if is_from(source, "networkx", "Graph"):
        return from_networkx(source, reading)
    if is_from(source, "networkx.classes.reportviews", "OutEdgeView"):
        return from_edges(list(source.data()), reading, parallel="Multi" in type(source).__name__)
    if is_from(source, "rustworkx", "PyGraph", "PyDiGraph"):
        return from_rustworkx(source, reading)
    if isinstance(source, np.ndarray) or sparse.issparse(source) or is_from(source, "dimod", *_DIMOD_MODELS):
        if reading.weight is not None:
            raise InputError(f"this has nothing called {reading.weight!r}; leave the weight out")
        if isinstance(source, np.ndarray):
            return tables.from_array(source, reading)
        return from_matrix(source) if sparse.issparse(source) else saved_models.from_dimod(source)
    if is_from(source, "pandas", "DataFrame"):
        return tables.from_frame(source, reading)
    if isinstance(source, Mapping):
        return _from_mapping(reading.kept(source), reading)
    if model := models.from_tuple(reading, source):
        return model
    if getattr(getattr(source, "index", None), "nlevels", 1) == 2:  # A pandas Series of pairs.
        source = source.items()
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return tables.from_rows(list(source), reading)
    raise InputError(
        f"cannot make a graph of a {type(source).__name__}: give a name, a path, an adjacency matrix, edges, "
        "a NetworkX or rustworkx graph, or a dimod model"
    )


def _is_collection(value: object) -> bool:
    return isinstance(value, _COLLECTIONS) and np.iterable(value)


def _from_mapping(mapping: Mapping[Any, Any], reading: Reading) -> Listing:
    """A saved model, a model's parts, node-link data, a number for each pair, columns, or neighbours."""
    if saved := saved_models.from_saved(mapping):
        return saved
    if reading.weight is None and (quadratic := models.quadratic_key(mapping)):
        linear = next((key for key in models.LINEAR_KEYS if key in mapping), "h")
        model = models.from_parts(reading, mapping.get(linear), mapping[quadratic])
        return _with_other_keys(model, mapping, (linear, quadratic), may_grow=True)
    if key := next((key for key in _EDGES if _is_collection(mapping.get(key))), None):
        return _from_node_link(mapping, key, reading)
    mapping = models.with_tuple_keys(mapping)
    if reading.wants_model and reading.weight is None and mapping and models.are_terms(mapping):
        return models.from_parts(reading, None, mapping)
    values = list(mapping.values())
    lengths = {len(key) if isinstance(key, tuple) else 0 for key in mapping}
    # The edges of a MultiGraph have a third part, their key.
    has_keys = lengths == {3} and all(isinstance(value, Mapping) for value in values)
    if (lengths <= {2} or has_keys) and not any(map(_lists_pairs, values)):
        tables.check_none_missing(values)
        return from_edges([(*key[:2], data) for key, data in mapping.items()], reading, parallel=has_keys)
    if not all(map(_is_collection, values)):
        tables.refuse_paulis(mapping.items())
        raise InputError(
            f"found no edges under the keys {reprlib.repr(list(mapping))}; give a list called 'edges', a "
            "weight for each pair of nodes, or the neighbours of each node. For the terms of a model, pass "
            "--problem, and give them as Q, as h and J, or as a dict of pairs"
        )
    texts = list(map(str, mapping))
    if len({len(value) for value in values}) == 1:
        if named_ends(texts, short=False):
            columns = [list(value.values() if isinstance(value, Mapping) else value) for value in values]
            return tables.from_columns(dict(zip(mapping, columns, strict=True)), reading)
        held = [{str(other) for other in value} for value in values]
        is_table = not isinstance(values[0], Mapping) or held.count(held[0]) == len(held)
        if is_table and len(values) in (2, 3, 4) and set().union(*held) not in (set(texts), set()):
            raise InputError(
                f"{reprlib.repr(list(mapping))} may be columns of edges, or nodes with their neighbours; "
                "call the columns source, target and weight, or list each edge at both ends"
            )
    return _from_neighbours(mapping, reading)


def _from_neighbours(mapping: Mapping[Any, Any], reading: Reading) -> Listing:
    texts = {str(key): key for key in mapping}  # JSON turns a key into text, but not a neighbour.
    edges: list[Edge] = []
    is_multigraph = False
    for node, others in mapping.items():
        for other, data in others.items() if isinstance(others, Mapping) else ((x, None) for x in others):
            is_known = str(other) in texts or isinstance(node, tuple)
            if isinstance(data, list | tuple) or (isinstance(other, list | tuple) and not is_known):
                raise InputError(
                    f"{reprlib.repr(other)} under {node!r} is no node with a weight; give a graph as "
                    "{node: {neighbour: weight}} or under 'edges', and a model's terms as a dict of pairs"
                )
            other = texts.get(str(other := tables.label(other)), other)
            # A MultiGraph has the attributes of each parallel edge under its key.
            parts = list(data.values()) if isinstance(data, Mapping) else []
            are_parallel = bool(parts) and all(isinstance(part, Mapping) for part in parts)
            is_multigraph |= are_parallel
            edges += [(node, other, part) for part in (parts if are_parallel else [data])]
    nodes = [*mapping, *(other for _, other, _ in edges if not isinstance(other, Mapping | set))]
    listing = from_edges(edges, reading, dict.fromkeys(nodes), parallel=is_multigraph)
    return listing.noted("read as the neighbours of each node")


def _lists_pairs(value: Any) -> bool:
    """Whether these are the neighbours of a node of a grid, rather than the attributes of an edge."""
    return _is_collection(value) and any(isinstance(other, tuple) for other in value)


def _from_node_link(mapping: Mapping[Any, Any], key: str, reading: Reading) -> Listing:
    if isinstance(mapping[key], Mapping):
        raise InputError(f"{key!r} must be a list of edges")
    edges = tables.edges_in(mapping[key])
    names = (reading.weight,) if reading.weight else _WEIGHTS
    if column := next((name for name in names if _is_collection(mapping.get(name))), None):
        values = mapping[column]
        are_bare = all(edge[2] is None for edge in edges)
        if isinstance(values, Mapping) or len(values) != len(edges) or not are_bare:
            raise InputError(f"{column!r} must list one weight for each edge, and the edges none")
        edges = [(a, b, w) for (a, b, _), w in zip(edges, values, strict=True)]
        reading = replace(reading, weight=None)
    listed = mapping.get("nodes")
    nodes, records = None, []
    if _is_collection(listed):
        records = list(mapping["nodes"])
        ends = {end for edge in edges for end in edge[:2] if isinstance(end, str)}
        nodes = [tables.label(_node_name(node, k, ends)) for k, node in enumerate(records)]
        if isinstance(listed, Mapping):
            records = [data if isinstance(data, Mapping) else {"weight": data} for data in listed.values()]
    listing = from_edges(edges, reading, nodes, parallel=mapping.get("multigraph") is True)
    listing = listing.beside(*extras.on_nodes(map(tables.flattened, records), reading.weight))
    return _with_other_keys(listing, mapping, (key, column, key if nodes is None else "nodes"), nodes is None)


def _node_name(node: Any, position: int, texts: set[str]) -> Any:
    """Edges refer to a node by its id or its name, and failing those by its position."""
    if not isinstance(node, Mapping):
        return node
    if "id" in node:
        return node["id"]
    return node["name"] if "name" in node and not all(map(str.isdigit, texts)) else position


def _with_other_keys(listing: Listing, mapping: Mapping[Any, Any], used: Any, may_grow: bool) -> Listing:
    """A key such as `n` adds the nodes that are in no edge. They count from 0, unless an edge ends at n."""
    others = {key: value for key, value in mapping.items() if key not in used}
    for key, count in [(key, extras.as_number(value)) for key, value in others.items()]:
        ids: Any = listing.labels
        if not _NODE_COUNT.fullmatch(str(key).lower()) or count in (None, len(ids)):
            continue
        first = int(count in ids)
        is_whole = may_grow and not listing.is_matrix and count % 1 == 0
        if is_whole and all(type(node) is int and first <= node < first + count for node in ids):
            check_declared(repr(key), count := int(count), len(listing.u))
            u, v = (np.array(ids, dtype=np.int64)[ends] - first for ends in (listing.u, listing.v))
            listing = replace(listing, labels=range(first, first + count), u=u, v=v)
            listing = listing.noted(f"took {key!r} as the number of nodes, which count from {first}")
        else:
            listing = listing.beside(Extra(str(key), count))
    return listing.beside(*extras.in_mapping(others))
