"""Threads that run one kernel together, each on its share of every colour."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.atomic import new_signals
from bmsdp.numerics.kernels.rows import zero_rows

# A row costs as much as this many of its entries, beside them.
ROW_COST = 6
# The rows that a sweep moves together. A kernel has scratch space for three times as many.
SPAN = 64
# With fewer entries than this for each thread and colour, passing rows between cores does not pay.
_LEAST_SHARE = 20_000


class Member(NamedTuple):
    """What a kernel is told of its thread."""

    team: int  # The number of threads.
    shares: np.ndarray  # The first row and the end of its share of each colour.
    scratch: np.ndarray
    signals: np.ndarray


class Team:
    """Up to `threads` threads for a matrix in colour order."""

    def __init__(self, C: csr_array, colour_starts: np.ndarray, threads: int) -> None:
        work = C.indptr + ROW_COST * np.arange(C.shape[0] + 1)
        at_colours = work[colour_starts]
        self.size = max(1, min(threads, int(work[-1]) // (_LEAST_SHARE * (len(colour_starts) - 1))))
        goals = at_colours[:-1] + np.outer(np.arange(self.size + 1), np.diff(at_colours)) // self.size
        cuts = np.searchsorted(work, goals)
        self._shares = [np.ascontiguousarray(cuts[k : k + 2].T) for k in range(self.size)]
        self._pool = ThreadPoolExecutor(self.size)  # It starts no thread until it is given work.
        self._scratch = np.empty((0, 0))

    def run(self, kernel: Callable[..., float], Y: np.ndarray, *others: Any) -> float:
        """The sum of kernel(Y, *others, member) over the members. The calling thread is the first."""
        if (self._scratch.shape[1], self._scratch.dtype) != (3 * SPAN * Y.shape[1], Y.dtype):
            self._scratch = zero_rows(self.size, 3 * SPAN * Y.shape[1], Y.dtype)
        signals = new_signals()
        members = [Member(self.size, self._shares[k], self._scratch[k], signals) for k in range(self.size)]
        try:
            calls = [self._pool.submit(kernel, Y, *others, member) for member in members[1:]]
            return kernel(Y, *others, members[0]) + sum(call.result() for call in calls)
        finally:
            signals[0] = 1  # After Ctrl-C, nobody is to wait for this thread.
