"""Tabu search, for graphs in which large penalties stand for constraints.

From a feasible cut every single move pays a penalty, so annealing freezes before it sees the objective. Tabu
search makes the best move however much it loses, and may not undo it for a while. So the next moves repair
the constraint in the best other way.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy import uint64 as index
from scipy.sparse import coo_array, csr_array

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, zero_rows
from bmsdp.numerics.kernels.simd import fma, if_above, lanes, load, store, zeros
from bmsdp.problems.graph import Edges
from bmsdp.search.cooling import Effort
from bmsdp.search.greedy import NOISE, move
from bmsdp.search.lanes import PLACES, next_place
from bmsdp.search.packed import from_sides

# A move stays tabu for a random number of moves, up to the walk's tenure. With less than this, walks cycle.
_LEAST_TENURE = 8
# With a longer tenure, a constraint that few nodes can repair stays broken.
_MOST_TENURE = 64
# The moves for each node in the first walk, which is enough to tell whether tabu search suits a graph.
_FIRST_MOVES = 10
# Each walk is this many times as long as the one before.
_GROWTH = 1.25
# Beyond this many moves for each node, more walks do better than longer ones.
_MOST_MOVES = 100
# A walk from the best cut first moves this share of the nodes at random.
_SHAKEN = 0.05
# What it costs to begin and end a walk, in visits to weights.
_WALK_WORK = 500_000
# Nodes and weights that are visited between looks at the clock: a few milliseconds' work.
_CALL_WORK = 4_000_000


@bare_kernel
def _walk(
    C: Sparse,
    work: np.ndarray,
    noise: np.ndarray,
    steps: tuple[int, int],
    tenure: int,
    state: Any,
    lead: float,
) -> float:
    """Make the moves from one step to another. `lead`, which is returned, is the best cut's over the current.

    The rows of `work` are the sides, the fields, the step at which each node is free, the best sides, and
    scratch space. `noise` breaks ties.
    """
    sides = work[0]
    fields = work[1]
    free_at = work[2]
    best = work[3]
    scratch = work[4]
    block = lanes(work)
    for step in range(steps[0], steps[1]):
        state, place = next_place(state)
        most = zeros(work) - np.inf
        where = zeros(work)
        for at in range(0, len(sides), block):
            gains = fma(load(sides, at), load(fields, at), load(noise, place + index(at)))
            gains = if_above(load(free_at, at), step, -np.inf, gains)
            where = if_above(gains, most, at, where)
            most = if_above(gains, most, gains, most)
        store(scratch, 0, most)
        lane = 0
        for other in range(1, block):
            if scratch[other] > scratch[lane]:
                lane = other
        store(scratch, 0, where)
        i = np.int64(scratch[lane]) + lane
        gain = sides[i] * fields[i]
        if lead < 0 and gain <= 0:
            lead = 0.0
            for at in range(0, len(sides), block):
                store(best, at, load(sides, at))
        lead -= gain
        move(C, i, sides, fields)
        state, place = next_place(state)
        free_at[i] = step + 2 + np.int64(place) * tenure // PLACES
    return lead


class TabuSearch:
    """Walks on one graph, which threads may share. `best` is the weight of their best cut."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        self._moves = float(_FIRST_MOVES * edges.nodes)
        self._best_sides = np.ones(edges.nodes)
        self._best_tenure = 0
        self._move_work = edges.nodes // 4 + 2 * len(edges.w) // edges.nodes + 32
        self.best = -math.inf
        self.walks = 0

    @property
    def work(self) -> float:
        """The cost of the next walk, as the number of weights that a sweep in lanes visits in that time."""
        return _WALK_WORK + self._moves * self._move_work

    @cached_property
    def _matrix(self) -> tuple[csr_array, Sparse]:
        n, u, v, w = self._edges
        half = coo_array((w, (u, v)), shape=(n, n)).tocsr()
        C = csr_array(half + half.T)
        return C, for_kernels(C)

    def _start(self, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """The sides and the tenure of a walk: as often random as those that have done best."""
        is_fresh = not self._best_tenure or rng.random() < 0.5
        moved = rng.random(self._edges.nodes) < (0.5 if is_fresh else _SHAKEN)
        tenure = self._best_tenure
        if not tenure or rng.random() < 0.5:
            tenure = int(_LEAST_TENURE * (_MOST_TENURE / _LEAST_TENURE) ** rng.random())
        return np.where(moved, -self._best_sides, self._best_sides), min(tenure, self._edges.nodes // 2)

    def walk(self, effort: Effort) -> Iterator[np.ndarray]:
        """Make one walk, and yield its best cut in every lane if no walk has found as good a one."""
        C, rows = self._matrix
        n = self._edges.nodes
        sides, tenure = self._start(effort.rng)
        work = zero_rows(5, n)
        work[0, :n] = work[3, :n] = sides
        work[1, :n] = fields = C @ sides
        work[2, n:] = np.inf
        noise = NOISE * np.abs(fields).mean() * effort.rng.random(PLACES + work.shape[1])
        moves = int(self._moves)
        self._moves = min(_GROWTH * self._moves, _MOST_MOVES * n)
        batch = _CALL_WORK // self._move_work + 1
        lead = 0.0
        for first in range(0, moves, batch):
            state = np.uint64(effort.rng.bit_generator.random_raw())
            lead = _walk(rows, work, noise, (first, min(first + batch, moves)), tenure, state, lead)
            if effort.is_spent():
                break
        sides = work[0 if lead < 0 else 3, :n]
        weight = (C.data.sum() - sides @ (C @ sides)) / 4
        self.walks += 1
        if weight > self.best:
            self.best = weight
            self._best_sides = sides
            self._best_tenure = tenure
            yield from_sides(sides)
