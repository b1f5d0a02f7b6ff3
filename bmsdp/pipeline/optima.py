"""Listing the maximum cuts of a graph, once one is proved to be one. A cut and its mirror count once."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import partial
from itertools import chain, tee
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.parts import Parts
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.branching.growth import Resources
from bmsdp.exact.branching.ties import maximum_cuts
from bmsdp.exact.elimination.leaf import cuts_that_tie
from bmsdp.exact.elimination.methods import OrderSearch
from bmsdp.exact.presolve.backtracking import completions
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.pipeline.closing import Closer, Terms
from bmsdp.pipeline.outcome import StopReason, limit_of
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import check_deadline
from bmsdp.system.machine import memory_limit
from bmsdp.system.memory import resident_bytes

# An exact method lists a component's cuts if it takes no longer than this, or than this many times the solve
# has taken. Otherwise a tree does, which takes a few times as long as the solve.
_QUICK_SECONDS = 1.0
_TIMES_THE_SOLVE = 3.0
# The bytes and seconds to hand over one value of one solution, in a dictionary and then as JSON.
_BYTES_PER_VALUE = 100
_SECONDS_PER_VALUE = 1.5e-7
# The list gets this much memory, however little is left.
_LEAST_BYTES = 1 << 24


class Optima(NamedTuple):
    """Maximum cuts, whether there is no other, and the limit that ended the list early, if one did."""

    cuts: list[np.ndarray]
    are_all: bool
    limit: StopReason | None = None


def list_optima(best: Best, most: int, resources: Resources, deadline: float, solve_seconds: float) -> Optima:
    """Up to `most` cuts that tie with the best, which is proved optimal."""
    n = best.weights.nodes
    room = max(memory_limit(best.memory_bytes) - resident_bytes(), _LEAST_BYTES) // (_BYTES_PER_VALUE * n)
    lister = _Lister(resources, deadline, most + 1, max(_QUICK_SECONDS, _TIMES_THE_SOLVE * solve_seconds))
    cuts: list[np.ndarray] = []
    try:
        for cut in _distinct(best.cut.sides, lister.of_graph(best.weights, best.cut.sides)):
            if len(cuts) == most:
                return Optima(cuts, False)
            if len(cuts) > room:
                return Optima(cuts, False, StopReason.MEMORY_LIMIT)
            cuts.append(cut)
            check_deadline(deadline - _SECONDS_PER_VALUE * n * len(cuts))
    except (TimeoutError, MemoryError) as error:
        return Optima(cuts, False, limit_of(error))
    return Optima(cuts, True)


def _normalised(sides: np.ndarray) -> np.ndarray:
    """Of a cut and its mirror, the one whose first node is on side 1."""
    return sides * sides[0]


def _distinct(first: np.ndarray, more: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    seen = set()
    for cut in map(_normalised, chain([first], more)):
        if (key := cut.tobytes()) not in seen:
            seen.add(key)
            yield cut


def _choose(
    nodes: np.ndarray, cuts: Iterator[np.ndarray], mirrors: tuple[int, ...], sides: np.ndarray
) -> Iterator[None]:
    """`cuts` is a `tee`, so each copy of it begins at the first cut, and none is worked out twice."""
    for cut in copy(cuts):
        for mirror in mirrors:
            sides[nodes] = mirror * cut
            yield


class _Lister(NamedTuple):
    """Yields all maximum cuts, or at least `wanted` of them, each as soon as it is found. Some come twice.

    An exact method is used if it takes no longer than `affordable`.
    """

    resources: Resources
    deadline: float
    wanted: int
    affordable: float

    def of_graph(self, weights: WholeWeights, sides: np.ndarray) -> Iterator[np.ndarray]:
        """Presolve keeps every maximum cut, and what it leaves has a maximum cut in each component."""
        if weights.constraints:
            yield from self.of_component(weights, sides)
            return
        options = self.resources.options
        presolve = Presolve(weights, Limits(options.memory_bytes, deadline=self.deadline), keeps_ties=True)
        parts = Parts(weights, presolve.graph)
        labels = connected_components(parts.graph.pattern, directed=False)[1]
        left = np.flatnonzero(~presolve.is_removed)
        left = left[np.argsort(labels[left], kind="stable")]
        components = np.split(left, np.flatnonzero(np.diff(labels[left])) + 1) if len(left) else []

        def others(nodes: np.ndarray) -> Iterator[np.ndarray]:
            if len(nodes) > 1:
                yield from self.of_component(parts.split(nodes), sides[nodes])

        stages = [
            partial(_choose, nodes, tee(_distinct(sides[nodes], others(nodes)), 1)[0], (1, -1) if k else (1,))
            for k, nodes in enumerate(components)
        ]
        for some in completions(stages, sides.copy()):
            yield from presolve.completions(some)

    def of_component(self, weights: WholeWeights, sides: np.ndarray) -> Iterator[np.ndarray]:
        best = Best(weights, keeps_ties=True, memory_bytes=self.resources.options.memory_bytes)
        best.offer_cut(sides)
        closer = Closer(best, None, self.resources, Terms(self.deadline))
        has_others = bool(weights.constraints)  # With constraints, only a tree can tell.
        for moved in () if has_others else _by_free_moves(weights, sides, self.deadline):
            has_others = True
            yield moved
        method = OrderSearch(weights).quickest(weights, closer.limits)
        if method.seconds <= self.affordable:
            yield from cuts_that_tie(best, Merging(weights.nodes), method.order, self.wanted, closer.limits)
        elif has_others or not _is_the_only_one(weights, sides, closer):
            yield from maximum_cuts(best, closer.factor(), self.wanted, closer.options, closer.limits)


def _is_the_only_one(weights: WholeWeights, sides: np.ndarray, closer: Closer) -> bool:
    """Whether one more exact solve proves that a connected graph has no other maximum cut.

    Every other cut treats some edge otherwise. Each edge gets a bonus for that, so small that all the bonuses
    together are less than one unit. The cut is still a maximum cut exactly if no other one tied with it.
    """
    is_cut = sides[weights.u] != sides[weights.v]
    if np.array_equal(is_cut, weights.w > 0):  # Any other cut loses on each edge that it treats otherwise.
        return True
    scale = len(weights.w) + 1
    w = weights.w.astype(object) * scale + np.where(is_cut, -1, 1)
    tilted = Best(
        WholeWeights.summed(weights.nodes, weights.u, weights.v, w, weights.unit / scale),
        memory_bytes=closer.limits.memory_bytes,
    )
    tilted.offer_cut(sides)
    before = tilted.weights.value(sides)
    for _ in Closer(tilted, None, closer.resources, Terms(closer.limits.deadline)).close():
        if tilted.value > before:
            return False
    return tilted.is_proved_closed and tilted.value == before


def _by_free_moves(weights: WholeWeights, start: np.ndarray, deadline: float) -> Iterator[np.ndarray]:
    """The cuts that moves of single nodes reach at no loss. A ±1 lattice has more than anyone can list."""
    seen = {_normalised(start).tobytes()}
    waiting = [start]
    while waiting:
        check_deadline(deadline)
        sides = waiting.pop()
        gains = np.zeros(weights.nodes, weights.w.dtype)
        changes = np.where(sides[weights.u] == sides[weights.v], weights.w, -weights.w)
        np.add.at(gains, weights.u, changes)
        np.add.at(gains, weights.v, changes)
        for node in np.flatnonzero(gains == 0):
            moved = sides.copy()
            moved[node] *= -1
            if (key := _normalised(moved).tobytes()) not in seen:
                seen.add(key)
                waiting.append(moved)
                yield moved
