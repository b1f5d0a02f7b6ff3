"""The Riemannian staircase: optimise at one rank, verify S ⪰ 0, and escape from a saddle to a higher rank."""

import math
import time
from typing import Generic

import numpy as np

from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.staircase import ranks
from bmsdp.sdp.staircase.protocol import Descent, Found, Judge
from bmsdp.sdp.staircase.schedule import Schedule
from bmsdp.sdp.staircase.stopping import Verifier
from bmsdp.system.clock import check_deadline, is_past, share_of
from bmsdp.system.machine import memory_limit

# A multiplication in a step takes as long as this many operations in a factorisation.
_STEP_COST = 1.5
# A point that fails before this step only needs more steps, and is spared the test for a saddle.
_UNSETTLED = 100
# The message of a run that stalls at the limit of double precision.
ROUNDING = "rounding errors prevent further progress"


class _Stalled(Exception):
    """Neither more steps nor a higher rank can help. The message says why."""


class Climb(Generic[Found]):
    """One run. `deadline` is the descent's, and `options.proof_deadline` that of the whole."""

    def __init__(
        self,
        judge: Judge[Found],
        descent: Descent,
        options: Options,
        deadline: float,
        rng: np.random.Generator,
    ) -> None:
        self._judge = judge
        self.descent = descent
        self._options = options
        self._verifier = Verifier(judge, options, deadline, rng)
        self._descent_deadline = min(deadline, options.proof_deadline)
        self._earlier_steps = 0
        self.found: Found | None = None  # The best result so far.
        self._checkpoint = share_of(0.5, options.proof_deadline)

    @property
    def steps(self) -> int:
        """At all ranks."""
        return self._earlier_steps + self.descent.steps

    def run(self) -> tuple[Status, str]:
        """Climb until the point is proved, stalls or runs out of time; return which, and a message.

        If nothing has been `found` by then, the descent's last point is yet to be judged.
        """
        try:
            self._open()
            while True:
                started = time.perf_counter()
                if found := self._descend():
                    self._keep(found)
                    obstacle = self._verifier.obstacle
                    return Status.STALLED if obstacle else Status.CONVERGED, obstacle
                self._escape(time.perf_counter() - started)
        except TimeoutError:
            ending = Status.TIME_LIMIT, ""
        except _Stalled as cause:
            ending = Status.STALLED, str(cause)
        self._finish()
        return ending

    def _descend(self) -> Found | None:
        """At one rank, to a point that passes; or to a saddle, which gives None."""
        descent = self.descent
        verifier = self._verifier
        schedule = Schedule(descent, verifier.has_factor())
        while True:
            while not schedule.is_diagnosis_due():
                self._advance()
            diagnosis = verifier.diagnose(descent)
            distance = verifier.distance(diagnosis)
            if distance <= 1 or descent.is_spent():
                if found := verifier.verify(diagnosis):
                    return found
                if (descent.steps >= _UNSETTLED or descent.is_spent()) and verifier.is_saddle(diagnosis):
                    return None
                if descent.is_spent():
                    raise _Stalled(ROUNDING)
                schedule.after_failure(verifier.operations / (_STEP_COST * descent.step_work))
            schedule.aim(distance)
            descent.review(diagnosis.point)
            del diagnosis  # The next diagnosis needs its memory.

    def _advance(self) -> None:
        check_deadline(self._descent_deadline)
        self.descent.advance(self._descent_deadline)
        pause = self._options.hand_over(self.descent.point)
        self._descent_deadline += pause
        self._verifier.deadline += pause
        if time.perf_counter() > self._checkpoint:
            self._secure()

    def _secure(self) -> None:
        """Prove what the point gives, whenever half of the time has gone: the last proof may be cut short."""
        self._checkpoint = share_of(0.5, self._descent_deadline)
        if self._verifier.can_spare_a_proof(self.descent.rank):
            self._keep(self._judge.certify(self.descent.point()))
        else:
            self._checkpoint = math.inf

    def _keep(self, found: Found) -> None:
        self.found = min(found, self.found or found, key=self._judge.width)

    def _open(self) -> None:
        """A few steps, worth having before the ordering; then the time and the rank that it calls for."""
        self._advance()
        self._widen(self._timely(self.descent.useful_rank(self._verifier.separator)))

    def _escape(self, seconds: float) -> None:
        """Widen a saddle point that took this long to reach, or else end the climb."""
        descent = self.descent
        if descent.rank > ranks.highest_useful_rank(descent.constraints):
            raise _Stalled(ROUNDING)
        # The wider point starts far worse than the saddle, and takes about as long again to be as good.
        check_deadline(self._descent_deadline - seconds)
        if (rank := self._timely(ranks.next_rank(descent.rank, descent.block))) <= descent.rank:
            raise TimeoutError
        if not self._widen(rank):
            raise _Stalled(f"a rank above {descent.rank} is needed, and does not fit")

    def _timely(self, rank: int) -> int:
        return ranks.timely_rank(self._judge.trace, rank, self._options.proof_deadline)

    def _widen(self, rank: int) -> bool:
        """Whether the rank has grown, towards `rank` as far as the memory allows."""
        is_wider = False
        if rank > self.descent.rank:
            room = ranks.affordable_rank(self._judge.trace, memory_limit(self._options.memory_bytes))
            if is_wider := room > self.descent.rank:
                self._earlier_steps += self.descent.steps
                self.descent = self.descent.widened(min(rank, room))
        self._descent_deadline = self._verifier.descent_deadline(self.descent.rank)
        return is_wider

    def _finish(self) -> None:
        """Where the time for solver and proof runs out first, the point is judged here, with S ordered."""
        own = self._verifier.deadline
        if self.found or (own > self._options.proof_deadline and not is_past(own)):
            self._keep(self._judge.certify(self.descent.point()))
