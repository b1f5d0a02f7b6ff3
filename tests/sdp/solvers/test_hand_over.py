"""Each solver hands over its points as it goes, and is not disturbed by it."""

import time

import numpy as np
import pytest

import bmsdp
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options, Status

C = bmsdp.load("torus:5x7").weights
NAMES = ["staircase", "rtr", "rtr-inc", "sdplr", "hrvw", "scs"]


@pytest.mark.parametrize("name", NAMES)
def test_the_points_improve_and_the_answer_is_the_same(name):
    solver = registry.find(name).load()
    gaps = []

    def hand_over(make_point):
        gaps.append(judge(C, make_point()).gap)
        return 0.0

    traced = solver.solve(C, Options(hand_over=hand_over))
    plain = solver.solve(C, Options())
    assert np.array_equal(traced.point, plain.point)
    assert traced.iterations == plain.iterations
    assert len(gaps) >= 2
    assert gaps[-1] < gaps[0]


@pytest.mark.parametrize("name", NAMES)
def test_a_pause_puts_off_the_deadline(name, monkeypatch):
    solver = registry.find(name).load()
    solver.warm_up(Options())
    real_clock = time.perf_counter
    pauses = []
    monkeypatch.setattr(time, "perf_counter", lambda: real_clock() + sum(pauses))

    def hand_over(make_point):
        pauses.append(1000.0)
        return pauses[-1]

    assert solver.solve(C, Options(time_limit=600, hand_over=hand_over)).status is Status.CONVERGED
    assert pauses
