"""Heavier cuts while a bound is being lowered, from the relaxation's factor."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from bmsdp.certificate.merging import Terms, contracted, edge_terms
from bmsdp.exact.best import Best
from bmsdp.problems.exact import WholeWeights
from bmsdp.search.constrained import FeasibleSearch
from bmsdp.search.greedy import local_optimum
from bmsdp.search.hyperplanes import round_factor
from bmsdp.search.search import Search
from bmsdp.system.clock import is_past

# An edge is fixed if x times its value in the cut is above a threshold, which each try draws from this range.
_THRESHOLD_RANGE = (0.6, 0.98)
# With more than this share of the nodes left after merging, the factor knows no more than a plain search.
_MOST_GROUPS = 0.8


def offer_cuts(best: Best, Y: np.ndarray, tries: int, rng: np.random.Generator, deadline: float) -> None:
    """Round the factor, and then try in turn to improve on that cut and on the best one."""
    sides = local_optimum(best.C, round_factor(best.C, Y, int(rng.integers(2**31))))
    best.offer_cut(sides)
    u, v, _ = edge_terms(best.C)
    edges = u, v, sum((column[u] * column[v] for column in Y.T.copy()), np.zeros(len(u)))
    for attempt in range(tries):
        if best.is_closed or is_past(deadline):
            return
        if attempt % 2:
            best.offer_cut(_improved(best.C, edges, best.cut.sides, rng, deadline))
        else:
            sides = _improved(best.C, edges, sides, rng, deadline)
            best.offer_cut(sides)


def offer_repaired(best: Best, sides: np.ndarray, rng: np.random.Generator) -> None:
    """Offer a cut near these sides that obeys the constraints, if one is found."""
    if (repaired := _feasible_search(best.weights).repair(sides, rng)) is not None:
        best.offer_cut(repaired)


@lru_cache(maxsize=1)
def _feasible_search(weights: WholeWeights) -> FeasibleSearch:
    assert weights.constraints
    return FeasibleSearch(weights.C, weights.constraints)


def _improved(
    C: csr_array, edges: Terms, sides: np.ndarray, rng: np.random.Generator, deadline: float
) -> np.ndarray:
    """A cut that is no worse than `sides`, from a search that fixes the edges on which X agrees with it.

    Merging those leaves a small graph, in which one move flips a whole cluster.
    """
    u, v, x = edges
    is_fixed = sides[u] * sides[v] * x > rng.uniform(*_THRESHOLD_RANGE)
    fixed = coo_array((np.ones(is_fixed.sum()), (u[is_fixed], v[is_fixed])), shape=C.shape)
    count, groups = connected_components(fixed, directed=False)
    if not 1 < count <= _MOST_GROUPS * len(sides):
        return sides
    graph = contracted(C, groups, sides)[0]
    *_, flips = Search(graph, None, seed=int(rng.integers(2**31))).run(deadline=deadline)
    return sides * flips[groups]
