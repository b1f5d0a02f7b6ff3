"""Graphs from edges with labels and attributes, as NetworkX and rustworkx hold them."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.column_names import may_be_weight, weight_attribute
from bmsdp.io.listing import Extra, Listing, first_repeat, number_array
from bmsdp.io.notes import counted
from bmsdp.io.options import Reading
from bmsdp.io.text.table import distinct

# Two labels, and a weight, a mapping of attributes or None.
Edge = tuple[Any, Any, Any]

_MISSING = object()


def ordered(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """The distinct labels: sorted if they can be, and otherwise as they come."""
    found: list[Any] = list(dict.fromkeys(labels))
    with suppress(TypeError, ArithmeticError):
        return tuple(sorted(found))
    return tuple(found)


def from_ids(ends: np.ndarray, w: np.ndarray | None) -> Listing | None:
    """The quick way for two rows of ends, if they are whole numbers."""
    if ends.dtype.kind not in "iuf" or not ends.size or not (np.abs(ends) < 2**53).all():
        return None
    if ends.dtype.kind == "f" and (ends != np.rint(ends)).any():
        return None
    ids, (u, v) = distinct(ends.astype(np.int64))
    return Listing(tuple(ids.tolist()), u, v, w)


def from_edges(
    edges: Sequence[Edge],
    reading: Reading,
    nodes: Iterable[Hashable] | None = None,
    *,
    parallel: bool = False,
) -> Listing:
    """Without `nodes`, they are the labels that occur. With `parallel`, an edge listed twice is two edges."""
    ends = [end for edge in edges for end in edge[:2]]
    try:
        labels = ordered(ends) if nodes is None else tuple(nodes)
        index = {label: k for k, label in enumerate(labels)}
        u, v = np.fromiter(map(index.__getitem__, ends), np.int64, len(ends)).reshape(-1, 2).T
    except TypeError as error:
        raise InputError(f"a node is a number, a text or a tuple ({error})") from None
    except KeyError as error:
        raise InputError(f"an edge ends at {error}, which is not among the nodes") from None
    if len(index) < len(labels):
        twice = next(label for k, label in enumerate(labels) if index[label] != k)
        raise InputError(f"two nodes are called {twice!r}; give each its own name")
    listing = _weighted(Listing(labels, u, v, None), [edge[2] for edge in edges], reading)
    if listing.w is None and parallel and first_repeat(listing.keys()) is not None:
        return replace(listing, w=np.ones(len(edges)))
    return listing


def _weighted(listing: Listing, data: list[Any], reading: Reading) -> Listing:
    """An edge without a weight has the weight 1, unless another of its attributes may be the weight."""
    record_types = {kind for kind in set(map(type, data)) if issubclass(kind, Mapping)}
    records = [item for item in data if type(item) in record_types]
    key = weight_attribute({name: None for record in records for name in record}, reading) if data else None
    others = {name: value for record in records if key not in record for name, value in record.items()}
    for name, value in others.items() if reading.weight is None else ():
        # A drawing program shows a weight as the edge's label.
        if extras.as_number(value) is not None and (may_be_weight(str(name)) or name == "label"):
            listing = listing.beside(Extra(str(name), None, "weight"))
    values: list[Any] = [
        item.get(key, _MISSING) if type(item) in record_types else _MISSING if item is None else item
        for item in data
    ]
    missing = sum(value is _MISSING for value in values)
    if missing == len(values):
        return listing
    for k in [k for k, value in enumerate(values) if type(value) not in (float, int)]:
        value = values[k].decode(errors="replace") if isinstance(values[k], bytes) else values[k]
        value = 1 if value is _MISSING else value.item() if isinstance(value, np.generic) else value
        values[k] = int(value) if isinstance(value, bool) else extras.as_number(value)
        if values[k] is None:
            raise listing.error(k, f"has the weight {reprlib.repr(value)}, not a real number")
    notes = [f"took the weight as 1 for {counted(missing, 'edge')} that had none"] if missing else []
    return replace(listing, w=number_array(values)).noted(*notes)


def from_networkx(graph: Any, reading: Reading) -> Listing:
    """The graph in its own order of nodes. dimod gives it an `offset` and a `vartype`."""
    edges = list(iter(graph.edges(data=True)))  # Given the view itself, `list` would count it first.
    listing = from_edges(edges, reading, graph.nodes, parallel=graph.is_multigraph())
    attributes = {name: getattr(graph, name, None) for name in ("offset", "vartype")} | graph.graph
    attributes = {key: value for key, value in attributes.items() if not str(key).endswith("_default")}
    return listing.beside(
        *extras.in_mapping(reading.kept(attributes)), *extras.on_nodes(graph.nodes.values(), reading.weight)
    )


def from_rustworkx(graph: Any, reading: Reading) -> Listing:
    """The labels are the indices of the nodes, and an edge's payload is its weight or its attributes."""
    listing = from_edges(list(graph.weighted_edge_list()), reading, graph.node_indices(), parallel=True)
    payloads = graph.nodes()
    are_names = all(type(payload) is int and payload >= 0 for payload in payloads)
    if are_names and len(set(payloads)) == len(payloads):
        payloads = []
    attributes = [data if isinstance(data, Mapping) else {"payload": data} for data in payloads]
    on_graph = extras.in_mapping(reading.kept(graph.attrs)) if isinstance(graph.attrs, Mapping) else ()
    return listing.beside(*on_graph, *extras.on_nodes(attributes, reading.weight))
