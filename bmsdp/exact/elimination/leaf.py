"""Closing a node of a tree by elimination or enumeration, and listing its best cuts."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from bmsdp.certificate import elimination
from bmsdp.certificate.leaves import ExactLeaf, MergedWeights
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.elimination.greedy import minimum_degree_order
from bmsdp.exact.elimination.methods import NO_METHOD, Method, by_elimination
from bmsdp.exact.elimination.way_back import WayBack
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.machine import memory_limit
from bmsdp.system.memory import resident_bytes

# Within a tree, enumerating this many nodes takes no longer than bounding them does.
_NODES_TO_ENUMERATE = 26
# Within a tree, an order is looked for at every so many levels: one more merge seldom narrows a graph.
_LEVELS_BETWEEN_LOOKS = 8
# It is given up beyond this scope, or at once with more edges than this for each node.
_WIDEST_IN_TREE = 20
_MOST_EDGES_PER_NODE = 4
# It must take no longer than this many seconds, for each node, which is about what a relaxation takes.
_SECONDS_PER_NODE = 5e-4


def quick_method(best: Best, merging: Merging, limits: Limits) -> Method:
    """For a node of a tree: an exact method that is about as quick as a relaxation, or `NO_METHOD`."""
    weights = best.weights
    if merging.size <= _NODES_TO_ENUMERATE:
        return Method(None, 0.0)
    if best.constraints:
        return NO_METHOD
    if len(merging.path) % _LEVELS_BETWEEN_LOOKS or len(weights.w) > _MOST_EDGES_PER_NODE * weights.nodes:
        return NO_METHOD
    graph = MergedWeights(weights, merging).graph
    found = minimum_degree_order(graph.pattern, _WIDEST_IN_TREE, np.random.default_rng(0))
    method = by_elimination(graph, found and found[0], limits)
    return method if method.seconds <= _SECONDS_PER_NODE * graph.nodes else NO_METHOD


def _way_back(graph: WholeWeights, order: np.ndarray, limits: Limits) -> WayBack:
    steps = elimination.plan(graph, order)
    # The method was chosen with room for as many tables again as the sweep has. It may use what else is free.
    free = memory_limit(limits.memory_bytes) - resident_bytes() - steps.memory_bytes
    return WayBack(steps.edges, {}, steps.dtype, limits, max(free, steps.memory_bytes))


def exact_leaf(best: Best, merging: Merging, order: np.ndarray | None, limits: Limits) -> ExactLeaf:
    """The node's leaf. Its maximum cut is offered to `best` if that is heavier. Raises TimeoutError."""
    node = MergedWeights(best.weights, merging)
    if order is None:
        # Where ties count, the leaf must show whether the node holds one.
        at_least = best.value - best.weights.divisor if best.keeps_ties else best.value
        proved, sides = node.enumerate(at_least, limits)
        if sides is not None:
            best.offer_cut(merging.lifted(sides))
        return ExactLeaf(None, proved.value, proved)
    way_back = None
    with suppress(MemoryError):
        way_back = _way_back(node.graph, order, limits)
    proved = node.eliminate(order, limits, way_back.keep if way_back else None)
    if way_back and proved.value > best.value:
        with suppress(TimeoutError, MemoryError):  # The bound holds without its cut.
            best.offer_cut(merging.lifted(next(way_back.cuts(1))[np.argsort(order)]))
    return ExactLeaf(order, proved.value, proved)


def cuts_that_tie(
    best: Best, merging: Merging, order: np.ndarray | None, most: int, limits: Limits
) -> Iterator[np.ndarray]:
    """Up to `most` cuts of the node that weigh as much as the best, which is a maximum cut; no two
    mirrors."""
    node = MergedWeights(best.weights, merging)
    if order is None:
        found: Iterator[np.ndarray] = islice(node.cuts(best.value).sides_reaching(limits.deadline), most)
    else:
        way_back = _way_back(node.graph, order, limits)
        if node.eliminate(order, limits, way_back.keep).value < best.value:
            return
        places = np.argsort(order)
        found = (sides[places] for sides in way_back.cuts(most))
    for sides in found:
        yield merging.lifted(sides)
