import csv
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import bmsdp
from bmsdp.numerics.kernels import team
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.staircase import climb, descent, ranks
from bmsdp.sdp.staircase.descent import Descent
from tests import penalty_qubos
from tests.exactly import random_graph, small_graphs
from tests.proofs import holds

with (Path(__file__).parents[2] / "data/gset_sdp_values.csv").open() as file:
    VALUES = {row["graph"]: float(row["sdp_value"]) for row in csv.DictReader(file)}


def certified(C, **options):
    solution = staircase.solve(C, Options(**options))
    return solution, judge(C, solution.point, memory_bytes=options.get("memory_bytes"))


def assert_converges(C, tol, **options):
    solution, found = certified(C, tol=tol, **options)
    assert solution.status is Status.CONVERGED, solution.message
    assert found.gap <= tol
    own = solution.certificate
    assert C.nnz == 0 or own.gap <= tol
    assert C.nnz == 0 or own.proof == "lanczos" or holds(C, own.mu, own.bound)
    return found


@pytest.mark.parametrize("name", ["G1", "G6", "G11", "G14", "G18", "G32", "G38", "G46", "G48", "G70"])
def test_gset_values(name):
    found = assert_converges(bmsdp.load(name).weights, 1e-9)
    assert found.proof == "cholesky"
    assert found.primal <= VALUES[name] * (1 + 1e-10)
    assert found.bound >= VALUES[name] * (1 - 1e-10)


@given(small_graphs())
def test_any_small_graph_at_any_scale(C):
    assert_converges(C, 1e-8)


@pytest.mark.parametrize("tol", [10.0, 1e-2, 1e-4, 1e-11])
def test_any_tolerance(tol):
    assert_converges(bmsdp.load("planar:300").weights, tol)


@pytest.mark.parametrize("spec", ["random:400:4000", "torus:20x20", "planar:400"])
def test_it_climbs_from_a_rank_that_is_too_low(spec, monkeypatch):
    monkeypatch.setattr(ranks, "first_rank", lambda *sizes: 2)
    assert assert_converges(bmsdp.load(spec).weights, 1e-9).rank > 2


def test_it_climbs_when_the_optimum_needs_more_than_the_first_rank():
    # S = C + I is a projection whose null space holds only the planted factor.
    Y = np.random.default_rng(0).normal(size=(300, 20))
    Y /= np.linalg.norm(Y, axis=1, keepdims=True)
    C = -Y @ np.linalg.pinv(Y)
    C = (C + C.T) / 2
    np.fill_diagonal(C, 0)
    assert assert_converges(bmsdp.load(C).weights, 1e-8).rank == 20


@pytest.mark.parametrize(
    "graph",
    [nx.triangular_lattice_graph(20, 40), nx.relaxed_caveman_graph(30, 12, 0.1, seed=0), nx.star_graph(3000)],
    ids=["triangles", "cliques", "star"],
)
def test_degenerate_graphs(graph):
    assert_converges(bmsdp.load(graph).weights, 1e-7)


def test_weights_of_very_different_sizes():
    rng = np.random.default_rng(0)
    assert_converges(random_graph(200, 0.03, rng, rng.lognormal(0, 3, (200, 200))), 1e-6)


def test_weak_rows_do_not_diverge():
    W = np.zeros((6, 6))
    W[[0, 1, 1, 2, 3], [3, 3, 4, 5, 4]] = 1e-16, 2e-20, 4e-26, 0.02, 1e-64
    assert_converges(sparse.csr_array(W + W.T), 1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("orders", [20, 60, 200, 500])
def test_weights_that_span_many_orders_of_magnitude_keep_the_momentum_finite(orders, monkeypatch):
    changes = []
    step = Descent._heavy_ball
    monkeypatch.setattr(Descent, "_heavy_ball", lambda *given: changes.append(step(*given)) or changes[-1])
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = 10.0 ** rng.uniform(-orders / 2, orders / 2, (60, 60))
        assert_converges(random_graph(60, 0.07, rng, weights), 1e-6)
    assert np.isfinite(changes).all()


def test_gaussian_kernel_matrices():
    for seed in range(40):
        points = 3 * np.random.default_rng(seed).standard_normal((20, 2))
        kernel = np.exp(-((points[:, None] - points) ** 2).sum(axis=2))
        assert_converges(sparse.csr_array(kernel - np.eye(20)), 1e-6)


@pytest.mark.parametrize(("family", "size"), [("portfolio", 500), ("knapsack", 480)])
def test_penalties_that_cancel_do_not_keep_it_in_single_precision(family, size):
    Q, offset = getattr(penalty_qubos, family)(size, 0)
    assert_converges(bmsdp.qubo(Q, offset=offset).weights, 1e-6, time_limit=60)


def test_momentum_waits_where_penalties_cancel(monkeypatch):
    starts = []

    def stop(self, momenta):
        starts.append(self.steps)
        raise TimeoutError

    monkeypatch.setattr(Descent, "_heavy_ball", stop)
    Q, offset = penalty_qubos.bisection(500, 0)
    staircase.solve(bmsdp.qubo(Q, offset=offset).weights, Options())
    assert starts[0] > 250


def test_a_descent_that_goes_non_finite_starts_again(monkeypatch):
    spoiled = []

    def spoil(self, momenta):
        spoiled.append(self.steps)
        self.Y[:] = np.nan
        return np.nan

    monkeypatch.setattr(Descent, "_heavy_ball", spoil)
    monkeypatch.setattr(descent, "_GOOD_POWER", np.inf)
    monkeypatch.setattr(descent, "_TRIAL_SWEEPS", 24)
    assert_converges(bmsdp.load("planar:300").weights, 1e-8)
    assert spoiled


def test_a_tolerance_below_the_rounding_margin_stalls_with_the_best_bound():
    solution, found = certified(bmsdp.load("random:100:500").weights, tol=1e-17)
    assert solution.status is Status.STALLED
    assert "rounding" in solution.message
    assert found.gap < 1e-12


def test_without_room_for_a_factor_it_stops_on_lanczos():
    C = bmsdp.load("random:1000:3000").weights
    assert assert_converges(C, 1e-3, memory_bytes=10**5).proof == "lanczos"
    solution, found = certified(C, tol=1e-8, memory_bytes=10**5)
    assert solution.status is Status.STALLED
    assert "Lanczos" in solution.message
    assert found.gap < 1e-3


@pytest.mark.parametrize("spec", ["torus:20x20", "planar:400"])
def test_threads_repeat_exactly(spec, monkeypatch):
    monkeypatch.setattr(team, "_LEAST_SHARE", 1)
    C = bmsdp.load(spec).weights
    first, second = (assert_converges(C, 1e-7, threads=2) for _ in range(2))
    assert np.array_equal(first.factor, second.factor)


@pytest.mark.parametrize(
    ("name", "usual"), [("G1", 80), ("G11", 550), ("G14", 120), ("G22", 100), ("G70", 140)]
)
def test_the_steps_to_the_default_tolerance_do_not_double(name, usual):
    C = bmsdp.load(name).weights
    assert np.median([staircase.solve(C, Options(seed=seed)).iterations for seed in range(5)]) < 2 * usual


def test_weights_that_are_nearly_all_negative_reach_the_default_tolerance():
    C, rng = sparse.triu(bmsdp.load("torus:100x100").weights), np.random.default_rng(0)
    C.data = np.where(rng.random(C.nnz) < 0.001, 1, -1) * rng.uniform(0.5, 1.5, C.nnz)
    assert_converges(bmsdp.load(C + C.T).weights, 1e-6)


@pytest.mark.parametrize(("preparation", "width"), [(1e-3, 32), (1e4, 16)])
def test_a_factor_is_no_wider_than_can_be_judged_in_time(monkeypatch, preparation, width):
    monkeypatch.setattr(costs, "preparation", lambda nodes, rank: preparation / costs.seconds(1.0))
    C, options = bmsdp.load("G22").weights, Options(tol=0.1, proof_deadline=time.perf_counter() + 3600)
    assert staircase.solve(C, options).point.shape[1] == width


def test_raising_the_rank_closes_a_gap_that_more_steps_cannot(monkeypatch):
    C = bmsdp.load("random:200:2000").weights
    monkeypatch.setattr(ranks, "first_rank", lambda *sizes: 3)
    raised = assert_converges(C, 1e-8)
    monkeypatch.setattr(ranks, "affordable_rank", lambda *sizes: 3)
    solution, stuck = certified(C, tol=1e-8)
    assert (solution.status, solution.message) == (
        Status.STALLED,
        "a rank above 3 is needed, and does not fit",
    )
    assert stuck.primal < (1 - 1e-3) * raised.primal


@pytest.fixture
def clock(monkeypatch):
    """A simulated one, on which each step takes a second and all else no time."""
    now, step = [0.0], Descent._step

    def timed(self, momenta):
        now[0] += len(momenta)
        return step(self, momenta)

    monkeypatch.setattr(Descent, "_step", timed)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(costs, "seconds", lambda operations: 1e-9)
    return now


def test_a_finer_tolerance_keeps_its_bound_when_the_last_proof_has_no_time(clock, monkeypatch):
    Q, offset = penalty_qubos.portfolio(300, 0)
    C = bmsdp.qubo(Q, offset=offset).weights
    coarse = staircase.solve(C, Options(tol=1e-3)).certificate
    deadline, finish = 5 * clock[0] + 1000, climb.Climb._finish

    def late(*arguments):
        clock[0] = deadline
        return finish(*arguments)

    monkeypatch.setattr(climb.Climb, "_finish", late)
    solution = staircase.solve(C, Options(tol=1e-14, proof_deadline=deadline))
    assert solution.status is Status.TIME_LIMIT
    assert solution.certificate.proof == "cholesky"
    assert solution.certificate.bound <= coarse.bound


def test_a_saddle_is_not_left_without_time_to_recover(clock, monkeypatch):
    C, widened_at, widened = bmsdp.load("random:200:2000").weights, [], Descent.widened
    monkeypatch.setattr(ranks, "first_rank", lambda *sizes: 3)
    monkeypatch.setattr(Descent, "widened", lambda *given: widened_at.append(clock[0]) or widened(*given))
    staircase.solve(C, Options())
    solution = staircase.solve(C, Options(time_limit=widened_at[0] + 10))
    assert (solution.status, len(widened_at)) == (Status.TIME_LIMIT, 1)


def test_a_loose_tolerance_on_a_cubic_lattice_takes_few_steps():
    assert staircase.solve(bmsdp.load("torus:20x20x20").weights, Options(tol=1e-3)).iterations < 150
