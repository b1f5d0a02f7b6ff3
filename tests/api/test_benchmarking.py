import sys

import numpy as np
import pytest

import bmsdp
from bmsdp.errors import InputError


def test_bench_returns_what_read_runs_does(tmp_path):
    solvers = ["hrvw[tol=[1e-2,1e-9],time_limit=77]"]
    runs = bmsdp.bench(["torus:3x3:1..2", np.ones((4, 4)) - np.eye(4)], solvers, out=tmp_path)
    stored = bmsdp.read_runs(tmp_path)
    assert (len(runs), set(runs.columns), set(runs.bound)) == (6, set(stored.columns), set(stored.bound))
    assert set(runs.time_limit) == {77}
    loose, tight = (runs.gap[runs.solver.str.contains(tol)].to_numpy() for tol in ("0.01", "1e-09"))
    assert (tight < loose).all()
    assert ((runs.cpu_seconds > 0) & (runs.infeasibility < 1e-9)).all()


def test_the_default_limits_plan_the_papers_table(tmp_path):
    plan = bmsdp.bench("G1", out=tmp_path, plan=True).set_index("name")
    assert (plan.time_limit["scs"], set(plan.time_limit.drop("scs"))) == (120, {1800})
    assert set(bmsdp.bench("G1", out=tmp_path, plan=True, time_limit=600).time_limit) == {600}
    assert not list(tmp_path.iterdir())


def test_a_lanczos_bound_can_be_asked_for_and_is_another_run(tmp_path):
    for proof in ("lanczos", "auto"):
        runs = bmsdp.bench("torus:20x20", "staircase", out=tmp_path, tol=1e-4, proof=proof, trace=True)
        assert runs.trace[0][-1] == [runs.seconds[0], runs.gap[0]]
    assert list(bmsdp.read_runs(tmp_path).proof) == ["lanczos", "cholesky"]


def test_a_plug_in_may_give_only_multipliers(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(C): return None, {'mu': [-1] * 4, 'steps': 3}")
    run = bmsdp.bench(np.ones((4, 4)) - np.eye(4), f"{tmp_path}/mine.py:solve", out=tmp_path).iloc[0]
    assert (run.status, run.gap, run["info.steps"]) == ("converged", None, 3)
    assert 4 <= run.bound < 4 + 1e-9


def test_models_that_share_a_graph_each_have_their_heuristics_runs(tmp_path):
    models = [bmsdp.qubo({(0, 1): -1}, offset=offset) for offset in (0, 5)]
    plan = bmsdp.bench(models, "rtr", "annealing", tmp_path, plan=True)
    assert list(plan.runs) == [1, 2]


@pytest.mark.parametrize(
    ("graphs", "keywords", "cause"),
    [
        ("G1", {"repeat": 10**9}, "from 1 to 1000000"),
        ("G1..G81", {"repeat": 10**4}, "4,260,000 runs, and the limit"),
        ("G1", {"jobs": 10**9}, "--jobs"),
        ("G1", {"seed": 2**53 - 1, "repeat": 2}, "seed"),
        ("G1", {"proof": "trust me"}, "proof"),
        ([], {}, "no graph"),
        (bmsdp.qubo({(0, 1): -1}, constraints=[({0: 1, 1: 1}, 1, 1)]), {}, "has constraints"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(tmp_path, graphs, keywords, cause):
    with pytest.raises(InputError, match=cause):
        bmsdp.bench(graphs, out=tmp_path, **keywords)
    assert not list(tmp_path.iterdir())


def test_windows_is_told_that_bench_does_not_run_there(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="does not run on Windows"):
        bmsdp.bench("G1")
