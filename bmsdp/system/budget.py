"""Sharing out the time of one solve."""

import math
import threading
import time

from bmsdp.system.clock import is_past, share_of, stopwatch

# After Ctrl-C, the seconds left to bound the point in hand and to round it.
_GRACE = 1.5
# No more of the whole is held back, so that a solve still uses the time that it was given.
_MOST_HELD_BACK = 0.04


class Budget:
    """The seconds from now, less those that are `spent`; None is no limit.

    Setting `stop_request` cuts them short.
    """

    def __init__(self, seconds: float | None, spent: float = 0.0) -> None:
        self._start = stopwatch.read() - spent
        self._seconds = math.inf if seconds is None else seconds
        self.end = time.perf_counter() + self._seconds - spent
        self.stop_request = threading.Event()
        self._has_had_grace = False

    def elapsed(self) -> float:
        return stopwatch.read() - self._start

    def share(self, share: float) -> float:
        """The deadline for a phase that may take this share of the time that is left."""
        return share_of(share, self.end)

    def leave_at_least(self, share: float) -> None:
        """Move the end, if less than this share of the whole is left."""
        self.end = max(self.end, time.perf_counter() + share * self._seconds)

    def hold_back(self, seconds: float) -> None:
        """Bring the end forward, for work that cannot stop at once."""
        self.end -= min(seconds, _MOST_HELD_BACK * self._seconds)

    def grant_grace(self) -> bool:
        """If Ctrl-C has just been pressed, let deadlines count again for a moment, and say so."""
        if not self.stop_request.is_set():
            return False
        self.stop_request.clear()
        self._has_had_grace = True
        self.end = min(self.end, time.perf_counter() + _GRACE)
        return True

    @property
    def was_interrupted(self) -> bool:
        return self._has_had_grace or self.stop_request.is_set()

    def is_spent(self) -> bool:
        """Whether no further phase should start."""
        return self.was_interrupted or is_past(self.end)
