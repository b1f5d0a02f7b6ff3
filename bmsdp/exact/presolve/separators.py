"""Removing nodes with at most three neighbours, and the way back.

A certificate may also remove a whole set behind three nodes. Presolve looks for none: splitting into blocks
and eliminating deal with such sets in less time than it takes to find them.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from bmsdp.certificate.enumeration import Enumeration, maximum
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.reductions import ReducedGraph, Separator
from bmsdp.exact.presolve.backtracking import Stage
from bmsdp.problems.exact import WholeWeights

MOST_BOUNDARY = 3


def batch(nodes: int, u: np.ndarray, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Nodes of degree one to three, no two of them adjacent: those that rank below all their neighbours."""
    degrees = np.bincount(u, minlength=nodes) + np.bincount(v, minlength=nodes)
    ranks = degrees + rng.random(nodes)
    is_chosen = (degrees > 0) & (degrees <= MOST_BOUNDARY)
    is_chosen[np.where(ranks[u] > ranks[v], u, v)] = False
    return np.flatnonzero(is_chosen)


def against_their_fields(
    nodes: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, sides: np.ndarray
) -> Iterator[None]:
    """The way back for a batch."""
    fields = (weights * sides[neighbours]).sum(axis=1)
    sides[nodes] = np.where(fields > 0, -1, 1)
    free = nodes[fields == 0]
    for choice in product((1, -1), repeat=len(free)):
        sides[free] = choice
        yield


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
