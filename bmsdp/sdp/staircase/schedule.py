"""When the descent at one rank pauses for a diagnosis, and when a test is worth its cost."""

from bmsdp.sdp.staircase.descent import Descent

# The first diagnosis comes at a gradient norm of this many times the tolerance: as a rule, near the end.
_FIRST_GRADIENT = 15.0
# Grids have slower modes, and so end at a smaller gradient.
_FIRST_ON_A_GRID = 5.0
# It comes no later than for this tolerance, since it is also the first look for a saddle and dead columns.
_FINEST_FIRST = 1e-7
# Lanczos serves only loose tolerances, at which the gradient must fall further.
_FIRST_FOR_LANCZOS = 0.5
# Lanczos resolves no tolerance below this.
_FINEST_FOR_LANCZOS = 1e-4
# The first diagnosis is never later than this step: at too low a rank the gradient may never get small.
_LATEST_FIRST = 2000.0
# The next diagnosis aims this far past the goal, since one that is too early is wasted.
_OVERSHOOT = 1.1
# For the same reason, it waits until the gradient has fallen by this factor at least.
_LEAST_GAIN = 1.2
# The aim may be far out, so diagnoses are at most this share of the steps apart.
_INTERVAL_SHARE = 0.3
# They need never be closer than this many steps, which cost as much as five of them.
_CHEAP_INTERVAL = 200
# Of a test and of the steps since the last diagnosis, what a look for a saddle may add.
_PROBE_SHARE = 0.07
# A test for a saddle waits for this many times its cost, and this many times the steps at the last.
_SECOND_TEST_WAIT = 1.5


class Schedule:
    """Costs are in steps of the descent. Each rule keeps what a wrong guess wastes near what it may save."""

    def __init__(self, descent: Descent, tol: float, is_grid: bool, has_factor: bool) -> None:
        first = _FIRST_ON_A_GRID if is_grid else _FIRST_GRADIENT
        self._descent = descent
        self._gradient_norm = first * max(tol, _FINEST_FIRST)
        if not (is_grid or has_factor):
            self._gradient_norm = _FIRST_FOR_LANCZOS * max(tol, _FINEST_FOR_LANCZOS)
        self._diagnosed = 0
        self._earliest = 0.0
        self._latest = _LATEST_FIRST
        self._second_test = 0  # The step of the last.

    @property
    def is_first(self) -> bool:
        """Whether there has been no diagnosis yet."""
        return self._diagnosed == 0

    def is_diagnosis_due(self) -> bool:
        descent = self._descent
        is_due = descent.gradient_norm <= self._gradient_norm or descent.steps >= self._latest
        return (is_due and descent.steps >= self._earliest) or descent.is_spent()

    def aim(self, distance: float) -> None:
        """Plan the next diagnosis for when the gradient, and so the Ritz value, is this much smaller."""
        self._gradient_norm = self._descent.gradient_norm / max(_LEAST_GAIN, _OVERSHOOT * distance)
        steps = self._diagnosed = self._descent.steps
        self._latest = steps + max(min(steps, _CHEAP_INTERVAL), _INTERVAL_SHARE * steps)

    def probe_cost(self, test_cost: float) -> float:
        """What a look for a saddle may take now."""
        return _PROBE_SHARE * (test_cost + self._descent.steps - self._diagnosed)

    def postpones(self, test_cost: float) -> bool:
        """Whether a doubtful test should wait, as it costs far more than the descent has."""
        steps = self._descent.steps
        if 2 * steps >= test_cost:
            return False
        self._earliest = min(test_cost / 2, 4 * steps)
        return True

    def after_failure(self, test_cost: float) -> None:
        """Spend as long on the descent as the next test will take, and long enough for it to differ."""
        self._earliest = self._descent.steps + max(test_cost, self._descent.steps / 10)

    def grant_second_test(self, test_cost: float) -> bool:
        """Most points that fail need only more steps, so a test for a saddle waits until it is cheap."""
        steps = self._descent.steps
        if steps < _SECOND_TEST_WAIT * max(test_cost, self._second_test) and not self._descent.is_spent():
            return False
        self._second_test = steps
        return True
