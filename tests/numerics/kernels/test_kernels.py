"""Every SIMD kernel against NumPy, at each width that has its own code."""

import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest

from bmsdp.numerics.kernels import team as teams
from bmsdp.numerics.kernels.colouring import in_colour_order
from bmsdp.numerics.kernels.rows import as_rows, for_kernels, multiply, zeros_like
from bmsdp.numerics.kernels.simd import load, total
from bmsdp.numerics.manifolds.spheres import projected_product, random_point
from bmsdp.numerics.roundoff import gamma
from bmsdp.sdp.staircase.layout import Layout
from bmsdp.sdp.staircase.momentum import heavy_ball
from bmsdp.sdp.staircase.sweeps import sweep
from tests.exactly import random_graph

N = 250
RANKS = pytest.mark.parametrize("rank", [3, 16, 21, 32, 45])
# A row's update is a chain of under 2⁷ roundings of numbers near 1, and inherits its neighbours' errors.
PRECISIONS = pytest.mark.parametrize(
    ("dtype", "error"), [(dtype, 2**12 * float(np.finfo(dtype).eps)) for dtype in (np.float32, np.float64)]
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def coloured(rng):
    C = random_graph(N, 3 / N, rng)
    ordered, position, starts = in_colour_order(C)
    assert np.array_equal(np.sort(position), np.arange(N))
    assert np.array_equal(ordered.toarray()[np.ix_(position, position)], C.toarray())
    assert (np.diff(C.indptr) == 0).any()
    return ordered, starts


@pytest.fixture(params=[1, 3])
def team(request, coloured, monkeypatch):
    monkeypatch.setattr(teams, "_LEAST_SHARE", 1)
    team = teams.Team(*coloured, request.param)
    assert team.size == request.param
    return team


def test_no_entry_joins_two_rows_of_a_colour(coloured):
    C, starts = coloured
    rows, columns = (np.searchsorted(starts, index, side="right") for index in C.nonzero())
    assert (rows != columns).all()


def test_a_shuffled_bipartite_graph_gets_two_colours(rng):
    sides = rng.integers(2, size=N)
    C = random_graph(N, 0.05, rng, np.not_equal.outer(sides, sides))
    assert len(in_colour_order(C)[2]) == 3
    assert Layout(C, 1).is_nearly_bipartite


@RANKS
def test_products(coloured, rank, rng):
    C, Y, V = coloured[0], random_point(N, rank, rng), as_rows(rng.normal(size=(N, rank)))
    out, mu, normal = zeros_like(Y), rng.normal(size=N), np.empty(N)
    assert out.ctypes.data % 64 == 0
    multiply(for_kernels(C), V, out)
    sizes = abs(C) @ abs(V) + abs(mu[:, None] * V)
    close = {"rtol": 0, "atol": 4 * gamma(N + rank + 4.0) * sizes.sum(axis=1).max()}
    assert np.allclose(out, C @ V, **close)
    curvature = projected_product(for_kernels(C), mu.reshape(N, 1, 1), Y, V, out, normal.reshape(N, 1, 1))
    SV = C @ V - mu[:, None] * V
    assert np.allclose(normal, (SV * Y).sum(axis=1), **close)
    assert np.allclose(out, SV - normal[:, None] * Y, **close)
    assert curvature == pytest.approx(np.vdot(V, out))


def test_a_thread_that_fails_leaves_no_other_waiting(coloured, monkeypatch, rng):
    monkeypatch.setattr(teams, "_LEAST_SHARE", 1)
    team, operands = (
        teams.Team(*coloured, 2),
        (random_point(N, 8, rng), for_kernels(coloured[0]), np.zeros(2)),
    )
    ended = threading.Event()

    def interrupted(*arguments):
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        sweep(*arguments)
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        team.run(interrupted, *operands)
    assert ended.wait(60)


@RANKS
@PRECISIONS
def test_sweeps_reflect_each_row_in_turn(coloured, team, rank, dtype, error, rng):
    C, Y = coloured[0], as_rows(random_point(N, rank, rng)[:, :rank], dtype)
    expected, betas, dense = Y.astype(float), np.array([0.0, 0.8]), C.toarray()
    for beta in betas:
        before = expected.copy()
        for i in np.flatnonzero(np.diff(C.indptr)):
            t = -dense[i] @ expected
            t /= np.linalg.norm(t)
            normal = -beta * (expected[i] - (expected[i] @ t) * t)
            expected[i] = normal + np.sqrt(1 - normal @ normal) * t
    change = team.run(sweep, Y, for_kernels(C, dtype), betas)
    assert np.abs(Y - expected).max() < error
    assert change == pytest.approx(np.sum((expected - before) ** 2), rel=error)


@RANKS
@PRECISIONS
def test_momentum_steps_stay_on_the_spheres(coloured, team, rank, dtype, error, rng):
    C, Y = coloured[0], as_rows(random_point(N, rank, rng)[:, :rank], dtype)
    Z, momenta, h = as_rows(Y, dtype), np.array([0.5, 0.9]), rng.uniform(0, 0.02, N).astype(dtype)
    current = previous = Y.astype(float)
    weights = 1 + h * np.einsum("ij,ij->i", C @ current, current)
    rows = h, weights.astype(dtype)
    for m in momenta:
        w = (1 + m) * (weights[:, None] * current - h[:, None] * (C @ current)) - m * previous
        length = np.linalg.norm(w, axis=1)
        previous, current = current, w / length[:, None]
        weights = weights - (length - 1) / (1 + m)
    change = team.run(heavy_ball, Y, Z, for_kernels(C, dtype), rows, momenta)
    assert np.abs(Y - current).max() < 10 * error
    assert np.abs(np.linalg.norm(Y, axis=1) - 1).max() < error
    assert change == pytest.approx(np.sum((current - previous) ** 2), rel=error)


@pytest.mark.skipif(os.environ.get("NUMBA_CPU_NAME") == "generic", reason="this is that run")
def test_all_of_these_hold_on_a_processor_without_wide_vectors():
    others = [os.path.join(os.path.dirname(__file__), "../test_cholesky.py"), "-k", "not any_pattern"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, *others]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_kernel_refuses_an_array_in_column_order():
    first_block = numba.njit(lambda A: total(load(A, 0)))
    A = np.arange(16.0).reshape(2, 8)
    assert first_block(A) == A[0].sum()
    with pytest.raises(TypeError, match="row order"):
        first_block(np.asfortranarray(A))
