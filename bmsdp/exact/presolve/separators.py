"""Finding small sets that meet the rest of the graph in at most three nodes, and the way back from one."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.enumeration import Enumeration, maximum
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.reductions import ReducedGraph, Separator
from bmsdp.exact.presolve.backtracking import Stage
from bmsdp.problems.exact import WholeWeights

MOST_BOUNDARY = 3
# The way back enumerates the set's cuts, which takes under a millisecond up to this size.
_LARGEST_SET = 18
# On the way to a small boundary, a set may have one of this many nodes.
_WIDEST = 7


def candidates(C: csr_array) -> Iterator[Separator]:
    """Sets that grow from the nodes of least degree: each node joins up the sets that it is adjacent to."""
    degrees = np.diff(C.indptr)
    if len(np.unique(degrees[degrees > 0])) == 1:  # No node is a better start than another.
        return
    starts, indices = C.indptr.tolist(), C.indices.tolist()
    sets: dict[int, tuple[list[int], set[int]]] = {}  # For each node that is in one, its set and boundary.
    nodes = np.flatnonzero((degrees > 0) & (degrees <= _WIDEST))
    for node in nodes[np.argsort(degrees[nodes], kind="stable")].tolist():
        neighbours = indices[starts[node] : starts[node + 1]]
        adjacent = {id(sets[other]): sets[other] for other in neighbours if other in sets}.values()
        members = [member for found, _ in adjacent for member in found] + [node]
        boundary = set(neighbours).union(*(its_boundary for _, its_boundary in adjacent)).difference(members)
        if len(boundary) <= _WIDEST and len(members) <= _LARGEST_SET:
            sets.update(dict.fromkeys(members, (members, boundary)))
            if len(boundary) <= MOST_BOUNDARY:
                yield Separator(members)


def way_back(graph: ReducedGraph, rule: Separator) -> Stage:
    """The set's best sides, given those of its boundary. This is made before the rule is applied."""
    if len(rule.nodes) == 1:
        return partial(_against_its_field, rule.nodes[0], graph.row(rule.nodes[0]))
    return partial(_by_enumeration, rule.nodes, *graph.around(rule.nodes))


def _against_its_field(node: int, row: dict[int, int], sides: np.ndarray) -> Iterator[None]:
    field = 0
    for other, w in row.items():
        field += w if sides[other] > 0 else -w
    for side in (1, -1):
        if side * field <= 0:
            sides[node] = side
            yield


def _by_enumeration(
    nodes: list[int], boundary: list[int], around: WholeWeights, sides: np.ndarray
) -> Iterator[None]:
    """The boundary is merged into one last node, which an enumeration keeps on side 1."""
    signs = np.ones(around.nodes, np.int8)
    signs[len(nodes) :] = sides[boundary]
    case = around.contracted(np.minimum(np.arange(around.nodes), len(nodes)), signs)[0]
    cuts = Enumeration(case, int(maximum(case, Fraction(0), Limits())[0] / case.unit))
    for found in cuts.sides_reaching(math.inf):
        for mirror in (1,) if boundary else (1, -1):
            sides[nodes] = mirror * found[: len(nodes)]
            yield
