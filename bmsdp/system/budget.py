"""Sharing out the time of one solve."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from bmsdp.system.clock import for_another_thread, is_interrupted, is_past, share_of, stopwatch

Value = TypeVar("Value")

# After Ctrl-C, the seconds left to bound the point in hand and to round it.
_GRACE = 1.5
_LOOK_EVERY = 0.05


class Budget:
    """The seconds from now; None is no limit. Setting `stop_request` cuts them short."""

    def __init__(self, seconds: float | None) -> None:
        self._start = stopwatch.read()
        self.end = math.inf if seconds is None else time.perf_counter() + seconds
        self.stop_request = threading.Event()
        self._has_had_grace = False

    def elapsed(self) -> float:
        return stopwatch.read() - self._start

    def share(self, share: float) -> float:
        """The deadline for a phase that may take this share of the time that is left."""
        return share_of(share, self.end)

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


def in_time(work: Callable[[], Value], deadline: float) -> Value | None:
    """The result of work that may ignore the clock, or None at the deadline. It is then left running."""
    if deadline == math.inf:
        return work()
    result: Future[Value] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    thread = threading.Thread(target=for_another_thread(run), daemon=True)
    thread.start()
    while thread.is_alive() and time.perf_counter() < deadline:
        if is_interrupted():
            deadline = min(deadline, time.perf_counter() + _GRACE)
        thread.join(min(_LOOK_EVERY, max(deadline - time.perf_counter(), 0.0)))
    return result.result() if result.done() else None
