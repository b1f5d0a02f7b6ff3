"""Deadlines, which are readings of `time.perf_counter`, and the clock for times that are reported."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

Value = TypeVar("Value")

# The stop request of the solve that this code is working for, if it is working for one.
_stop_request: ContextVar[threading.Event | None] = ContextVar("stop_request", default=None)


@contextmanager
def stopped_by(request: threading.Event) -> Iterator[None]:
    """While `request` is set, every deadline inside this block has passed. Other solves are not affected."""
    token = _stop_request.set(request)
    try:
        yield
    finally:
        _stop_request.reset(token)


def for_another_thread(work: Callable[..., Value]) -> Callable[..., Value]:
    """`work`, to be called once in another thread, where it obeys this thread's stop request."""
    return partial(copy_context().run, work)


def is_interrupted() -> bool:
    """Whether this solve has been asked to stop, as by Ctrl-C."""
    request = _stop_request.get()
    return request is not None and request.is_set()


def is_past(deadline: float) -> bool:
    """Whether it is time to stop."""
    return time.perf_counter() >= deadline or is_interrupted()


def check_deadline(deadline: float) -> None:
    """Raise TimeoutError if it is time to stop."""
    if is_past(deadline):
        raise TimeoutError


def share_of(share: float, deadline: float) -> float:
    """The deadline for work that may take this share of the time that is left."""
    now = time.perf_counter()
    return now + share * max(deadline - now, 0.0)


class _Stopwatch:
    """A clock that stands still while any thread compiles a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._lost = 0.0
        self._stopped_at = 0.0

    def read(self) -> float:
        with self._lock:
            return self._stopped_at if self._pauses else time.perf_counter() - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._stopped_at = time.perf_counter() - self._lost
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                self._lost = time.perf_counter() - self._stopped_at


stopwatch = _Stopwatch()
