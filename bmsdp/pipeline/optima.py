"""Listing the maximum cuts of a graph, once one is proved to be one. A cut and its mirror count once."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.parts import Parts
from bmsdp.exact.best import Best
from bmsdp.exact.branching.ties import maximum_cuts
from bmsdp.exact.elimination.leaf import cuts_that_tie
from bmsdp.exact.elimination.methods import OrderSearch
from bmsdp.exact.presolve.backtracking import completions
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.pipeline.closing import Closer
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import check_deadline

# An exact method lists a component's cuts if it takes no longer than this, or than this many times the solve
# has taken. Otherwise a tree does, which takes a few times as long as the solve.
_QUICK_SECONDS = 1.0
_TIMES_THE_SOLVE = 3.0
# Putting a cut together is quick, so this many are listed even when the time is up.
_CUTS_BETWEEN_LOOKS = 64


class Optima:
    """`cuts` has up to `most` maximum cuts, and `are_all` says that there is no other."""

    def __init__(self, sides: np.ndarray, most: int) -> None:
        self._most = most
        self._found = {_normalised(sides).tobytes(): _normalised(sides)}
        self.are_all = False

    @property
    def cuts(self) -> list[np.ndarray]:
        return list(islice(self._found.values(), self._most))

    def complete(self, weights: WholeWeights, closer: Closer, solve_seconds: float) -> None:
        """Look for the others. After TimeoutError or MemoryError, `cuts` has those that were found."""
        (sides,) = self._found.values()
        # Presolve keeps every maximum cut, and what it leaves has a maximum cut in each component.
        presolve = Presolve(weights, closer.limits, keeps_ties=True)
        parts = Parts(weights, presolve.graph)
        labels = connected_components(parts.graph.pattern, directed=False)[1]
        left = np.flatnonzero(~presolve.is_removed)
        left = left[np.argsort(labels[left], kind="stable")]
        components = np.split(left, np.flatnonzero(np.diff(labels[left])) + 1) if len(left) else []
        choices = [[sides[nodes]] for nodes in components]
        affordable = max(_QUICK_SECONDS, _TIMES_THE_SOLVE * solve_seconds)
        try:
            combinations = 2 ** max(len(components) - 1, 0)
            for nodes, cuts in zip(components, choices, strict=True):
                if len(nodes) > 1 and combinations <= self._most:
                    best = Best(parts.split(nodes), keeps_ties=True, memory_bytes=closer.limits.memory_bytes)
                    best.offer_cut(sides[nodes])
                    wanted = self._most // combinations + 1
                    _extend(cuts, _cuts_of_component(best, wanted, closer, affordable), wanted)
                    combinations *= len(cuts)
        finally:
            stages = [partial(_choose, nodes, cuts) for nodes, cuts in zip(components, choices, strict=True)]
            whole_cuts = (
                cut for some in completions(stages, sides.copy()) for cut in presolve.completions(some)
            )
            self._add(whole_cuts, closer.deadline)
        self.are_all = len(self._found) <= self._most

    def _add(self, cuts: Iterable[np.ndarray], deadline: float) -> None:
        """One more than is wanted shows that those are not all."""
        for count, cut in enumerate(map(_normalised, cuts), 1):
            self._found.setdefault(cut.tobytes(), cut)
            if len(self._found) > self._most:
                return
            if count % _CUTS_BETWEEN_LOOKS == 0:
                check_deadline(deadline)


def _normalised(sides: np.ndarray) -> np.ndarray:
    """Of a cut and its mirror, the one whose first node is on side 1."""
    return sides * sides[0]


def _choose(nodes: np.ndarray, cuts: list[np.ndarray], sides: np.ndarray) -> Iterator[None]:
    for mirror in (1, -1):
        for cut in cuts:
            sides[nodes] = mirror * cut
            yield


def _extend(cuts: list[np.ndarray], more: Iterable[np.ndarray], wanted: int) -> None:
    """Add the cuts that are new, until there are this many."""
    seen = {_normalised(cut).tobytes() for cut in cuts}
    for cut in more:
        if (key := _normalised(cut).tobytes()) not in seen:
            seen.add(key)
            cuts.append(cut)
        if len(cuts) >= wanted:
            return


def _cuts_of_component(best: Best, wanted: int, closer: Closer, affordable: float) -> Iterator[np.ndarray]:
    """All its maximum cuts, or at least `wanted` of them. Some may come twice."""
    weights = best.weights
    moved = None
    for moved in _by_free_moves(weights, best.cut.sides, closer.deadline):
        yield moved
    method = OrderSearch(weights).quickest(weights, closer.limits)
    if method.seconds <= affordable:
        yield from cuts_that_tie(best, Merging(weights.nodes), method.order, wanted, closer.limits)
    elif moved is not None or not _is_the_only_one(weights, best.cut.sides, closer):
        yield from maximum_cuts(best, closer.factor(best), wanted, closer.options, closer.limits)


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
    for _ in closer.close(tilted, lambda: False):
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
