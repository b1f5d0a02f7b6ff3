import math
import os
import threading

import numpy as np
import psutil
import pytest
from scipy import sparse

import bmsdp
from bmsdp.certificate.file import verify
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.system import memory

G14_SDP = 3191.5668


def solved(graph, **request):
    solve = Solve(bmsdp.load(graph), Request(**request))
    solve.run()
    return solve, solve.outcome()


def test_the_judge_does_not_repeat_the_solvers_proof(monkeypatch):
    solve, passed, factor = Solve(bmsdp.load("G14"), Request(search=0)), [], Cholesky.factor
    monkeypatch.setattr(Cholesky, "factor", lambda *a, **k: passed.append(factor(*a, **k)) or passed[-1])
    monkeypatch.setattr("bmsdp.sdp.solvers.attempt.certify", lambda *_: pytest.fail("it was judged again"))
    solve.run()
    assert solve.outcome().certificate.gap <= 1e-6
    assert sum(map(bool, passed)) <= 1


def test_a_call_leaves_the_callers_peak_memory_mark():
    np.ones(30_000_000).sum()
    before = memory.high_water_mark()
    bmsdp.solve("torus:4x4")
    # The kernel counts pages in batches, so its figure is not exact. A reset would take 240 MB.
    assert memory.high_water_mark() > before - 10**8


@pytest.mark.parametrize("solver", ["staircase", "rtr"])
@pytest.mark.parametrize("proof", ["auto", "cholesky", "lanczos"])
def test_no_budget_is_too_small_for_a_cut_and_a_bound(solver, proof):
    result = bmsdp.solve("G14", solver=solver, budget=1e-9, proof=proof, search=1000)
    assert 0 < result.cut <= 3064 <= result.upper_bound <= result.bound < math.inf
    assert result.primal <= G14_SDP + 1e-4 <= result.bound
    assert proof == "auto" or result.proof == proof
    assert (result.proof == "lanczos") == (result.failure_probability is not None)


@pytest.mark.skipif(os.name != "posix", reason="only there does a plug-in get a process of its own")
@pytest.mark.parametrize("budget", [0.3, None], ids=["budget", "Ctrl-C"])
def test_a_solver_that_hangs_is_ended_and_leaves_standard_output_alone(tmp_path, capfd, budget):
    code = "def solve(C):\n    print('noise', flush=True)\n    while C.shape[0] == 800:\n        pass\n"
    (tmp_path / "hang.py").write_text(code)
    before = set(psutil.Process().children(recursive=True))
    solve = Solve(bmsdp.load("G14"), Request(solver=f"{tmp_path / 'hang.py'}:solve", budget=budget))
    if budget is None:
        threading.Timer(0.3, solve.budget.stop_request.set).start()
    solve.run()
    assert solve.outcome().upper_bound >= 3191
    assert "from staircase" in solve.relaxation.message
    assert set(psutil.Process().children(recursive=True)) <= before
    assert capfd.readouterr().out == ""


def test_ctrl_c_during_the_relaxation_still_gives_a_cut_and_a_bound():
    solve = Solve(bmsdp.load("G14"), Request(search=1e6))
    solve.budget.stop_request.set()
    solve.run()
    outcome = solve.outcome()
    assert solve.budget.was_interrupted
    assert 0 < outcome.cut < G14_SDP < outcome.certificate.bound


def test_the_steps_only_improve_and_end_at_the_result():
    solve, outcome = solved("G11")
    _, cuts, bounds, *_ = zip(*(step for step in solve.tracker.steps if step.value is not None), strict=True)
    assert list(cuts) == sorted(cuts)
    assert (cuts[-1], bounds[-1]) == (outcome.cut, outcome.upper_bound)


@pytest.mark.parametrize("solver", ["staircase", "rtr"])
@pytest.mark.parametrize("core", ["torus:3x5", np.zeros((2, 2))], ids=["torus", "no edge"])
def test_isolated_nodes_change_no_value_and_the_certificate_covers_them(tmp_path, solver, core):
    small, empty = bmsdp.load(core).weights, sparse.csr_array((1500, 1500))
    graph = bmsdp.load(sparse.csr_array(sparse.block_diag([empty, small, empty])))
    alone, (_, outcome) = bmsdp.solve(core, solver=solver), solved(graph, solver=solver)
    certificate = outcome.certificate
    assert (outcome.cut, outcome.upper_bound) == (alone.cut, alone.upper_bound)
    assert graph.problem.objective(outcome.sides) == outcome.cut
    assert certificate.gap <= 1e-6
    assert np.allclose(np.linalg.norm(certificate.factor, axis=1), 1)
    (tmp_path / "c.json").write_bytes(b"".join(outcome.certificate_file()))
    assert certificate.primal <= verify(graph, tmp_path / "c.json").sdp_bound <= certificate.bound


def test_stopping_one_solve_leaves_another_alone():
    graph = bmsdp.load("G14")
    stopped = Solve(graph, Request(search=1e6))
    other = Solve(graph, Request())
    stopped.budget.stop_request.set()
    other.run()
    stopped.run()
    assert other.relaxation.status == "converged"
    assert (stopped.budget.was_interrupted, other.budget.was_interrupted) == (True, False)
