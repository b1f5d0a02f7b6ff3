"""The Riemannian staircase: optimise at one rank, verify S ⪰ 0, and escape from a saddle to a higher rank."""

import math
import time
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class Ending(Generic[Found]):
    """The judge's word, or else the last factor, which is yet to be judged."""

    status: Status
    message: str
    steps: int
    found: Found | None
    Y: np.ndarray | None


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
        self._descent = descent
        self._options = options
        self._verifier = Verifier(judge, options, deadline, rng)
        self._descent_deadline = min(deadline, options.proof_deadline)
        self._earlier_steps = 0
        self._in_hand: list[Found] = []  # The best result so far, if there is one.
        self._checkpoint = share_of(0.5, options.proof_deadline)

    def run(self) -> Ending[Found]:
        """Climb until the point is proved, stalls or runs out of time."""
        try:
            self._open()
            while (ending := self._at_one_rank()) is None:
                pass
        except TimeoutError:
            ending = self._finish(Status.TIME_LIMIT)
        # Where the time for solver and proof runs out first, the point is judged here, with S ordered.
        own = self._verifier.deadline
        is_ours = own > self._options.proof_deadline and not is_past(own)
        if ending.Y is not None and (is_ours or self._in_hand):
            ending = replace(ending, found=self._keep(self._judge.certify(ending.Y)), Y=None)
        return ending

    def _at_one_rank(self) -> Ending[Found] | None:
        """Descend to the end of the climb; or to a saddle, and then start again at a higher rank."""
        started = time.perf_counter()
        descent = self._descent
        verifier = self._verifier
        schedule = Schedule(descent, verifier.has_factor())
        while True:
            while not schedule.is_diagnosis_due():
                self._advance()
            diagnosis = verifier.diagnose(descent)
            distance = verifier.distance(diagnosis)
            if distance <= 1 or descent.is_spent():
                if found := verifier.verify(diagnosis):
                    status = Status.STALLED if verifier.obstacle else Status.CONVERGED
                    return self._finish(status, verifier.obstacle, found)
                if (descent.steps >= _UNSETTLED or descent.is_spent()) and verifier.is_saddle(diagnosis):
                    break
                if descent.is_spent():
                    return self._finish(Status.STALLED, ROUNDING)
                schedule.after_failure(verifier.operations / (_STEP_COST * descent.step_work))
            schedule.aim(distance)
            descent.review(diagnosis.point)
            del diagnosis  # The next diagnosis needs its memory.
        del diagnosis
        return self._escape(time.perf_counter() - started)

    def _advance(self) -> None:
        check_deadline(self._descent_deadline)
        self._descent.advance(self._descent_deadline)
        pause = self._options.hand_over(self._descent.point)
        self._descent_deadline += pause
        self._verifier.deadline += pause
        if time.perf_counter() > self._checkpoint:
            self._secure()

    def _secure(self) -> None:
        """Prove what the point gives, whenever half of the time has gone: the last proof may be cut short."""
        self._checkpoint = share_of(0.5, self._descent_deadline)
        if self._verifier.can_spare_a_proof(self._descent.rank):
            self._keep(self._judge.certify(self._descent.point()))
        else:
            self._checkpoint = math.inf

    def _keep(self, found: Found) -> Found:
        self._in_hand = [min([found, *self._in_hand], key=self._judge.width)]
        return self._in_hand[0]

    def _open(self) -> None:
        """A few steps, worth having before the ordering; then the time and the rank that it calls for."""
        self._advance()
        self._widen(self._timely(self._descent.useful_rank(self._verifier.separator)))

    def _escape(self, seconds: float) -> Ending[Found] | None:
        """Widen a saddle point that took this long to reach, or else end the climb."""
        descent = self._descent
        if descent.rank > ranks.highest_useful_rank(descent.constraints):
            return self._finish(Status.STALLED, ROUNDING)
        # The wider point starts far worse than the saddle, and takes about as long again to be as good.
        check_deadline(self._descent_deadline - seconds)
        if (rank := self._timely(ranks.next_rank(descent.rank, descent.block))) <= descent.rank:
            raise TimeoutError
        if not self._widen(rank):
            return self._finish(Status.STALLED, f"a rank above {descent.rank} is needed, and does not fit")
        return None

    def _timely(self, rank: int) -> int:
        return ranks.timely_rank(self._judge.trace, rank, self._options.proof_deadline)

    def _widen(self, rank: int) -> bool:
        """Whether the rank has grown, towards `rank` as far as the memory allows."""
        is_wider = False
        if rank > self._descent.rank:
            room = ranks.affordable_rank(self._judge.trace, memory_limit(self._options.memory_bytes))
            if is_wider := room > self._descent.rank:
                self._earlier_steps += self._descent.steps
                self._descent = self._descent.widened(min(rank, room))
        self._descent_deadline = self._verifier.descent_deadline(self._descent.rank)
        return is_wider

    def _finish(self, status: Status, message: str = "", found: Found | None = None) -> Ending[Found]:
        steps = self._earlier_steps + self._descent.steps
        if found is None:
            return Ending(status, message, steps, None, self._descent.point())
        return Ending(status, message, steps, self._keep(found), None)
