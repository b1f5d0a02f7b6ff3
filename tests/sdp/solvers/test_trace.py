"""A traced run, by a clock that moves only when the test says so."""

import time
import weakref
from itertools import pairwise

import numpy as np
import pytest

import bmsdp
from bmsdp.sdp.judge import judge
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import called, judged
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.trace import Tracer

C = bmsdp.load("torus:3x3").weights


@pytest.fixture
def traced(tmp_path, monkeypatch):
    """Judging a point takes 1000 s."""
    clock = [time.perf_counter()]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))

    def traced(body, **limits):
        lines = "".join(f"\n    {line}" for line in body.split("\n"))
        (tmp_path / "mine.py").write_text(f"import time, numpy as np\ndef solve(C):{lines}\n")
        steps = []
        options = Options(**limits)
        tracer = Tracer(C, options, lambda: time.sleep(1000), steps.append)
        solver = registry.find(f"{tmp_path}/mine.py:solve").load()
        return judged(called(solver, C, options, tracer), C, options), steps

    return traced


def test_points_are_judged_at_geometric_times_and_off_the_clock(traced):
    found, steps = traced("while True: time.sleep(1); yield np.eye(9)", time_limit=999.5)
    assert (found.status, found.seconds) == (Status.TIME_LIMIT, pytest.approx(1000))
    times = [round(seconds) for seconds, _ in steps]
    assert times[0] == 1
    assert all(1.25 * before <= after <= 1.25 * before + 1 for before, after in pairwise(times))
    assert times[-1] > 1000 / 1.26
    assert {gap for _, gap in steps} == {judge.judge(C, np.eye(9)).gap}


def test_no_point_is_kept():
    point = np.ones((9, 2))
    alive = weakref.ref(point)
    tracer = Tracer(C, Options(), tuple, id)
    tracer(alive)
    del point
    assert alive() is None


def test_a_bad_point_on_the_way_is_left_out_and_the_last_is_the_answer(traced):
    found, steps = traced("yield np.full((9, 2), np.nan)\ntime.sleep(1)\nyield np.eye(9), {'iterations': 2}")
    assert (found.status, found.iterations, steps[0], len(steps)) == (Status.CONVERGED, 2, None, 2)


def test_a_point_is_not_judged_where_that_would_pass_the_memory_limit(traced):
    assert traced("yield np.eye(9)", memory_bytes=10**6)[1] == [None]


def test_figures_that_a_record_cannot_hold_are_named(traced):
    info = "{'iterations': np.int64(3), 'norms': np.ones(2), 'solver': object(), 'Y': np.ones(10**5)}"
    found, _ = traced(f"return np.eye(9), {info}")
    assert (found.iterations, found.info) == (3, {"norms": [1, 1]})
    assert found.message.endswith("not recorded: solver, Y")


def test_an_interior_point_is_judged_without_a_dense_eigendecomposition(monkeypatch):
    n = 600
    weights = bmsdp.load(f"random:{n}:1800").weights
    point = np.random.default_rng(0).standard_normal((n, n))
    expected = judge.judge(weights, point)
    assert expected.rank > n / 2

    sizes = []
    eigh = np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda A: sizes.append(len(A)) or eigh(A))
    steps = []
    Tracer(weights, Options(), tuple, steps.append)(lambda: point)
    assert max(sizes) < n / 2
    # Both shifts are within 1% of λmin(S), and the gap grows with the shift less than in proportion.
    assert steps[0][1] == pytest.approx(expected.gap, rel=0.02)


def test_a_graph_without_edges_has_no_gap():
    steps = []
    Tracer(bmsdp.load(np.zeros((5, 5))).weights, Options(), tuple, steps.append)(lambda: np.eye(5))
    assert steps[0][1] == 0
