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
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, zero_rows
from bmsdp.numerics.kernels.simd import fma, if_above, lanes, load, store, zeros
from bmsdp.problems.exact import adjacency_matrix
from bmsdp.problems.graph import Edges
from bmsdp.search.cooling import Effort
from bmsdp.search.greedy import NOISE, move
from bmsdp.search.lanes import PLACES, next_place
from bmsdp.search.packed import from_sides

# A move stays tabu for a random number of moves, up to the walk's tenure, which is drawn from this range.
# With less, walks cycle, and with more, a constraint that few nodes can repair stays broken.
_TENURES = (8, 20)
# The moves of a walk, for each node. More walks do as well as longer ones.
_MOVES = 20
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
    """Walks on one graph, which threads may share. `best` is the weight of their best cut.

    `work` is the cost of a walk, as the number of weights that a sweep in lanes visits in that time.
    """

    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        self._move_work = edges.nodes // 4 + 2 * len(edges.w) // edges.nodes + 32
        self.work = _WALK_WORK + _MOVES * edges.nodes * self._move_work
        self.best = -math.inf
        self.walks = 0

    @cached_property
    def _matrix(self) -> tuple[csr_array, Sparse]:
        C = adjacency_matrix(*self._edges)
        return C, for_kernels(C)

    def walk(self, effort: Effort) -> Iterator[np.ndarray]:
        """Walk from a random cut, and yield the best in every lane if no walk has found as good a one."""
        C, rows = self._matrix
        n = self._edges.nodes
        sides = effort.rng.choice([-1.0, 1.0], n)
        tenure = min(int(effort.rng.integers(*_TENURES)), n // 2)
        work = zero_rows(5, n)
        work[0, :n] = work[3, :n] = sides
        work[1, :n] = fields = C @ sides
        work[2, n:] = np.inf
        noise = NOISE * np.abs(fields).mean() * effort.rng.random(PLACES + work.shape[1])
        moves = _MOVES * n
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
            yield from_sides(sides)
