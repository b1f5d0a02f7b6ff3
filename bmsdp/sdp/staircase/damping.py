"""The momentum of each step: 1 − a/k at step k, as in Nesterov's method, with a chosen as the run goes.

That form needs no estimate of the spectrum, and suits degenerate optima, which have no best fixed momentum.
Modes that oscillate die as k^(−a/2), and modes that creep get on at a rate that goes as 1/a. So a is kept
at or above twice the power of k at which the steps are seen to shrink.
"""

import math
from bisect import bisect_left

import numpy as np

# With a smaller a, oscillations outlast a run to 1e-6.
_LEAST = 4.0
# The value of a until the steps show a power.
_FIRST = 5.0
# A larger a gained nothing on any graph that was tried.
_MOST = 16.0
# Steps this short belong to a run to 1e-9 or so, where an oscillation that starts has far to fall.
_SHORT = 1e-4
# Off a grid, some of those oscillations are too local to show in the step length, so a stays this large.
_LEAST_WHEN_SHORT = 12.0
# a is this many times the power, so that it grows for as long as oscillations set the power.
_HEADROOM = 3.0
# On a grid the slowest modes creep, and none oscillates for long.
_HEADROOM_ON_A_GRID = 2.0
# Each batch moves a this share of the way, since a change in a shows in the power for a while.
_GAIN = 0.3
# Until this step the rows are still finding their places, and the power says nothing.
_SETTLING_STEPS = 24
# ω = 1.7 is about the best over-relaxation for the first steps.
_LEAST_MOMENTUM = 0.7


class Damping:
    """The history of one descent's step lengths, and what follows from it."""

    def __init__(self, is_grid: bool) -> None:
        self._is_grid = is_grid
        self._steps = [0]
        self._lengths = [math.inf]
        self.a = _FIRST

    def momenta(self, count: int) -> np.ndarray:
        """For the next steps."""
        first = self._steps[-1] + 1.0
        return np.maximum(1 - self.a / np.arange(first, first + count), _LEAST_MOMENTUM)

    def record(self, steps: int, length: float) -> None:
        """The length of the last of so many steps."""
        self._steps.append(steps)
        self._lengths.append(length)
        if steps >= _SETTLING_STEPS and self.power() < math.inf:
            least = _LEAST if length > _SHORT or self._is_grid else _LEAST_WHEN_SHORT
            headroom = _HEADROOM_ON_A_GRID if self._is_grid else _HEADROOM
            self.a += _GAIN * (min(max(headroom * self.power(), least), _MOST) - self.a)

    def power(self) -> float:
        """The p for which step lengths have gone as k^−p over the last half of the steps; inf if unknown."""
        half = bisect_left(self._steps, self._steps[-1] / 2)
        if half == len(self._steps) - 1 or not (self._lengths[half] and self._lengths[-1]):
            return math.inf
        return math.log(self._lengths[half] / self._lengths[-1], self._steps[-1] / self._steps[half])
