"""Sparse Cholesky factorisations of one symmetric matrix under changing diagonals."""

import math
import time
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.dense import Worker, new_worker
from bmsdp.numerics.cholesky.fronts import TOP, Pattern, place
from bmsdp.numerics.cholesky.numeric import factorise
from bmsdp.numerics.cholesky.ordering.choice import DENSE_NODES, choose_pattern
from bmsdp.numerics.cholesky.substitution import substitute
from bmsdp.numerics.cholesky.symbolic import kernel_arrays
from bmsdp.numerics.kernels.atomic import new_signals
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.numerics.kernels.tiles import TILE
from bmsdp.numerics.kernels.watch import together, watched
from bmsdp.numerics.roundoff import UNDERFLOW, gamma
from bmsdp.system.machine import memory_limit

# The factor's share of a run's memory. The rest is for the graph, the point and their copies.
_MEMORY_SHARE = 0.5
# A factor of up to this many entries, beyond twice the fronts' own, is stored in no time worth saving.
_CHEAP_TO_KEEP = 2**20
# Operations that are worth starting a thread for.
_THREAD_COST = 5e7
# About this many take as long as ordering one entry, which is how `watched` counts work.
_ENTRY_COST = 3e4
# Subtrees for each thread: enough to even out their loads.
_TASKS = 4
# A large factorisation runs at this share of the rate of one that fits the cache.
_BEYOND_CACHE = 0.75


class FactorTooLarge(MemoryError):
    """The analysis shows that the factor would not fit."""


def _aligned(size: int) -> np.ndarray:
    memory = np.empty(size + TILE)
    return memory[-memory.ctypes.data // 8 % TILE :][:size]


class Cholesky:
    """Factors A + Diag(d) for a symmetric A with no diagonal, whose pattern is analysed once.

    A must not change afterwards. The analysis of `like` is reused if its matrix has A's pattern. A proof
    needs no factor, so a `frugal` one stores a large factor only from the first solve on, and is too large
    only if the fronts that it works on are. Whatever meets its deadline raises TimeoutError.
    """

    pattern: Pattern
    workspace: int  # The doubles that a factorisation needs,
    entries: int  # and with the factor.

    def __init__(
        self,
        A: csr_array,
        memory_bytes: float | None = None,
        deadline: float = math.inf,
        *,
        frugal: bool = False,
        like: "Cholesky | None" = None,
    ) -> None:
        self._allowed = _MEMORY_SHARE * memory_limit(memory_bytes) / 8
        starts, indices, _ = self._A = kernel_arrays(A)
        if like and np.array_equal(starts, like._A[0]) and np.array_equal(indices, like._A[1]):
            pattern: Pattern | None = like.pattern._replace(fronts=like.pattern.fronts.copy())
        else:
            pattern = choose_pattern((starts, indices), self._allowed, deadline)
        if pattern is not None:
            self.pattern = pattern
            self._allowed -= len(pattern.rows)
            self._place(0)
        if pattern is None or (self.workspace if frugal else self.entries) > self._allowed:
            allowed = _MEMORY_SHARE * memory_limit(memory_bytes)
            raise FactorTooLarge(f"the Cholesky factor would take over {allowed / 1e9:.3g} GB")
        self.order: np.ndarray = pattern.order
        self.can_solve = self.entries <= self._allowed
        self._keep = not frugal or self.entries <= min(self._allowed, 2 * self.workspace + _CHEAP_TO_KEEP)
        # The time of one `factor`, in the operations of a dense product.
        self.cost = float(pattern.fronts["cost"][-1])
        self._F = np.empty(0)
        self._tallies = np.empty((2, len(self.order)))
        self._alone = new_worker(len(self.order))

    def _place(self, tasks: int) -> None:
        fronts = self.pattern.fronts
        self._tasks = tasks
        self.workspace, self.entries = place(fronts, tasks, np.empty((len(fronts), 2), np.int64))

    def factor(self, diagonal: np.ndarray, deadline: float = math.inf, threads: int = 1) -> bool:
        """Whether the factorisation runs to its end with positive, finite pivots.

        Then the whole factor is finite, since every entry's square is taken from a pivot.
        """
        diagonal = np.array(diagonal, np.float64)
        team = max(1, min(threads, int(self.cost / _THREAD_COST)))
        if diagonal.shape != self.order.shape:
            raise ValueError("the diagonal does not have the matrix's size")
        self._last = diagonal, deadline, threads
        for tasks in (_TASKS * team if team > 1 else 0, 0):
            if tasks != self._tasks:
                self._place(tasks)
            if (size := self.entries if self._keep else self.workspace) <= self._allowed:
                break
        if len(self._F) < size:
            self._F = np.empty(0)  # The old and the new may not fit together.
            self._F = _aligned(size)
        job = self.pattern, (*self._A, diagonal), self._F, self._tallies, self._keep
        if team > 1:
            return self._factor_together(job, team, deadline)
        return watched(factorise, (*job, TOP, self._alone), deadline, self.cost / _ENTRY_COST)

    def _factor_together(self, job: tuple[Any, ...], team: int, deadline: float) -> bool:
        """First whole subtrees, one thread each, and then every front above them."""
        fronts = self.pattern.fronts
        n = len(self.order)
        roots = np.flatnonzero(fronts["task"] == np.arange(len(fronts)))
        waiting = roots[np.argsort(fronts["cost"][roots])].tolist()

        def do_subtrees(worker: Worker, stop: np.ndarray) -> bool:
            with suppress(IndexError):  # None is left.
                while factorise(*job, waiting.pop(), worker, stop):
                    pass
            return not stop[0]

        if not all(together(do_subtrees, [(new_worker(n),) for _ in range(team)], deadline)):
            return False
        return all(together(factorise, [(*job, TOP, new_worker(n, k, team)) for k in range(team)], deadline))

    def margins(self) -> np.ndarray:
        """After a successful `factor`, an r such that A + Diag(d + r) ⪰ 0 holds exactly."""
        n = len(self.order)
        sums, roundings = self._tallies
        computed = gamma(roundings + 2) * sums + UNDERFLOW * n * (n + sums.max())
        return (computed * (1 + gamma(2 * n + 16))).take(self.pattern.position)

    def solve(self, B: np.ndarray) -> np.ndarray:
        """(A + Diag(d))⁻¹B."""
        if not self.can_solve:
            raise FactorTooLarge("the Cholesky factor does not fit in memory")
        if not self._keep:
            self._keep = True
            self.factor(*self._last)
        rows = zero_rows(*B.shape)
        B.take(self.order, axis=0, out=rows[:, : B.shape[1]], mode="clip")
        blocks = _aligned(rows.shape[1] * self._tallest).reshape(-1, TILE * self._tallest)
        substitute(self.pattern, self._F, rows, blocks)
        return rows.take(self.pattern.position, axis=0)[:, : B.shape[1]]

    @cached_property
    def _tallest(self) -> int:
        fronts = self.pattern.fronts
        return int(np.max(fronts["width"] + fronts["below"])) + 2 * TILE


@cache
def operation_rate() -> float:
    """The `cost` that one thread of this machine gets through in a second, measured in a millisecond."""
    n = DENSE_NODES
    quickest = math.inf
    cholesky = Cholesky(csr_array((n, n)))
    job = (*cholesky._A, np.ones(n)), _aligned(cholesky.entries), cholesky._tallies, False
    never = new_signals()  # `factor` would raise after Ctrl-C.
    for _ in range(6):
        began = time.perf_counter()
        factorise(cholesky.pattern, *job, TOP, cholesky._alone, never)
        quickest = min(quickest, time.perf_counter() - began)
    return _BEYOND_CACHE * cholesky.cost / quickest


def warm_up() -> None:
    """Compile, or load, the kernels of a factorisation."""
    Cholesky(csr_array((1, 1))).factor(np.ones(1))
