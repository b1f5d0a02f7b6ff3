"""What a solver does about an overflow or a NaN: it stops before its point is touched, and returns that."""

import math

# The message of such a run, whose status is STALLED.
NON_FINITE = "a step was not finite, so the last good point is returned"


def check_finite(*numbers: float) -> None:
    """Raise FloatingPointError unless all are finite."""
    if not all(map(math.isfinite, numbers)):
        raise FloatingPointError(NON_FINITE)
