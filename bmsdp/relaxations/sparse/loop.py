"""Tightening in stages of growing length. Each ends with an estimate, cuts, and perhaps a proof."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.judge.best import Best
from bmsdp.kernels.blas import blas_threads
from bmsdp.relaxations.sparse.history import History
from bmsdp.relaxations.sparse.proving import Proofs
from bmsdp.relaxations.sparse.relaxation import STEPS, Dual, Relaxation
from bmsdp.relaxations.sparse.rounding import offer_cuts
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import is_past
from bmsdp.system.machine import memory_limit

# A stage has this many rounds, or this share of all before it if that is more.
_LEAST_ROUNDS, _STAGE_SHARE = 4, 0.3
# Steps of a polish: the least, their share of the stage's, and the factor for one that may be the last.
_LEAST_POLISH, _POLISH_SHARE, _LAST_POLISH = 120, 0.3, 4
# Proofs on the way get this share of the time.
_PROOF_SHARE = 0.15
# The end is kept for the last polish and proof: this share of the time, and this many times a proof's.
_END_SHARE, _END_PROOFS = 0.05, 1.3
# New edges or columns first unsettle the multipliers, so they need time for this many rounds.
_ROUNDS_TO_ADAPT = 6
# The rank grows by the first factor when it is too low, and by the second when new edges are allowed.
_WIDENING, _WIDENING_FOR_TRIANGLES = 1.3, 2.0
# A lower penalty steadies the multipliers and slows the point. It goes down to this, and there at the end.
_LEAST_PENALTY = 0.15
# For each entry of the factor: the point and the polish in single precision, and the judge's copies.
_BYTES_PER_ENTRY = 64


class Tightened(NamedTuple):
    """The last point, and whether more time would have been used."""

    Y: np.ndarray
    is_out_of_time: bool


class _Tightening:
    def __init__(self, best: Best, Y: np.ndarray, options: Options, deadline: float) -> None:
        self._best, self._deadline, self._rng = best, deadline, np.random.default_rng(options.seed)
        self._started = self._proved_at = time.perf_counter()
        self._proofs, self._history = Proofs(best, options, deadline), History(best, deadline < math.inf)
        self._relaxation = Relaxation(best.C, Y, seed=options.seed)
        self._core: np.ndarray | None = None
        self._polish, self._round_seconds = _LEAST_POLISH, 0.0
        affordable = memory_limit(options.memory_bytes) / (2 * _BYTES_PER_ENTRY * len(Y))
        self._most_rank = int(min(affordable, len(Y) + 15)) // 16 * 16

    def _last_call(self, rounds: int = 0) -> float:
        """The latest time at which this many rounds can start before the last polish and proof."""
        if self._deadline == math.inf:
            return math.inf
        whole = self._deadline - self._started
        kept = min(_END_SHARE * whole + _END_PROOFS * self._proofs.seconds, 0.6 * whole)
        return self._deadline - kept - rounds * self._round_seconds

    def _advance(self, rounds: int) -> bool:
        """Whether there was time for them all. None is cut short: that leaves its multipliers far off."""
        for _ in range(rounds):
            started = time.perf_counter()
            if is_past(self._last_call(2)):
                return False
            self._relaxation.advance(self._core, self._deadline)
            self._round_seconds = time.perf_counter() - started
        return True

    def _prove(self, dual: Dual) -> None:
        leaf = self._best.leaf
        if (leaf is None or dual.value < leaf.bound) and not is_past(self._deadline):
            self._proofs.offer(dual)
            self._proved_at = time.perf_counter()

    def _is_proof_due(self, may_be_last: bool) -> bool:
        now, seconds = time.perf_counter(), self._proofs.seconds
        if now + 2 * seconds > self._last_call():
            return False
        return may_be_last or seconds < _PROOF_SHARE * (now - self._proved_at + seconds)

    def _widen(self, factor: float) -> None:
        rank = min(int(factor * self._relaxation.point.rank), self._most_rank)
        if rank > self._relaxation.point.rank:
            self._relaxation.widen(rank)

    def _adapt(self, wants_triangles: bool) -> None:
        history, relaxation = self._history, self._relaxation
        relaxation.penalty = min(max(relaxation.penalty * history.penalty_factor(), _LEAST_PENALTY), 1.0)
        if is_past(self._last_call(_ROUNDS_TO_ADAPT)):
            return
        if wants_triangles:
            self._core = self._proofs.afford_core()
            history.begin_triangles()
            self._widen(_WIDENING_FOR_TRIANGLES)
        elif history.has_large_loss() and relaxation.point.is_full():
            self._widen(_WIDENING)

    def _stage(self) -> bool:
        """Whether another should follow."""
        best, history, relaxation = self._best, self._history, self._relaxation
        rounds = max(_LEAST_ROUNDS, int(_STAGE_SHARE * relaxation.rounds))
        self._polish = max(_LEAST_POLISH, int(_POLISH_SHARE * rounds * STEPS))
        if not self._advance(rounds):
            return False
        dual = relaxation.dual(self._polish, self._last_call())
        tries = rounds if history.is_near_the_cut(dual.value) else 1
        offer_cuts(best, relaxation, tries, self._rng, self._last_call())
        if best.is_closed:
            return False
        history.add(relaxation.lagrangian(), dual.value)
        wants_triangles = self._core is None and history.are_cycles_spent()
        may_be_last = dual.value < best.target or (wants_triangles and history.is_near_the_cut(dual.value))
        longer = relaxation.dual(_LAST_POLISH * self._polish, self._last_call()) if may_be_last else dual
        if self._is_proof_due(may_be_last):
            self._prove(longer)
        if best.is_closed or history.has_stalled():
            return False
        self._adapt(wants_triangles)
        return True

    def _finish(self) -> None:
        relaxation = self._relaxation
        relaxation.penalty = _LEAST_PENALTY
        if not is_past(self._last_call() - self._round_seconds / 2):
            relaxation.descend(self._deadline)
        left = self._deadline - time.perf_counter()
        latest = self._deadline - min(_END_PROOFS * self._proofs.seconds, 0.85 * left)
        self._prove(relaxation.dual(_LAST_POLISH * self._polish, latest))

    def run(self) -> Tightened:
        while self._stage():
            pass
        is_out_of_time = is_past(self._last_call(2))
        if self._relaxation.rounds and not (self._best.is_closed or is_past(self._deadline)):
            self._finish()
        if not (self._best.is_closed or is_past(self._deadline)):
            offer_cuts(self._best, self._relaxation, 2, self._rng, self._deadline)
        return Tightened(self._relaxation.point.Y, is_out_of_time)


def tighten(best: Best, Y: np.ndarray, options: Options, deadline: float = math.inf) -> Tightened:
    """Offer `best` lower bounds and heavier cuts, starting from the plain relaxation's factor Y.

    This returns its last point when they meet, when progress has stopped, or at the deadline.
    """
    if best.C.nnz and not (best.is_closed or is_past(deadline)):
        try:
            with blas_threads(options.threads):
                return _Tightening(best, Y, options, deadline).run()
        except TimeoutError:
            return Tightened(Y, True)
    return Tightened(Y, is_past(deadline))


def warm_up() -> None:
    """Compile, or load, the kernels of the relaxation."""
    Relaxation(csr_array(1.0 - np.eye(3)), np.eye(3)).advance(np.arange(3))
