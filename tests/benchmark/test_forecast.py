from dataclasses import replace
from pathlib import Path

import pytest

from bmsdp.benchmark import time_model
from bmsdp.benchmark.forecast import Forecast
from bmsdp.benchmark.plan import Request, plan
from bmsdp.benchmark.records.store import read_records
from bmsdp.io.load import load
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.registry import SOLVERS

MACHINES = [{"memory_gb": 1000.0}]


def tasks_of(graphs, solvers, limit=1e6):
    tasks = plan(
        [*map(load, graphs)], Request(SOLVERS.find_all(solvers), Options(time_limit=limit)), lambda *_: {}
    )
    return dict(enumerate(tasks))


def took(task, seconds):
    return replace(task.blank_record(), status=Status.CONVERGED, seconds=seconds)


def test_cheap_runs_go_first():
    order = Forecast(tasks_of(["G32", "G11"], ["hrvw", "staircase"]), MACHINES, 1).cheapest_first()
    assert [(task.graph.name, task.source.name) for task in order.values()] == [
        ("G11", "staircase"),
        ("G32", "staircase"),
        ("G11", "hrvw"),
        ("G32", "hrvw"),
    ]


@pytest.mark.parametrize("solver", ["rtr", "sdplr", "hrvw"])
def test_the_model_grows_as_the_stored_runs_do(solver):
    stored = read_records(Path(__file__).parents[2] / "results/gset")
    measured = {run.graph: run.seconds for run in stored if run.solver == solver}
    small, large = (time_model.solver_seconds(solver, load(name)) for name in ("G32", "G67"))
    assert 1 / 2 < (large / small) / (measured["G67"] / measured["G32"]) < 2


def test_a_limit_caps_the_estimate_and_jobs_share_it():
    tasks = tasks_of(["G65", "G66", "G67", "G72"], ["hrvw"], limit=2.0)
    (outlook,) = Forecast(tasks, MACHINES, 1).outlooks()
    assert outlook.at_limit == ["G65", "G66", "G67", "G72"]
    assert 8 < outlook.seconds < 12
    assert Forecast(tasks, MACHINES, 2).time_left() == (outlook.seconds / 2, True)


def test_a_plug_in_has_only_its_limit_until_one_of_its_runs_has_ended(tmp_path):
    (tmp_path / "mine.py").write_text("")
    tasks = tasks_of(["G11", "G12", "G13"], [f"{tmp_path}/mine.py:solve"], limit=600.0)
    forecast = Forecast(tasks, MACHINES, 1)
    assert forecast.time_left() == (pytest.approx(1800, rel=0.01), False)
    forecast.finished(0, took(tasks[0], 50.0))
    assert forecast.time_left() == (pytest.approx(100, rel=0.01), True)


def test_slow_runs_raise_the_estimate_of_the_rest():
    tasks = tasks_of(["G67", "G72"], ["hrvw"])
    forecast = Forecast(tasks, MACHINES, 1)
    expected = forecast.time_left()[0] / 2
    forecast.finished(0, took(tasks[0], 10 * expected))
    assert 5 * expected < forecast.time_left()[0] < 11 * expected
