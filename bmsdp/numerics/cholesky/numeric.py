"""The multifrontal method: each front takes its part of the matrix and what its children leave over."""

import math
from typing import Any

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.dense import DEPTH, Worker, eliminate, team_for
from bmsdp.numerics.cholesky.fronts import (
    BLOCKS,
    HEADER,
    NONZEROS,
    SUMS,
    Front,
    Pattern,
    kept_strip_at,
    strip_at,
    strips,
)
from bmsdp.numerics.kernels.atomic import meet, read
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import load, store
from bmsdp.numerics.kernels.tiles import TILE


@inlined
def _row_at(row: int) -> int:
    return strip_at(row >> 3) + (row & 7)


@inlined
def _open(A: Any, pattern: Pattern, front: Front, F: np.ndarray, worker: Worker, stop: np.ndarray) -> None:
    """Clear a front, and enter its pivots' part of the matrix."""
    starts, indices, values, diagonal = A
    start = front.address
    first = np.int64(front.first)
    width = front.width
    team = team_for(worker, front)
    local = worker.local
    padded = TILE * strips(width)
    if worker.number >= team:
        return
    meet(stop, team)
    for i in range(worker.number, strips(padded + front.below), team):
        for at in range(start + strip_at(i) - HEADER, start + strip_at(i + 1) - HEADER):
            F[index(at)] = 0.0
        if read(stop, 0):
            return
    for i in range(front.below):
        local[index(pattern.rows[index(front.rows + i)])] = padded + i
    meet(stop, team)
    for j in range(width * worker.number // team, width * (worker.number + 1) // team):
        node = index(pattern.order[index(first + j)])
        own = start + _row_at(j)
        for q in range(starts[node], starts[node + index(1)]):
            i = pattern.position[index(indices[index(q)])] - first
            if i >= width:
                F[index(start + _row_at(local[index(first + i)]) + TILE * j)] = values[index(q)]
            else:
                # An entry of another row goes on the diagonal, to be overwritten: a branch would be slower.
                F[index(own) + index(TILE) * min(index(i), index(j))] = values[index(q)]
        F[index(own + TILE * j)] = diagonal[node]
        if read(stop, 0):
            return
    meet(stop, team)


@inlined
def _add_to_parent(pattern: Pattern, front: Front, F: np.ndarray, worker: Worker, stop: np.ndarray) -> None:
    team = team_for(worker, front)
    pivots = strips(front.width)
    parent = pattern.fronts[front.parent].address
    if worker.number >= team:
        return
    meet(stop, team)
    in_parent = pattern.in_parent[front.rows :]
    # Neighbouring strips share cache lines of the parent, so each thread takes a run of them, of equal area.
    first = np.int64(strips(front.below) * math.sqrt(worker.number / team))
    for i in range(first, np.int64(strips(front.below) * math.sqrt((worker.number + 1) / team))):
        strip = front.address + strip_at(pivots + i)
        count = min(TILE, front.below - TILE * i)
        if read(stop, 0):
            return
        source = strip + TILE * TILE * pivots
        for r in range(count):
            row = parent + _row_at(in_parent[index(TILE * i + r)])
            for at in range(-HEADER, 0, TILE):
                F[index(row + at)] += F[index(strip + r + at)]
            for j in range(TILE * i + r + 1):
                F[index(row + TILE * in_parent[index(j)])] += F[index(source + TILE * j + r)]
    meet(stop, team)


@inlined
def _record(front: Front, F: np.ndarray, tallies: np.ndarray, keep: bool) -> None:
    for i in range(front.width):
        row = front.address + _row_at(i)
        tallies[0, index(front.first + i)] = F[index(row + SUMS)]
        tallies[1, index(front.first + i)] = min(F[index(row + NONZEROS)], F[index(row + BLOCKS)] + DEPTH)
    if keep and front.kept != front.address:
        for i in range(strips(front.width) + strips(front.below)):
            source = front.address + strip_at(i)
            target = front.kept + kept_strip_at(i, front.width)
            for at in range(0, TILE * min(front.width, TILE * i + TILE), TILE):
                store(F, target + at, load(F, source + at))


@bare_kernel
def factorise(
    pattern: Pattern,
    A: tuple[np.ndarray, ...],
    F: np.ndarray,
    tallies: np.ndarray,
    keep: bool,
    task: int,
    worker: Worker,
    stop: np.ndarray,
) -> bool:
    """Do the fronts of one task; return False at a pivot that is not positive and finite, or when stopped.

    A is the row starts, columns, values and diagonal. `tallies` gets |F||F|ᵀ1, and for each row the most
    roundings that a term of its sums meets.
    """
    fronts = pattern.fronts
    last = task if task >= 0 else len(fronts) - 1
    for f in range(fronts[last].least, last + 1):
        front = fronts[f]
        parent = fronts[fronts[f].parent]
        if front.task == task:
            if front.least == f:
                _open(A, pattern, front, F, worker, stop)
            if read(stop, 0) or not eliminate(front, F, worker, stop):
                stop[0] = 1  # For the other threads.
                return False
            if worker.number == 0:
                _record(front, F, tallies, keep)
        if f < last and parent.task == task:
            if front.least == parent.least:
                _open(A, pattern, parent, F, worker, stop)
            _add_to_parent(pattern, front, F, worker, stop)
    return True
