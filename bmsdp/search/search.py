"""The search for a good cut. docs/solvers.md describes the method."""

import math
import threading
import time
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.search import annealing
from bmsdp.search.coarsening import Coarsening
from bmsdp.search.cooling import Annealer, Effort
from bmsdp.search.greedy import descend, sure_gain
from bmsdp.search.hyperplanes import round_factor
from bmsdp.search.packed import edges_of, from_sides, random_cuts, to_sides
from bmsdp.search.population import EASY_NODES, Population
from bmsdp.search.quantising import in_units
from bmsdp.search.rounds import brief_search, timed_search
from bmsdp.search.tabu import TabuSearch
from bmsdp.search.threads import merged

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


def _candidates(
    C: csr_array, start: np.ndarray, timed: bool, threads: int, effort: Effort
) -> Iterator[np.ndarray]:
    """Cuts of the graph, from its core: what is left when nodes of degree 3 or less are eliminated."""
    if effort.is_spent():
        return
    size = C.shape[0] + C.nnz
    left = effort.end - time.perf_counter()
    if size > _PLAIN_SIZE * (max(left, 1) if timed else 1) and _lacks_locality(C):
        seed = int(effort.rng.integers(2**32))
        sweeps = max(int(_PLAIN_WORK / size), _LEAST_PLAIN_SWEEPS)
        seconds = left if timed else None
        yield from annealing.anneal(C, start, seed=seed, seconds=seconds, deadline=effort.end, sweeps=sweeps)
        return
    core = in_units(edges_of(C))
    cuts = from_sides(start)
    reduction = None
    if np.diff(C.indptr).min() <= 3 or not core.w.all():
        reduction = Coarsening(core, cuts, 0)
        core = reduction.edges
        cuts = reduction.restrict(cuts)
    found: Iterator[np.ndarray] = iter([cuts] if reduction else [])
    if core.nodes and not effort.is_spent():
        population = Population(core, cuts)
        tabu = TabuSearch(core)
        if timed:
            found = chain(found, timed_search(population, tabu, threads, effort))
        else:
            found = chain(found, brief_search(population, tabu, effort))
    for cuts in found:
        yield to_sides(reduction.lift(cuts) if reduction else cuts, 0)


def _improvements(
    C: csr_array, best: np.ndarray, timed: bool, threads: int, ceiling: float, deadline: float, effort: Effort
) -> Iterator[np.ndarray]:
    """The candidates that beat all before them, once single moves in the exact weights have finished them."""
    exact = for_kernels(C)
    uncut = np.ones_like(best)
    value = sure_gain(exact, uncut, best)

    def candidates() -> Iterator[np.ndarray]:
        yield best
        if value < 0:
            yield uncut
        yield from _candidates(C, best, timed, threads, effort)

    for sides in candidates():
        finished = descend(exact, sides, deadline)
        if (gain := sure_gain(exact, best, finished)) > 0:
            best = finished
            value = value + gain
            yield best.copy()
        if value >= ceiling:
            return


def search(
    C: csr_array,
    start: np.ndarray | None,
    *,
    seed: int = 0,
    seconds: float | None = None,
    threads: int = 1,
    ceiling: float = math.inf,
    deadline: float = math.inf,
) -> Iterator[np.ndarray]:
    """Better and better sides, as int8 ±1. The first is `start`, or with none the cut of no edges.

    The search takes `seconds` on `threads`. By default it makes a fixed number of sweeps on one, so that a
    seed repeats exactly. It ends early at `deadline`, at a cut that reaches `ceiling`, a bound on every cut,
    and when elimination alone has solved the graph.
    """
    end = deadline if seconds is None else min(time.perf_counter() + seconds, deadline)
    first = np.ones(C.shape[0], np.int8) if start is None else start.astype(np.int8)
    yield first.copy()
    if not C.data.any():
        return
    effort = Effort(np.random.default_rng(seed), end, threading.Event())
    found = _improvements(C, first, seconds is not None, threads, ceiling, deadline, effort)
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
    list(search(ring, round_factor(ring, np.ones((ring.shape[0], 1)), 0)))


def warm_up() -> None:
    """Compile all the kernels of the rounding and the search."""
    warm_up_brief()
    annealing.warm_up()
    effort = Effort(np.random.default_rng(0), math.inf, threading.Event())
    list(TabuSearch(edges_of(_ring())).walk(effort))
    n = 4 * EASY_NODES
    for weight in (1.0, 0.1):
        complete = edges_of(csr_array(weight * (1 - np.eye(n))))
        Annealer(complete).run(np.zeros(n, np.uint32), 1, 1.0, effort)
