"""Tightening a whole graph in ever longer stages. Each ends with cuts, and perhaps a proof."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.cuts import offer_cuts
from bmsdp.exact.relaxations.sparse.progress import Progress
from bmsdp.exact.relaxations.sparse.proving import Proofs
from bmsdp.exact.relaxations.sparse.relaxation import ROUND_STEPS, Dual, Relaxation
from bmsdp.exact.searching import SearchBeside
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past
from bmsdp.system.machine import memory_limit

# A stage has this share of all the rounds before it, so three stages double the work.
_STAGE_SHARE = 0.3
# The first stages have this many rounds.
_LEAST_ROUNDS = 4
# A polish has this share of its stage's steps.
_POLISH_SHARE = 0.3
# It has at least this many steps.
_LEAST_POLISH_STEPS = 120
# A polish for what may be the last proof is this many times as long.
_LAST_POLISH_FACTOR = 4
# Proofs on the way get this share of the time.
_PROOF_SHARE = 0.15
# This share of the time is reserved for the last polish.
_LAST_POLISH_SHARE = 0.05
# The last proof is given this many times the time that the one before it took.
_LAST_PROOF_FACTOR = 1.3
# The two together reserve no more than this share of the time.
_MOST_RESERVED = 0.6
# However long a proof takes, the last polish keeps this share of what is then left.
_LEAST_POLISH_SHARE = 0.15
# New edges or columns first unsettle the multipliers, so they need time for this many rounds.
_ROUNDS_TO_ADAPT = 6
# The rank grows by this factor when it is too low.
_RANK_GROWTH = 1.3
# A lower penalty steadies the multipliers and slows the factor. This is the factor on it at the end.
_LAST_PENALTY = 0.15
# For each entry of the factor: the iterate and its polish in single precision, and the judge's copies.
_BYTES_PER_ENTRY = 64


class Tightened(NamedTuple):
    """The last factor and inequalities, and whether more time would have been used."""

    Y: np.ndarray
    inequalities: Inequalities
    is_out_of_time: bool


def tighten(
    best: Best, Y: np.ndarray, options: Options, deadline: float, *, cliques_follow: bool
) -> Tightened:
    """Offer `best` lower bounds and heavier cuts, starting from the plain relaxation's factor Y.

    This returns when they meet, when progress has stalled, or at the deadline. If `cliques_follow`, it also
    returns once the graph's own cycles are exhausted.
    """
    if best.C.nnz == 0 or best.is_closed or is_past(deadline):
        return Tightened(Y, Inequalities(), is_past(deadline))
    try:
        with blas_threads(options.threads):
            return _Tightening(best, Y, options, deadline, cliques_follow).run()
    except TimeoutError:
        return Tightened(Y, Inequalities(), True)


def warm_up() -> None:
    """Compile, or load, the kernels of the relaxation."""
    Relaxation(csr_array(1.0 - np.eye(3)), np.eye(3)).advance(np.arange(3))


class _Tightening:
    def __init__(
        self, best: Best, Y: np.ndarray, options: Options, deadline: float, cliques_follow: bool
    ) -> None:
        self._best = best
        self._cliques_follow = cliques_follow
        self._search = SearchBeside(best, options)
        self._deadline = deadline
        self._rng = np.random.default_rng(options.seed)
        self._started = self._proved_at = time.perf_counter()
        self._proofs = Proofs(best, options, deadline)
        self._progress = Progress(best, has_budget=deadline < math.inf)
        self._relaxation = Relaxation(best.C, Y, seed=options.seed)
        self._triangle_nodes: np.ndarray | None = None
        self._polish_steps = _LEAST_POLISH_STEPS
        self._round_seconds = 0.0
        affordable = memory_limit(options.memory_bytes) / (2 * _BYTES_PER_ENTRY * len(Y))
        self._most_rank = int(min(affordable, len(Y) + 15)) // 16 * 16  # In whole blocks of columns.

    def run(self) -> Tightened:
        while self._stage():
            pass
        is_out_of_time = is_past(self._latest_start(2))
        if self._relaxation.rounds and not self._is_over():
            self._last_proof()
        if not self._is_over():
            self._offer_cuts(2, self._deadline)
        return Tightened(self._relaxation.factor.Y, self._relaxation.inequalities(), is_out_of_time)

    def _stage(self) -> bool:
        """Returns whether another stage should follow."""
        best = self._best
        progress = self._progress
        relaxation = self._relaxation
        rounds = max(_LEAST_ROUNDS, int(_STAGE_SHARE * relaxation.rounds))
        self._polish_steps = max(_LEAST_POLISH_STEPS, int(_POLISH_SHARE * rounds * ROUND_STEPS))
        if not self._advance(rounds):
            return False
        dual = relaxation.polished(self._polish_steps, self._latest_start())
        tries = rounds if progress.is_near_the_cut(dual.value) else 1
        self._offer_cuts(tries, self._latest_start())
        if self._deadline < math.inf:  # Otherwise a seed repeats the cut.
            self._search.take_share(self._latest_start())
        if best.is_closed:
            return False

        progress.add_stage(relaxation.lagrangian(), dual.value)
        wants_triangles = self._triangle_nodes is None and progress.are_cycles_exhausted()
        may_be_last = dual.value < best.target or (wants_triangles and progress.is_near_the_cut(dual.value))
        if may_be_last:
            dual = relaxation.polished(_LAST_POLISH_FACTOR * self._polish_steps, self._latest_start())
        if self._is_proof_due(may_be_last):
            self._prove(dual)
        hands_over = self._cliques_follow and wants_triangles
        if best.is_closed or progress.has_stalled() or hands_over:
            return False
        self._adapt(wants_triangles)
        return True

    def _advance(self, rounds: int) -> bool:
        """Returns whether there was time for all. None is cut short: that leaves its multipliers far off."""
        for _ in range(rounds):
            started = time.perf_counter()
            if is_past(self._latest_start(2)):
                return False
            self._relaxation.advance(self._triangle_nodes, self._deadline)
            self._round_seconds = time.perf_counter() - started
        return True

    def _offer_cuts(self, tries: int, deadline: float) -> None:
        offer_cuts(self._best, self._relaxation.factor.Y, tries, self._rng, deadline)

    def _adapt(self, wants_triangles: bool) -> None:
        """Set the rank and the pairs that may become edges, for the next stage."""
        relaxation = self._relaxation
        if is_past(self._latest_start(_ROUNDS_TO_ADAPT)):
            return
        if wants_triangles:
            self._triangle_nodes = self._proofs.allow_dense_block()
            self._progress.begin_triangles()
        elif self._progress.has_large_loss() and relaxation.factor.has_full_rank():
            relaxation.raise_rank(min(int(_RANK_GROWTH * relaxation.factor.rank), self._most_rank))

    def _is_proof_due(self, may_be_last: bool) -> bool:
        now = time.perf_counter()
        seconds = self._proofs.seconds
        if now + 2 * seconds > self._latest_start():
            return False
        return may_be_last or seconds < _PROOF_SHARE * (now - self._proved_at + seconds)

    def _prove(self, dual: Dual) -> None:
        leaf = self._best.leaf
        if (leaf is None or dual.value < leaf.bound) and not is_past(self._deadline):
            self._proofs.offer(dual)
            self._proved_at = time.perf_counter()

    def _last_proof(self) -> None:
        relaxation = self._relaxation
        relaxation.penalty = _LAST_PENALTY
        if not is_past(self._latest_start(0.5)):
            relaxation.descend(self._deadline)
        left = self._deadline - time.perf_counter()
        proof_seconds = min(_LAST_PROOF_FACTOR * self._proofs.seconds, (1 - _LEAST_POLISH_SHARE) * left)
        steps = _LAST_POLISH_FACTOR * self._polish_steps
        self._prove(relaxation.polished(steps, self._deadline - proof_seconds))

    def _latest_start(self, rounds: float = 0) -> float:
        """The latest time at which this many rounds can start, and leave time for the last proof."""
        if self._deadline == math.inf:
            return math.inf
        whole = self._deadline - self._started
        reserved = _LAST_POLISH_SHARE * whole + _LAST_PROOF_FACTOR * self._proofs.seconds
        return self._deadline - min(reserved, _MOST_RESERVED * whole) - rounds * self._round_seconds

    def _is_over(self) -> bool:
        return self._best.is_closed or is_past(self._deadline)
