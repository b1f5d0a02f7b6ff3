"""The search for a better cut: as a phase of its own, and beside a tree."""

import math
import time

import numpy as np

from bmsdp.certificate.proved import Proved
from bmsdp.exact.best import Best
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.search.search import Search

# Beside a tree, the search always gets this share of the time,
_LEAST_SHARE = 0.02
# and this much more while better cuts turn up:
_GAINING_SHARE = 0.2
# that is, until the time is this many times what it was at the last.
_PATIENCE = 4.0
# A slice is at least this long, which is enough for a round of annealing on a graph that a tree can close,
_SHORTEST_SLICE = 0.05
# and at least this share of those before it, since longer rounds find what short ones do not.
_SLICE_GROWTH = 0.25


def _ceiling(best: Best) -> float:
    return float(best.bound.value) if isinstance(best.bound, Proved) else math.inf


def improve(
    best: Best, options: Options, seconds: float | None, deadline: float, start: np.ndarray | None = None
) -> None:
    """Search for this long, or briefly, from the best cut. Without one it begins at `start`."""
    if best.is_proved_closed:
        return
    start = best.sides if best.has_cut else start
    search = Search(best.C, start, constraints=best.constraints, seed=options.seed, threads=options.threads)
    for sides in search.run(seconds, _ceiling(best), deadline):
        best.offer_cut(sides)


class SearchBeside:
    """One search that goes on in slices, with a share of the time that follows the gains."""

    def __init__(self, best: Best, options: Options) -> None:
        self._best = best
        self._options = options
        self._search: Search | None = None
        self._started = time.perf_counter()
        self._spent = 0.0
        self._value = best.value
        self._gained_at = 0.0

    def take_share(self, deadline: float) -> None:
        """Search for the time that is due, if that makes a slice."""
        best, options, now = self._best, self._options, time.perf_counter()
        elapsed = now - self._started
        if best.value > self._value or not best.has_cut:
            self._value, self._gained_at = best.value, elapsed
        due = (
            _LEAST_SHARE * elapsed + _GAINING_SHARE * min(elapsed, _PATIENCE * self._gained_at) - self._spent
        )
        if due < max(_SHORTEST_SLICE, _SLICE_GROWTH * self._spent) or best.is_closed:
            return
        if self._search is None:
            self._search = Search(
                best.C, best.sides, constraints=best.constraints, seed=options.seed, threads=options.threads
            )
        elif best.has_cut:
            self._search.offer(best.cut.sides)
        for sides in self._search.run(due, ceiling=_ceiling(best), deadline=deadline):
            best.offer_cut(sides)
        self._spent += max(time.perf_counter() - now, due)
