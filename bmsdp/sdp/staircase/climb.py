"""The Riemannian staircase: optimise at one rank, verify S ⪰ 0, and escape from a saddle to a higher rank."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.escape import random_columns, widened
from bmsdp.numerics.kernels.rows import padded_width
from bmsdp.sdp.judge.judge import Certificate, Judge
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.staircase import ranks
from bmsdp.sdp.staircase.descent import Descent
from bmsdp.sdp.staircase.diagnosis import Diagnosis, diagnose
from bmsdp.sdp.staircase.layout import Layout
from bmsdp.sdp.staircase.schedule import Schedule
from bmsdp.sdp.staircase.stopping import Verifier
from bmsdp.system.clock import check_deadline, is_past
from bmsdp.system.machine import memory_limit

# These give a fair point, which is worth having before the ordering takes its time.
_OPENING_STEPS = 12
# A multiplication in a step takes as long as this many operations in a factorisation.
_STEP_COST = 1.5
# Above this step length, a small column may be one that is about to grow.
_SETTLED = 1e-3
# A column is dead if its share of tr X is less than this times the step length.
_DEAD = 0.01
# The optimum may yet need this many more columns than are alive.
_SPARE_COLUMNS = 2
# Lanczos passes only a point that is well within the tolerance: at about this share of it.
_LANCZOS_ROOM = 1 / 3
# The message of a run that stalls at the limit of double precision.
_ROUNDING = "rounding errors prevent further progress"


class Climb:
    """One run on a matrix with at least one edge."""

    def __init__(self, C: csr_array, options: Options) -> None:
        self._options = options
        self._deadline = options.deadline()
        self._rng = np.random.default_rng(options.seed)
        self._nodes = C.shape[0]
        self._judge = Judge(
            C,
            seed=options.seed,
            memory_bytes=options.memory_bytes,
            proof=options.proof,
            deadline=options.proof_deadline,
            threads=options.threads,
        )
        self._verifier = Verifier(self._judge, options, self._deadline, self._rng)
        self._layout = Layout(self._judge.scaled, options.threads)
        self._rank = self._timely(ranks.first_rank(self._nodes, C.nnz // 2, options.tol))
        self._earlier_steps = 0
        self._descent = Descent(self._layout, random_columns(self._layout.size, self._rank, self._rng))
        self._descent_deadline = min(self._deadline, options.proof_deadline)

    def run(self) -> Solution:
        """Climb until the point is proved, stalls or runs out of time."""
        try:
            self._open()
            while not isinstance(outcome := self._at_one_rank(), Solution):
                if obstacle := self._escape(outcome):
                    outcome = self._finish(Status.STALLED, obstacle)
                    break
        except TimeoutError:
            outcome = self._finish(Status.TIME_LIMIT)
        finally:
            self._layout.team.close()
        # Where the time for solver and proof runs out first, the point is judged here, with S ordered.
        if outcome.certificate or self._deadline <= self._options.proof_deadline or is_past(self._deadline):
            return outcome
        return replace(outcome, certificate=self._judge.certify(outcome.point))

    def _at_one_rank(self) -> Solution | float:
        """Descend to the end, or to a saddle; then return how many times too low λmin(S) is there."""
        descent = self._descent
        verifier = self._verifier
        schedule = Schedule(
            descent, self._options.tol, self._layout.is_nearly_bipartite, verifier.has_factor()
        )
        while True:
            diagnosis = self._optimise(schedule)
            step_cost = _STEP_COST * descent.step_work
            test_cost = verifier.operations / step_cost
            distance = verifier.distance(diagnosis)
            probe = step_cost * schedule.probe_cost(test_cost)
            if diagnosis.has_full_rank and (depth := verifier.probed_depth(diagnosis, probe)):
                return depth
            if descent.is_spent() or (
                distance <= 1 and not (diagnosis.has_full_rank and schedule.postpones(test_cost))
            ):
                if certificate := verifier.verify(diagnosis):
                    status = Status.STALLED if verifier.obstacle else Status.CONVERGED
                    return self._finish(status, verifier.obstacle, certificate)
                if schedule.grant_second_test(test_cost) and (depth := verifier.tested_depth(diagnosis)):
                    return depth
                if descent.is_spent():
                    return self._finish(Status.STALLED, _ROUNDING)
                schedule.after_failure(test_cost)
            schedule.aim(distance)
            self._drop_dead_columns(diagnosis)
            del diagnosis  # The next diagnosis needs its memory.

    def _advance(self) -> None:
        check_deadline(self._descent_deadline)
        self._descent.advance()
        pause = self._options.hand_over(lambda: self._layout.lifted(self._descent.Y))
        self._deadline += pause
        self._descent_deadline += pause
        self._verifier.deadline += pause

    def _open(self) -> None:
        """A few steps, and then the time and the rank that the proof's cost calls for."""
        while self._descent.steps < _OPENING_STEPS:
            self._advance()
        if self._nodes > ranks.LARGE:
            self._layout.team.close()
            # With no factor the graph is taken for an expander, unless it has a grid's two colours.
            guess = 0 if self._layout.is_nearly_bipartite else self._nodes / 3
            tol = self._options.tol * (1.0 if self._verifier.has_factor() else _LANCZOS_ROOM)
            expected = ranks.expected_rank(self._nodes, self._verifier.separator or guess, tol)
            self._widen(self._timely(expected))
        self._descent_deadline = self._verifier.descent_deadline(self._rank)

    def _optimise(self, schedule: Schedule) -> Diagnosis:
        """Descend until a diagnosis is due, or has just become far more accurate."""
        self._advance()
        while not (schedule.is_diagnosis_due() or self._descent.is_noisy()):
            self._advance()
        if self._descent.is_noisy() and not schedule.is_first:
            self._descent.make_precise()
        self._layout.team.close()  # Idle threads spin, and a test may want the cores.
        return diagnose(self._judge, self._layout.lifted(self._descent.Y))

    def _escape(self, depth: float) -> str:
        """Start again at a higher rank; or say why not."""
        if self._rank > ranks.highest_useful_rank(self._nodes):
            return _ROUNDING
        if (rank := self._timely(ranks.next_rank(self._rank, depth))) <= self._rank:
            raise TimeoutError
        if not self._widen(rank):
            return f"a rank above {self._rank} is needed, and does not fit"
        self._descent_deadline = self._verifier.descent_deadline(self._rank)
        return ""

    def _timely(self, rank: int) -> int:
        return ranks.timely_rank(self._nodes, rank, self._options.proof_deadline)

    def _widen(self, rank: int) -> bool:
        """Whether the rank has grown, towards `rank` as far as the memory allows."""
        rank = min(rank, ranks.affordable_rank(self._nodes, memory_limit(self._options.memory_bytes)))
        if rank <= self._rank:
            return False
        Y = self._descent.Y[:, : self._rank]
        self._rank = rank
        self._earlier_steps = self._earlier_steps + self._descent.steps
        self._descent = Descent(self._layout, widened(Y, rank - Y.shape[1], self._rng))
        return True

    def _drop_dead_columns(self, diagnosis: Diagnosis) -> None:
        descent = self._descent
        alive = int(np.count_nonzero(diagnosis.shares > _DEAD * descent.step_length))
        width = padded_width(alive + _SPARE_COLUMNS, descent.Y.dtype)
        if width < descent.width and descent.step_length < _SETTLED:
            descent.transform(
                np.linalg.eigh(diagnosis.point.Y.T @ diagnosis.point.Y)[1][:, : -width - 1 : -1]
            )

    def _finish(self, status: Status, message: str = "", certificate: Certificate | None = None) -> Solution:
        Y = certificate.factor if certificate else self._layout.lifted(self._descent.Y)
        return Solution(Y, status, self._earlier_steps + self._descent.steps, message, certificate)
