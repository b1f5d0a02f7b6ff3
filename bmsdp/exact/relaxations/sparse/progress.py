"""What the stages so far say about the next one. Nothing here reads the clock, so a seed repeats.

After each stage there are two values. The Lagrangian is the reweighted cut value of the iterate. The estimate
is that of the polished iterate, which is close to the bound that a proof would give. The loss is their
difference.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.exact.best import Best

# The iterate is nearly a cut, as on a lattice, once this share of the first gap is closed.
_NEARLY_A_CUT = 0.55
# The graph's own cycles are exhausted once a stage closes less than this share of the gap.
_SLOW = 0.15
# Near a cut new edges add little and cost much, so there three stages must close less than this share.
_SLOW_NEAR_A_CUT = 0.04
# A loss above this share of all that has been gained is worth a higher rank.
_LARGE_LOSS = 0.004
# Progress has stalled when three stages, which double the work, gain less than this share of what has been
# gained or of what is left, whichever is less.
_STALLED = 0.01
# A user who gives a budget is willing to wait for less.
_STALLED_WITH_BUDGET = 0.001
# Single precision resolves no more than this share of the total weight.
_RESOLUTION = 1e-7


class _Stage(NamedTuple):
    estimate: float
    loss: float
    cut: float


class Progress:
    """It starts from the bound and the cut that `best` has."""

    def __init__(self, best: Best, has_budget: bool) -> None:
        self._best = best
        positive_weight = float(best.C.data.clip(0).sum()) / 2
        self._first_bound = min(best.leaf.bound if best.leaf else best.upper_bound, positive_weight)
        self._stages = [_Stage(self._first_bound, 0.0, best.cut.value)]
        self._noise = _RESOLUTION * float(np.abs(best.C.data).sum())
        self._has_triangles = False
        self._least_gain = _STALLED_WITH_BUDGET if has_budget else _STALLED

    def add_stage(self, lagrangian: float, estimate: float) -> None:
        self._stages.append(_Stage(estimate, estimate - lagrangian, self._best.cut.value))

    def begin_triangles(self) -> None:
        """Progress counts afresh from the last stage."""
        self._stages = self._stages[-1:]
        self._has_triangles = True

    def is_near_the_cut(self, estimate: float) -> bool:
        return self._first_bound - estimate > _NEARLY_A_CUT * (self._first_bound - self._best.cut.value)

    def are_cycles_exhausted(self) -> bool:
        last = self._stages[-1].estimate
        if self.is_near_the_cut(last):
            before = self._stages[-4:][0].estimate
            share = _SLOW_NEAR_A_CUT
        else:
            before = self._stages[-2].estimate
            share = _SLOW
        return before - last <= max(share * (before - self._best.cut.value), self._noise)

    def has_large_loss(self) -> bool:
        last = self._stages[-1]
        return last.loss > _LARGE_LOSS * (self._first_bound - last.estimate)

    def has_stalled(self) -> bool:
        if not self._has_triangles or len(self._stages) < 5:
            return False
        # The first stage is left out, since the first triangles may raise the estimate.
        estimates = [stage.estimate for stage in self._stages[1:]]
        least = min(estimates)
        gain = min(estimates[:-3]) - least + self._stages[-1].cut - self._stages[-4].cut
        scale = min(self._first_bound - least, abs(least - self._best.target))
        return gain <= max(self._least_gain * scale, self._noise)
