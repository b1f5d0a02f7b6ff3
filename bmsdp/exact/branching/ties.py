"""All the maximum cuts of a graph, once one is known: a tree that closes only the nodes that hold none."""

from collections.abc import Iterator

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import check_leaf, claim
from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import Subtree, children
from bmsdp.exact.elimination.leaf import cuts_that_tie
from bmsdp.exact.elimination.methods import NO_METHOD, OrderSearch
from bmsdp.exact.relaxations.choice import bound_root
from bmsdp.exact.relaxations.node import Open
from bmsdp.sdp.solvers.protocol import Options


def maximum_cuts(
    best: Best, Y: np.ndarray, most: int, options: Options, limits: Limits
) -> Iterator[np.ndarray]:
    """Each cut that ties with `best`, or its mirror, depth first. A leaf gives at most `most` of them.

    If this ends without TimeoutError or MemoryError, the checker has shown that no other leaf holds one.
    """
    waiting: Subtree = {(): bound_root(best, Y, options, limits.deadline)}
    while waiting:
        path, node = waiting.popitem()
        if isinstance(node, Open):
            below = children(best, node, options, limits.deadline)
            waiting.update(sorted(below.items(), key=lambda end: _bound(end[1])))
            continue
        merging = Merging(len(Y), path)
        if isinstance(node, Leaf) and node.failure_probability is not None:
            raise MemoryError("no Cholesky test of a node fits in the memory")
        check_leaf(best.weights, merging, node, limits)
        if claim(best.weights, node) >= best.value:
            order = node.order if isinstance(node, ExactLeaf) else _any_order(best, merging, limits)
            yield from cuts_that_tie(best, merging, order, most, limits)


def _bound(node: Leaf | ExactLeaf | Open) -> float:
    return float((node.leaf if isinstance(node, Open) else node).bound)


def _any_order(best: Best, merging: Merging, limits: Limits) -> np.ndarray | None:
    """For a node that the relaxation would not branch on, as when no edge is left."""
    graph = best.weights.contracted(merging.groups, merging.signs)[0]
    if (method := OrderSearch(graph).quickest(graph, limits)) is NO_METHOD:
        raise MemoryError("a node can be neither branched on nor eliminated")
    return method.order
