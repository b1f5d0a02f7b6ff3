"""One factorisation on several threads: first whole subtrees, one thread each, and then every front above."""

from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from bmsdp.numerics.cholesky.fronts import TOP, Pattern
from bmsdp.numerics.cholesky.numeric import factorise
from bmsdp.numerics.cholesky.worker import new_worker
from bmsdp.numerics.kernels.watch import together


def factorise_together(pattern: Pattern, job: tuple[Any, ...], team: int, deadline: float) -> bool:
    """What `factorise(pattern, *job, ...)` gives for the whole tree."""
    fronts = pattern.fronts
    n = len(pattern.order)
    roots = np.flatnonzero(fronts["task"] == np.arange(len(fronts)))
    waiting = deque(roots[np.argsort(fronts["cost"][roots])].tolist())
    meetings = np.zeros(8 * team + 8, np.int64)

    def do_subtrees(stop: np.ndarray) -> bool:
        worker = new_worker(n, 0, 1, meetings)
        with suppress(IndexError):  # None is left.
            while factorise(pattern, *job, waiting.pop(), worker, stop):
                pass
            stop[0] = 1
        return not stop[0]

    def share_the_top(number: int, stop: np.ndarray) -> bool:
        passed = False
        try:
            passed = factorise(pattern, *job, TOP, new_worker(n, number, team, meetings), stop)
        finally:
            if not passed:  # Nobody is to wait for this thread again.
                stop[0] = 1
                meetings[0] = 2**62
        return passed

    if not all(together(do_subtrees, [()] * team, deadline)):
        return False
    return all(together(share_the_top, [(number,) for number in range(team)], deadline))
