"""What holds for each of the six."""

import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import csr_array

import bmsdp
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.paper import hrvw, rtr, rtr_inc, scs, sdplr
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Status

ACCURACY = {rtr: 1e-6, rtr_inc: 1e-6, sdplr: 1e-3, hrvw: 1e-5, scs: 1e-3, staircase: 1e-9}
EPS = np.finfo(float).eps
PAPERS = [rtr, rtr_inc, sdplr, hrvw, scs]
LOW_RANK = [rtr, rtr_inc, sdplr, staircase]


def each(solvers):
    return pytest.mark.parametrize("solver", solvers, ids=lambda module: module.__name__.rpartition(".")[2])


def odd_cycle(n):
    return nx.to_numpy_array(nx.cycle_graph(n)), n * (1 + math.cos(math.pi / n)) / 2


def clique(n):
    return 1 - np.eye(n), n**2 / 4


PETERSEN = nx.to_numpy_array(nx.petersen_graph())
CLOSED_FORMS = {
    "C5": odd_cycle(5),
    "C21": odd_cycle(21),
    "K2": clique(2),
    "K3": clique(3),
    "K12": clique(12),
    "Petersen": (PETERSEN, 12.5),
    "K4,7": (nx.to_numpy_array(nx.complete_bipartite_graph(4, 7)), 28),
    "grid": (nx.to_numpy_array(nx.grid_2d_graph(4, 5)), 31),
    "one node": (np.zeros((1, 1)), 0),
    "no edges": (np.zeros((6, 6)), 0),
    "isolated nodes": (block_diag(np.zeros((2, 2)), PETERSEN, 0), 12.5),
    "components": (block_diag(PETERSEN, clique(5)[0], odd_cycle(7)[0]), 12.5 + 6.25 + odd_cycle(7)[1]),
    "all negative": (-PETERSEN, 0),
}


def solved(solver, C, **options):
    solution = solver.solve(C, Options(**{"tol": 1e-9} | options))
    return solution, judge(C, solution.point)


@each(ACCURACY)
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(solver, name):
    weights, value = CLOSED_FORMS[name]
    solution, found = solved(solver, csr_array(weights))
    assert solution.status is Status.CONVERGED
    assert found.primal <= value * (1 + 1e-15)
    assert found.bound >= value * (1 - 1e-15)
    assert found.gap <= ACCURACY[solver]


@each(ACCURACY)
@pytest.mark.parametrize("scale", [1e-9, 0.37, 1e12])
def test_scaled_weights(solver, scale):
    solution, found = solved(solver, csr_array(scale * PETERSEN))
    assert solution.status is Status.CONVERGED
    assert found.primal <= 12.5 * scale * (1 + 2 * EPS)
    assert 1 - 2 * EPS <= found.bound / (12.5 * scale) <= 1 + 2 * ACCURACY[solver]


@each(PAPERS)
@pytest.mark.parametrize("scale", [3 * 2.0**-40, 7, 1e12])
def test_the_point_does_not_depend_on_the_units(solver, scale):
    """These products are exact, so the two runs are one computation."""
    upper = np.triu(np.random.default_rng(0).integers(-9, 10, (12, 12)), 1)
    C = csr_array(1.0 * (upper + upper.T))
    assert np.array_equal(solver.solve(C, Options()).point, solver.solve(C * scale, Options()).point)


def test_weights_of_one_are_left_as_they_are():
    C = bmsdp.load("G11").weights
    assert in_unit_weights(C) is C


@each(PAPERS)
def test_ctrl_c_ends_a_run_as_its_time_limit_would(solver, interrupted):
    interrupted.set()
    assert solver.solve(csr_array(PETERSEN), Options()).status is Status.TIME_LIMIT


@each(ACCURACY)
def test_the_same_seed_gives_the_same_numbers(solver):
    C = bmsdp.load("random:30:120").weights
    (first, one), (second, other) = solved(solver, C, seed=3), solved(solver, C, seed=3)
    assert np.array_equal(first.point, second.point)
    assert (one.bound, one.lambda_min, first.iterations) == (other.bound, other.lambda_min, second.iterations)
    if solver in LOW_RANK:
        assert not np.array_equal(first.point, solved(solver, C, seed=4)[0].point)


@each(ACCURACY)
def test_at_the_time_limit_the_current_point_is_returned(solver):
    C = bmsdp.load("random:60:300").weights
    solution, found = solved(solver, C, time_limit=1e-9)
    assert solution.status is Status.TIME_LIMIT
    assert found.primal < solved(staircase, C)[1].primal < found.bound


def peak_matrices(work, n):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (8 * n**2)


@each(LOW_RANK)
def test_no_dense_matrix_is_formed(solver):
    C = bmsdp.load("torus:100x100").weights
    solver.warm_up(Options())
    assert peak_matrices(lambda: solved(solver, C, time_limit=0.2), 10_000) < 0.5


@each([rtr, rtr_inc, sdplr, hrvw])
def test_the_memory_estimate_is_most_of_the_peak(solver):
    """What it leaves out is vectors, copies of the graph, and the sparse factor."""
    C = bmsdp.load("torus:30x30").weights
    solver.warm_up(Options())
    peak = peak_matrices(lambda: solver.solve(C, Options()), 900) * 8 * 900**2
    assert 0.75 * peak <= solver.memory_estimate(900, 1800) <= peak


def test_hrvw_holds_few_dense_matrices():
    C = bmsdp.load("torus:20x30").weights
    hrvw.warm_up(Options())
    assert peak_matrices(lambda: hrvw.solve(C, Options()), 600) < 4.5


@each([rtr, rtr_inc, sdplr, hrvw])
def test_the_papers_bound_for_g14(solver):
    found = solved(solver, bmsdp.load("G14").weights)[1]
    assert round(found.bound, 1) == 3191.6
    assert found.lambda_min >= (-1e-7 if solver in (rtr, rtr_inc) else -1e-4)


def test_scs_takes_no_more_steps_than_its_time_allows(monkeypatch):
    """Each step takes a simulated minute, which SCS's own clock does not see."""
    import scs as library

    solve, clock = library.SCS.solve, [0.0]

    def slow(self):
        answer = solve(self)
        clock[0] += 60 * answer["info"]["iter"]
        return answer

    monkeypatch.setattr(library.SCS, "solve", slow)
    monkeypatch.setattr(scs.time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(scs.costs, "seconds", lambda operations: 60.0)
    solution = scs.solve(bmsdp.load("random:30:100").weights, Options(time_limit=4200), tol=1e-13)
    assert solution.status is Status.TIME_LIMIT
    assert 3600 <= clock[0] <= 4200


@each(PAPERS)
def test_a_finer_tolerance_is_recorded_and_gives_a_smaller_gap(solver):
    C = bmsdp.load("random:40:150").weights
    coarse, fine = (judge(C, solver.solve(C, Options(), tol=tol).point).gap for tol in (1e-1, 1e-7))
    assert fine < coarse / 10
    assert 1e-7 in solver.settings(40, Options(), tol=1e-7).values()
