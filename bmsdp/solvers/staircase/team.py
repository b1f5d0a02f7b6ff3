"""Threads that run one kernel together, each on its share of every colour."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.linalg.rows import zero_rows
from bmsdp.linalg.simd import BLOCK_BYTES

# What a kernel is told of its thread: the first and last row of its share of each colour, its scratch space,
# the barrier's counter, and the size of the team.
Member = tuple[np.ndarray, np.ndarray, np.ndarray, int]

# A row costs as much as this many of its entries, beside them.
ROW_COST = 6
# With fewer entries than this for each thread and colour, passing rows between cores does not pay.
_LEAST_SHARE = 12_000


class Team:
    """Up to `threads` threads for a matrix in colour order."""

    def __init__(self, C: csr_array, colour_starts: np.ndarray, threads: int) -> None:
        work = C.indptr + ROW_COST * np.arange(C.shape[0] + 1)
        at_colours = work[colour_starts]
        self.size = max(1, min(threads, int(work[-1]) // (_LEAST_SHARE * (len(colour_starts) - 1))))
        goals = at_colours[:-1] + np.outer(np.arange(self.size + 1), np.diff(at_colours)) // self.size
        cuts = np.searchsorted(work, goals)
        self._shares = [np.ascontiguousarray(cuts[k : k + 2].T) for k in range(self.size)]
        self._pool = ThreadPoolExecutor(self.size) if self.size > 1 else None

    def run(self, kernel: Callable[..., float], Y: np.ndarray, *arguments: Any) -> float:
        """The sum of kernel(*arguments, member) over the members, with scratch space to suit Y."""
        block, arrivals = BLOCK_BYTES // Y.itemsize, np.zeros(1, np.int64)

        def work(shares: np.ndarray) -> float:
            scratch = zero_rows(4 * block, Y.shape[1], Y.dtype).reshape(-1)
            if self._pool is not None:
                gate.wait()
            return kernel(*arguments, (shares, scratch, arrivals, self.size))

        if self._pool is None:
            return work(self._shares[0])
        # No thread enters the kernel unless all do: after Ctrl-C it would wait there for ever.
        gate = threading.Barrier(self.size)
        try:
            parts = [self._pool.submit(work, shares) for shares in self._shares]
        except BaseException:
            gate.abort()
            raise
        return sum(part.result() for part in parts)

    def close(self) -> None:
        """Let the threads end."""
        if self._pool is not None:
            self._pool.shutdown(wait=False)
