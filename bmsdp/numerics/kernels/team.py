"""Threads that run one kernel together, each on its share of every colour.

The calling thread leads. The others stay inside the kernel and spin between batches: waking a core that has
gone to sleep can take longer than a batch.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.atomic import increment, wait_until
from bmsdp.numerics.kernels.jit import inlined
from bmsdp.numerics.kernels.rows import zero_rows

# A row costs as much as this many of its entries, beside them.
ROW_COST = 6
# The rows that a sweep moves together. A kernel has scratch space for three times as many.
SPAN = 64
# The most steps in one call of a kernel.
LONGEST_BATCH = 1000
# With fewer entries than this for each thread and colour, passing rows between cores does not pay.
_LEAST_SHARE = 20_000
# The index of the barrier's counter, which has a cache line to itself.
_ARRIVALS = 0
# The index of the number of batches begun.
_BATCHES = 16
# The index of the number of steps in the current batch.
_STEPS = 17


class Member(NamedTuple):
    """What a kernel is told of its thread."""

    number: int  # The leader's is 0.
    shares: np.ndarray  # The first row and the end of its share of each colour.
    scratch: np.ndarray
    momenta: np.ndarray  # Of the batch's steps.
    counters: np.ndarray
    results: np.ndarray  # One for each member.


@inlined
def begin_batch(member: Member, done: int) -> bool:
    """Whether there is another batch for this call, which has had `done` of them."""
    if member.number > 0:
        wait_until(member.counters, _BATCHES, done + 1)
    elif done == 0:
        increment(member.counters, _BATCHES)
    else:
        return False
    return member.counters[_STEPS] > 0


@inlined
def batch_steps(member: Member) -> int:
    """The number of steps in the current batch."""
    return member.counters[_STEPS]


@inlined
def wait_for_all(member: Member) -> None:
    """Return once every member has called this as often."""
    size = len(member.results)
    if size > 1:
        wait_until(member.counters, _ARRIVALS, (increment(member.counters, _ARRIVALS) // size + 1) * size)


class Team:
    """Up to `threads` threads for a matrix in colour order."""

    def __init__(self, C: csr_array, colour_starts: np.ndarray, threads: int) -> None:
        work = C.indptr + ROW_COST * np.arange(C.shape[0] + 1)
        at_colours = work[colour_starts]
        self.size = max(1, min(threads, int(work[-1]) // (_LEAST_SHARE * (len(colour_starts) - 1))))
        goals = at_colours[:-1] + np.outer(np.arange(self.size + 1), np.diff(at_colours)) // self.size
        cuts = np.searchsorted(work, goals)
        self._shares = [np.ascontiguousarray(cuts[k : k + 2].T) for k in range(self.size)]
        self._job: tuple[Any, ...] = ()
        self._members: list[Member] = []

    def run(self, kernel: Callable[..., None], momenta: np.ndarray, Y: np.ndarray, *others: Any) -> float:
        """A batch of kernel(Y, *others, member), with a step for each momentum; the sum of its results."""
        job = kernel, Y, *others
        if list(map(id, job)) != list(map(id, self._job)):
            self._start(job)
        leader = self._members[0]
        leader.momenta[: len(momenta)] = momenta
        leader.counters[_STEPS] = len(momenta)
        kernel(Y, *others, leader)
        return float(leader.results.sum())

    def _start(self, job: tuple[Any, ...]) -> None:
        self.close()
        kernel, Y, *others = self._job = job
        shared = np.empty(LONGEST_BATCH), np.zeros(32, np.int64), np.empty(self.size)
        scratch_shape = 3 * SPAN, Y.shape[1]
        self._members = [
            Member(number, shares, zero_rows(*scratch_shape, Y.dtype).reshape(-1), *shared)
            for number, shares in enumerate(self._shares)
        ]
        for member in self._members[1:]:
            threading.Thread(target=kernel, args=(Y, *others, member), daemon=True).start()

    def close(self) -> None:
        """Let the other threads end. The next batch starts new ones."""
        if self._members:
            counters = self._members[0].counters
            counters[_STEPS] = 0
            counters[_BATCHES] += 1
        self._job = ()
        self._members = []
