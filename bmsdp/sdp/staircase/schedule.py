"""When the descent at one rank pauses for a diagnosis."""

from bmsdp.sdp.staircase.protocol import Descent

# The Ritz value falls faster than the descent's error, which need fall only by this power of its distance.
_RESPONSE = 0.65
# The next diagnosis aims this far past the goal, since one that is too early is wasted.
_OVERSHOOT = 1.1
# For the same reason, it waits until the error has fallen by this factor at least.
_LEAST_GAIN = 1.2
# The aim may be far out, so diagnoses are at most this share of the steps apart.
_INTERVAL_SHARE = 0.3
# They need never be closer than this many steps, which cost as much as five of them.
_CHEAP_INTERVAL = 200


class Schedule:
    """Costs are in steps of the descent. Each rule keeps what a wrong guess wastes near what it may save."""

    def __init__(self, descent: Descent, has_factor: bool) -> None:
        self._descent = descent
        self._has_factor = has_factor
        self._diagnosed = 0
        self._error = self._earliest = self._latest = 0.0

    def is_diagnosis_due(self) -> bool:
        descent = self._descent
        is_due = descent.error <= self._error or descent.steps >= self._latest
        if not self._diagnosed:
            is_due = descent.seems_done(self._has_factor)
        is_due = (is_due and descent.steps >= self._earliest) or descent.wants_a_look()
        return is_due and descent.steps > self._diagnosed

    def aim(self, distance: float) -> None:
        """Plan the next diagnosis for when the Ritz value is likely to be this much smaller."""
        self._error = self._descent.error / max(_LEAST_GAIN, _OVERSHOOT * max(distance, 0.0) ** _RESPONSE)
        steps = self._diagnosed = self._descent.steps
        self._latest = steps + max(min(steps, _CHEAP_INTERVAL), _INTERVAL_SHARE * steps)

    def after_failure(self, test_cost: float) -> None:
        """Spend as long on the descent as the next test will take, within reason."""
        steps = self._descent.steps
        self._earliest = steps + min(max(test_cost, steps / 10), steps)
