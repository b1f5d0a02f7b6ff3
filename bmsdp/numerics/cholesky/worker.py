"""A thread of the factorisation: its scratch space, and its meetings with the others."""

from typing import NamedTuple

import numpy as np

from bmsdp.numerics.cholesky.fronts import Front
from bmsdp.numerics.kernels.atomic import increment, wait_until
from bmsdp.numerics.kernels.jit import inlined
from bmsdp.numerics.kernels.tiles import TILE

# Strips of pivots that are eliminated together: two rows of as many tiles fit the first-level cache.
BLOCK = 16
# A front of fewer rows is done sooner by one thread than by all.
_SHARED_ROWS = 200


class Worker(NamedTuple):
    """What the kernel is told of its thread."""

    number: int
    team: int
    meetings: np.ndarray  # The arrivals of all threads; then, a cache line apart, those of each.
    local: np.ndarray  # For a row of the factor, its row in the front that is being opened.
    column_sums: np.ndarray


def new_worker(rows: int, number: int, team: int, meetings: np.ndarray) -> Worker:
    """With scratch space for a matrix of this size."""
    return Worker(number, team, meetings, np.empty(rows, np.int32), np.empty(BLOCK * TILE * TILE))


@inlined
def meet(worker: Worker, team: int) -> None:
    """Return once all of the team have called this as often."""
    if team > 1:
        increment(worker.meetings, 0)
        wait_until(worker.meetings, 0, team * (increment(worker.meetings, 8 * worker.number + 8) + 1))


@inlined
def team_for(worker: Worker, front: Front) -> int:
    """The threads that work on a front are the first this many."""
    return worker.team if front.width + front.below >= _SHARED_ROWS else 1
