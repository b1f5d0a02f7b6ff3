"""The search for a good cut. docs/methods.md describes the method."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import Sparse, for_kernels
from bmsdp.problems.constraints import NO_CONSTRAINTS, Constraints, Row
from bmsdp.search import annealing
from bmsdp.search.coarsening import Coarsening
from bmsdp.search.constrained import FeasibleSearch
from bmsdp.search.cooling import Annealer, Effort
from bmsdp.search.crossing import crossed
from bmsdp.search.greedy import descend, sure_gain
from bmsdp.search.hyperplanes import round_factor
from bmsdp.search.packed import edges_of, from_sides, random_cuts, to_sides
from bmsdp.search.penalties import Penalties, find_penalties
from bmsdp.search.population import EASY_NODES, Population
from bmsdp.search.quantising import in_units
from bmsdp.search.rounds import Rounds, brief_search
from bmsdp.search.tabu import TabuSearch
from bmsdp.search.threads import merged, on_threads
from bmsdp.system.clock import share_of

# With more nodes and weights than this, a single pass over the graph may overrun a deadline.
_LARGE = 1_000_000
# A graph with no locality leaves nothing to recombine, and one cut fits the cache where 32 do not. So plain
# annealing does better there, until each second of search has fewer nodes and weights than this to serve.
_PLAIN_SIZE = 250_000
# Plain annealing with no time given visits about this many nodes and weights.
_PLAIN_WORK = 3.5e8
# It makes no fewer sweeps than this.
_LEAST_PLAIN_SWEEPS = 100
# So many steps from a node reach 1,600 others on a cubic lattice.
_STEPS = 10
# On a random graph they reach far more than this.
_REACH = 10_000


def _lacks_locality(C: csr_array) -> bool:
    """Whether a few steps from a typical node reach a large part of the graph."""
    front = C.indices[C.nnz // 2 :][:1]
    seen = np.zeros(C.shape[0], bool)
    for _ in range(_STEPS if C.shape[0] > _REACH else 0):
        reached = C[front].indices
        front = np.unique(reached[~seen[reached]])
        seen[front] = True
        if np.count_nonzero(seen) > _REACH:
            return True
    return False


class _Core:
    """The search of what is left of a graph when nodes of degree 3 or less are eliminated."""

    def __init__(self, C: csr_array, start: np.ndarray, threads: int) -> None:
        edges = in_units(edges_of(C))
        self._start = from_sides(start)
        self._reduction = None
        if np.diff(C.indptr).min() <= 3 or not edges.w.all():
            self._reduction = Coarsening(edges, self._start, 0)
            edges = self._reduction.edges
            self._start = self._reduction.restrict(self._start)
        self._rounds = []
        if edges.nodes:
            self._methods = Population(edges, self._start), TabuSearch(edges)
            self._rounds = [Rounds(*self._methods, thread, threads) for thread in range(threads)]

    def candidates(self, timed: bool, effort: Effort) -> Iterator[np.ndarray]:
        found: Iterator[np.ndarray] = iter([self._start] if self._reduction else [])
        if self._rounds and not effort.is_spent():
            runs = [rounds.run for rounds in self._rounds]
            found = chain(found, on_threads(runs, effort) if timed else brief_search(*self._methods, effort))
        for cuts in found:
            yield to_sides(self._reduction.lift(cuts) if self._reduction else cuts, 0)


class Search:
    """A search that can be run again and again, and keeps what it has learnt.

    It begins at `start`, or with none at the cut of no edges. That need not obey the `constraints`.
    """

    def __init__(
        self,
        C: csr_array,
        start: np.ndarray | None,
        *,
        constraints: Constraints | None = None,
        seed: int = 0,
        threads: int = 1,
    ) -> None:
        self._C = C
        self._constraints = constraints or NO_CONSTRAINTS
        self._rng = np.random.default_rng(seed)
        self._threads = threads
        self._sides = np.ones(C.shape[0], np.int8) if start is None else start.astype(np.int8)
        self._is_feasible = self._constraints.hold(self._sides)
        self._hidden: FeasibleSearch | None = None  # Under the rows that penalties stand for.

    @cached_property
    def _exact(self) -> Sparse:
        return for_kernels(self._C)

    @cached_property
    def _core(self) -> _Core:
        return _Core(self._C, self._sides, self._threads)

    @cached_property
    def _feasible(self) -> FeasibleSearch:
        return FeasibleSearch(self._C, self._constraints)

    @cached_property
    def _penalties(self) -> Penalties | None:
        return find_penalties(self._C) if len(self._sides) > EASY_NODES else None

    def offer(self, sides: np.ndarray) -> bool:
        """Keep these sides, and return True, if they are feasible and better than the best."""
        sides = sides.astype(np.int8)
        if self._is_feasible and sure_gain(self._exact, self._sides, sides) <= 0:
            return False
        if not self._constraints.hold(sides):
            return False
        self._sides, self._is_feasible = sides, True
        return True

    def _by_chains(self, feasible: FeasibleSearch, timed: bool, effort: Effort) -> Iterator[np.ndarray]:
        if timed:
            return on_threads([partial(feasible.timed, self._sides)] * self._threads, effort)
        return feasible.brief(self._sides, effort)

    def _behind_penalties(self, penalties: Penalties, timed: bool, effort: Effort) -> Iterator[np.ndarray]:
        """The rows are only a guess, so the core's search goes first, and has half of the time.

        Where the rows fall into groups, one run seldom gets every group right. So runs are crossed.
        """
        if timed and not self._hidden:
            yield from self._behind_penalties(penalties, False, effort)
        yield from self._core.candidates(timed, replace(effort, end=share_of(0.5, effort.end)))
        if not self._hidden or not self._hidden.constraints.hold(self._sides):
            penalties = penalties.through(self._sides)
            self._hidden = FeasibleSearch(penalties.rest(self._C), penalties.constraints())
        start = self._sides
        has_pieces = False
        for sides in self._by_chains(self._hidden, timed, effort):
            child, pieces = crossed(self._C, self._sides, sides)
            has_pieces |= pieces > 1
            yield child
        if has_pieces and not timed:
            for sides in self._hidden.for_crossing(start, effort):
                yield crossed(self._C, self._sides, sides)[0]

    def _candidates(self, timed: bool, effort: Effort) -> Iterator[np.ndarray]:
        C = self._C
        if effort.is_spent():
            return
        size = C.shape[0] + C.nnz
        left = effort.end - time.perf_counter()
        if self._constraints:
            yield from self._by_chains(self._feasible, timed, effort)
        elif self._penalties:
            yield from self._behind_penalties(self._penalties, timed, effort)
        elif size > _PLAIN_SIZE * (max(left, 1) if timed else 1) and _lacks_locality(C):
            seed = int(effort.rng.integers(2**32))
            sweeps = max(int(_PLAIN_WORK / size), _LEAST_PLAIN_SWEEPS)
            yield from annealing.anneal(
                C, self._sides, seed=seed, seconds=left if timed else None, deadline=effort.end, sweeps=sweeps
            )
        else:
            yield from self._core.candidates(timed, effort)

    def _improvements(
        self, timed: bool, ceiling: float, deadline: float, effort: Effort
    ) -> Iterator[np.ndarray]:
        """The candidates that beat the best, once single moves in the exact weights have finished them."""
        uncut = np.ones_like(self._sides)
        value = sure_gain(self._exact, uncut, self._sides) if self._is_feasible else -math.inf
        for sides in chain([self._sides], [uncut] * (value < 0), self._candidates(timed, effort)):
            if self.offer(sides if self._constraints else descend(self._exact, sides, deadline)):
                value = sure_gain(self._exact, uncut, self._sides)
                yield self._sides.copy()
            if value >= ceiling and self._is_feasible:
                return

    def run(
        self, seconds: float | None = None, ceiling: float = math.inf, deadline: float = math.inf
    ) -> Iterator[np.ndarray]:
        """Better and better feasible sides, as int8 ±1. The first are the best so far, if there are any.

        This takes `seconds` on all the threads. By default it makes a fixed number of sweeps on one, so that
        a seed repeats exactly. It ends early at `deadline`, at a cut that reaches `ceiling`, a bound on every
        cut, and when elimination alone has solved the graph.
        """
        C = self._C
        end = deadline if seconds is None else min(time.perf_counter() + seconds, deadline)
        if self._is_feasible:
            yield self._sides.copy()
        if not C.data.any():
            ceiling = 0
        effort = Effort(self._rng, end)
        found = self._improvements(seconds is not None, ceiling, deadline, effort)
        try:
            yield from merged([found], deadline) if C.shape[0] + C.nnz > _LARGE else found
        finally:
            effort.cancelled.set()


def _ring() -> csr_array:
    """A sparse graph that is too large to be easy, and too well connected to be eliminated."""
    return csr_array(sum(np.roll(np.eye(4 * EASY_NODES), shift, 0) for shift in (-2, -1, 1, 2)))


def warm_up_brief() -> None:
    """Compile the kernels of the rounding, and of the default search of a sparse graph.

    Coarsening goes first. A search needs it last, so another process can search while this one compiles it.
    """
    ring = _ring()
    Coarsening(edges_of(ring), random_cuts(ring.shape[0], np.random.default_rng(0)), 3)
    list(Search(ring, round_factor(ring, np.ones((ring.shape[0], 1)), 0)).run())


def warm_up() -> None:
    """Compile all the kernels of the rounding and the search."""
    warm_up_brief()
    annealing.warm_up()
    one = Constraints.of("", "qubo", 2, [Row("", [0, 1], [1, 1], 1, 1)])
    list(Search(csr_array(1 - np.eye(3)), None, constraints=one).run())
    effort = Effort(np.random.default_rng(0))
    list(TabuSearch(edges_of(_ring())).walk(effort))
    n = 4 * EASY_NODES
    for weight in (1.0, 0.1):
        complete = edges_of(csr_array(weight * (1 - np.eye(n))))
        Annealer(complete).run(np.zeros(n, np.uint32), 1, 1.0, effort)
