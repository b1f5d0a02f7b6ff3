"""Deadlines inside long computations."""

import time


def check_deadline(deadline: float) -> None:
    """Raise TimeoutError once `time.perf_counter` has reached `deadline`."""
    if time.perf_counter() >= deadline:
        raise TimeoutError
