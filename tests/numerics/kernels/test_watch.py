import time

import pytest

from bmsdp.numerics.kernels.watch import together, watched


def until_stopped(on_start, stop):
    on_start()
    while not stop[0]:
        time.sleep(0.001)


def test_a_kernel_is_stopped_at_its_deadline():
    with pytest.raises(TimeoutError):
        watched(until_stopped, [lambda: None], time.perf_counter() + 0.01, 10**9)


def test_a_kernel_is_stopped_by_an_interrupt(interrupted):
    with pytest.raises(TimeoutError):
        watched(until_stopped, [interrupted.set], float("inf"), 10**9)


def test_an_error_in_one_thread_stops_the_others():
    with pytest.raises(ZeroDivisionError):
        together(until_stopped, [[lambda: None], [lambda: 1 / 0]], float("inf"))
