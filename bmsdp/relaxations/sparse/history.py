"""What the stages so far say about the next one. Nothing here reads the clock, so a seed repeats."""

from typing import NamedTuple

import numpy as np

from bmsdp.judge.best import Best

# The point is nearly a cut, as on a lattice, once this share of the first gap is closed.
_NEARLY = 0.55
# The graph's own cycles are spent once a stage closes less than the first share of the gap. Near a cut new
# edges add little and cost much, so there three stages must close less than the second.
_SLOW, _SLOW_NEAR_A_CUT = 0.15, 0.04
# A loss above this share of all that has been gained is worth more columns.
_LARGE_LOSS = 0.004
# The penalty is kept where the loss is between these shares of a stage's progress.
_BALANCE = 0.1, 0.5
# Progress has stopped when three stages, which double the work, gain less than this share of what has been
# gained or of what is left, whichever is less. A user who gives a budget is willing to wait for less.
_STALLED, _STALLED_WITH_BUDGET = 0.01, 0.001
# Single precision resolves no more than this share of the total weight.
_RESOLUTION = 1e-7


class _Stage(NamedTuple):
    """The reweighted value of the point and of its polish, and the best cut. The loss is between the two."""

    lagrangian: float
    estimate: float
    cut: float


class History:
    """It starts from the bound and the cut that `best` has."""

    def __init__(self, best: Best, has_budget: bool) -> None:
        self._best, self._first = (
            best,
            min(best.leaf.bound if best.leaf else best.upper_bound, float(best.C.data.clip(0).sum()) / 2),
        )
        self._stages = [_Stage(self._first, self._first, best.cut.value)]
        self._noise, self._has_triangles = _RESOLUTION * float(np.abs(best.C.data).sum()), False
        self._least_gain = _STALLED_WITH_BUDGET if has_budget else _STALLED

    def add(self, lagrangian: float, estimate: float) -> None:
        self._stages.append(_Stage(lagrangian, estimate, self._best.cut.value))

    def begin_triangles(self) -> None:
        """Progress counts afresh from the last stage."""
        self._stages, self._has_triangles = self._stages[-1:], True

    def is_near_the_cut(self, estimate: float) -> bool:
        return self._first - estimate > _NEARLY * (self._first - self._best.cut.value)

    def are_cycles_spent(self) -> bool:
        last = self._stages[-1].estimate
        span, share = (3, _SLOW_NEAR_A_CUT) if self.is_near_the_cut(last) else (1, _SLOW)
        before = self._stages[-span - 1 :][0].estimate
        return before - last <= max(share * (before - self._best.cut.value), self._noise)

    def has_large_loss(self) -> bool:
        last = self._stages[-1]
        return last.estimate - last.lagrangian > _LARGE_LOSS * (self._first - last.estimate)

    def penalty_factor(self) -> float:
        """Below 1 if it is the multipliers that hold the bound back, and above 1 if it is the point."""
        before, last = self._stages[-2:]
        loss, progress = last.estimate - last.lagrangian, abs(before.lagrangian - last.lagrangian)
        return 1.5 if loss < _BALANCE[0] * progress else 0.5 if loss > _BALANCE[1] * progress else 1.0

    def has_stalled(self) -> bool:
        if not self._has_triangles or len(self._stages) < 5:
            return False
        # From the second, since the first triangles may raise the estimate.
        estimates = [stage.estimate for stage in self._stages[1:]]
        least = min(estimates)
        gain = min(estimates[:-3]) - least + self._stages[-1].cut - self._stages[-4].cut
        scale = min(self._first - least, abs(least - self._best.target))
        return gain <= max(self._least_gain * scale, self._noise)
