"""Graphs from edges with labels and attributes, as NetworkX and rustworkx hold them."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import digits, extras
from bmsdp.io.column_names import may_be_weight, unused_attribute
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted

# Two labels, and a weight, a mapping of attributes or None.
Edge = tuple[Any, Any, Any]

_MISSING = object()


def ordered(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """The distinct labels: sorted if they can be, and otherwise as they come."""
    distinct: list[Any] = list(dict.fromkeys(labels))
    with suppress(TypeError, ArithmeticError):
        return tuple(sorted(distinct))
    return tuple(distinct)


def from_edges(
    name: str,
    edges: Sequence[Edge],
    weight: str | None,
    nodes: Iterable[Hashable] | None = None,
    notes: Sequence[str] = (),
    *,
    parallel: bool = False,
) -> Listing:
    """Without `nodes`, they are the labels that occur. With `parallel`, an edge listed twice is two edges."""
    try:
        labels = ordered(end for edge in edges for end in edge[:2]) if nodes is None else tuple(nodes)
        index = {label: k for k, label in enumerate(labels)}
        u, v = (np.array([index[edge[end]] for edge in edges], dtype=np.int64) for end in (0, 1))
    except TypeError as error:
        raise InputError(f"{name}: a node is a number, a text or a tuple ({error})") from None
    except KeyError as error:
        raise InputError(f"{name}: an edge ends at {error}, which is not among the nodes") from None
    if len(index) < len(labels):
        twice = next(label for k, label in enumerate(labels) if index[label] != k)
        raise InputError(f"{name}: two nodes are called {twice!r}; give each its own name")
    w, weight_notes = _weights(name, edges, weight)
    if w is None and parallel:
        w = np.ones(len(edges))
    return Listing(name, labels, u, v, w, None, (*notes, *weight_notes))


def _weights(name: str, edges: Sequence[Edge], weight: str | None) -> tuple[np.ndarray | None, list[str]]:
    key = weight or "weight"
    others: dict[Any, Any] = {}
    values = []
    missing = 0
    named = False
    for a, b, data in edges:
        value: Any = _MISSING if data is None else data
        if type(data) is dict or isinstance(data, Mapping):
            value = data.get(key, _MISSING)
            named |= value is not _MISSING
            if value is _MISSING:
                others.update(data)
        if value is _MISSING:
            value = 1.0
            missing += 1
        try:
            if isinstance(value, complex | np.complexfloating):
                raise TypeError
            if isinstance(value, str | bytes):
                value = digits.parse(value if isinstance(value, str) else value.decode())
            double = float(value)
            values.append(double if abs(double) < digits.LARGEST_WHOLE and double == value else value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{name}: the edge {a!r}–{b!r} has the weight {reprlib.repr(value)}, not a real number"
            ) from None
    if weight is not None and edges and not named:
        held = f"they have {', '.join(map(repr, list(others)[:8]))}" if others else "they have none"
        raise InputError(f"{name}: no edge has the attribute {weight!r}; {held}")
    candidates = [str(other) for other, value in others.items() if extras.as_number(value) is not None]
    # A drawing program shows a weight as the edge's label.
    suspects = [other for other in candidates if may_be_weight(other) or other == "label"]
    notes = list(map(unused_attribute, suspects[:3])) if weight is None else []
    if 0 < missing < len(edges):
        notes.append(f"took the weight as 1 for {counted(missing, 'edge')} that had none")
    if missing == len(edges):
        return None, notes
    return np.array(values, dtype=float if set(map(type, values)) == {float} else object), notes


def from_networkx(name: str, graph: Any, weight: str | None) -> Listing:
    """The graph in its own order of nodes."""
    edges = list(iter(graph.edges(data=True)))  # Given the view itself, `list` would count it first.
    listing = from_edges(name, edges, weight, graph.nodes, parallel=graph.is_multigraph())
    return with_attributes(listing, graph)


def with_attributes(listing: Listing, graph: Any) -> Listing:
    """`listing` with the numbers on a NetworkX graph and on its nodes. dimod gives the graph an `offset`."""
    attributes = {
        key: value for key, value in graph.graph.items() if key not in ("node_default", "edge_default")
    }
    return replace(
        listing,
        extras=extras.in_mapping({"offset": getattr(graph, "offset", None)} | attributes),
        on_nodes=extras.on_nodes(graph.nodes.values()),
    )


def from_rustworkx(graph: Any, weight: str | None) -> Listing:
    """The labels are the indices of the nodes, and an edge's payload is its weight or its attributes."""
    edges = list(graph.weighted_edge_list())
    listing = from_edges("rustworkx", edges, weight, graph.node_indices(), parallel=True)
    payloads = graph.nodes()
    are_names = all(type(payload) is int and payload >= 0 for payload in payloads)
    if are_names and len(set(payloads)) == len(payloads):
        payloads = []
    attributes = [data if isinstance(data, Mapping) else {"payload": data} for data in payloads]
    on_graph = extras.in_mapping(graph.attrs) if isinstance(graph.attrs, Mapping) else ()
    return replace(listing, extras=on_graph, on_nodes=extras.on_nodes(attributes))
