"""How a search shares its work between rounds of annealing and walks of tabu search."""

import math
import time
from collections.abc import Iterator

import numpy as np

from bmsdp.search.cooling import Effort
from bmsdp.search.population import EASY_NODES, LEAST_SWEEPS, Population
from bmsdp.search.tabu import TabuSearch

# The default round visits about this many nodes and weights.
_DEFAULT_WORK = 5e7
# With fewer sweeps it would be little more than greedy.
_FEWEST_SWEEPS = 24
# More sweeps are left to a timed search.
_MOST_SWEEPS = 500
# The work is multiplied by 1 + this / degree: a sweep of a sparse graph gains most from the lanes.
_SPARSE_BONUS = 12
# A tiny graph needs no more than this.
_SWEEPS_PER_NODE = 4
# Calibration takes two short runs at least, which a shorter round cannot afford.
_CALIBRATED_SWEEPS = 70
# The sweeps of a timed search's first round.
_FIRST_SWEEPS = 64
# Each round has this many times the sweeps of the last. An unknown length is reached soonest if the times
# grow by e, and a round's time grows more slowly than its sweeps.
_GROWTH = 3
# Beyond this many sweeps a node, more rounds do as well as longer ones.
_AMPLE = 2
# From there on, the rounds grow by this factor.
_LATE_GROWTH = 1.2
# Threads take the lengths in turn, so each one's rounds grow faster. If all had the same lengths, a long
# round would come no sooner.
_SHARED_GROWTH = 6
# While tabu search has the better cut, it gets this many times the annealing's time.
_TABU_AHEAD = 6.0
# While the two are level, so are their times.
_TABU_LEVEL = 1.0
# Otherwise it gets this share of the annealing's time, for its first walks.
_TABU_ON_TRIAL = 1 / 12
# The number of those walks.
_TRIAL_WALKS = 6
# After them it gets this share, which costs the annealing next to nothing.
_TABU_BEHIND = 1 / 100
# About how long a visit to a weight takes, which tells whether a walk fits its share.
_VISIT_SECONDS = 5e-10


def _tabu_share(population: Population, tabu: TabuSearch) -> float:
    if tabu.walks and tabu.best >= population.best - population.rounding_error:
        return _TABU_AHEAD if tabu.best > population.best + population.rounding_error else _TABU_LEVEL
    return _TABU_ON_TRIAL if tabu.walks < _TRIAL_WALKS else _TABU_BEHIND


def brief_search(population: Population, tabu: TabuSearch, effort: Effort) -> Iterator[np.ndarray]:
    """One round and at most as much tabu search. No clock decides their lengths, so a seed repeats."""
    nodes = population.nodes
    affordable = int(_DEFAULT_WORK / population.work * (1 + _SPARSE_BONUS * nodes / population.work))
    sweeps = max(min(affordable, _SWEEPS_PER_NODE * nodes, _MOST_SWEEPS), _FEWEST_SWEEPS)
    if nodes > EASY_NODES and sweeps >= _CALIBRATED_SWEEPS:
        yield from population.calibrate(effort)
    yield from population.round(sweeps, effort)
    tabu_work = 0.0
    while nodes > EASY_NODES and not effort.is_spent():
        share = _tabu_share(population, tabu)
        tabu_work += tabu.work
        # A tie is far more often the maximum than a reason to go on.
        if share == _TABU_LEVEL or tabu_work > min(share, 1) * sweeps * population.work:
            return
        yield from tabu.walk(effort)


class Rounds:
    """One thread's rounds and walks, which grow, as there is no telling how long a round a graph needs."""

    def __init__(self, population: Population, tabu: TabuSearch, thread: int, threads: int) -> None:
        self._population = population
        self._tabu = tabu
        # The thread with the longest first round calibrates the temperatures, while the others begin.
        self._calibrates = thread == threads - 1
        self._growth = _GROWTH if threads == 1 else _SHARED_GROWTH
        self._wanted = _FIRST_SWEEPS * self._growth ** (thread / threads)
        self._pace = math.inf
        self._annealing_seconds = 0.0
        self._tabu_seconds = 0.0

    def run(self, effort: Effort) -> Iterator[np.ndarray]:
        """Cuts until the time is spent. Another call goes on from there."""
        population, tabu = self._population, self._tabu
        if self._calibrates:
            yield from population.calibrate(effort)
        while not effort.is_spent():
            begin = time.perf_counter()
            wanted = self._wanted
            growth = self._growth if wanted < _AMPLE * population.nodes else _LATE_GROWTH
            affordable = self._pace * (effort.end - begin) / (1 + _tabu_share(population, tabu))
            # If no longer round could follow this one, it takes all the time.
            sweeps = max(int(wanted if affordable > (1 + growth) * wanted else affordable), LEAST_SWEEPS)
            yield from population.round(sweeps, effort)
            seconds = time.perf_counter() - begin
            self._annealing_seconds += seconds
            self._pace = sweeps / seconds
            self._wanted = max(wanted, growth * min(sweeps, wanted))
            while not effort.is_spent():
                allowed = _tabu_share(population, tabu) * self._annealing_seconds
                if self._tabu_seconds + _VISIT_SECONDS * tabu.work > allowed:
                    break
                begin = time.perf_counter()
                yield from tabu.walk(effort)
                self._tabu_seconds += time.perf_counter() - begin
