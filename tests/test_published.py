"""The stored Gset runs, against the paper's bounds and the files that are drawn from them."""

import json
from itertools import product
from pathlib import Path

import pytest
from click.testing import CliRunner

from bmsdp.benchmark.records.store import current, read_records
from bmsdp.benchmark.report.folder import read_bounds
from bmsdp.benchmark.report.paper import published
from bmsdp.benchmark.report.tables import render_table
from bmsdp.benchmark.report.tables.values import render_values
from bmsdp.cli.main import main
from bmsdp.problems.gset.catalogue import best_known_cut, catalogue, gset_name

FOLDER = Path(__file__).parents[1] / "results/gset"
STORED = read_records(FOLDER)
RUNS = current(STORED)
SOLVERS = ["staircase", "rtr", "rtr-inc", "sdplr", "hrvw", "scs"]
PAPER = published().set_index(["graph_sha256", "solver"])
BOUNDS = read_bounds([FOLDER])
HALF_DIGIT = 0.05


def runs_of(solver):
    runs = [run for run in RUNS if run.solver == solver]
    assert runs
    return runs


def paper_bound(run):
    return float(PAPER.cut_bound[run.graph_sha256, "Manopt+"])


def test_every_cell_is_a_run_or_a_limit_with_its_reason():
    assert {(gset_name(run.graph_sha256), run.solver) for run in RUNS} == set(product(catalogue(), SOLVERS))
    assert len({(run.version, run.cpu) for run in RUNS}) == 1
    for run in RUNS:
        assert run.status != "failed"
        assert run.status == "converged" or run.message


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_run_has_a_trace_that_ends_at_its_result(solver):
    for run in runs_of(solver):
        assert tuple(run.trace[-1]) == (run.seconds, run.gap), run.graph
    assert any(len(run.trace) > 1 for run in runs_of(solver))


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_interval_holds_the_papers_value(solver):
    for run in runs_of(solver):
        if run.bound is not None:
            assert run.proof == "cholesky"
            assert run.primal - HALF_DIGIT <= paper_bound(run) <= run.bound + HALF_DIGIT, run.graph
            assert run.bound >= best_known_cut(run.graph_sha256)


@pytest.mark.parametrize("solver", ["staircase", "rtr", "rtr-inc"])
def test_manifold_methods_give_the_papers_bound_to_its_last_digit(solver):
    for run in runs_of(solver):
        assert run.status == "converged", run.graph
        assert round(run.bound, 1) == paper_bound(run), run.graph
        assert run.gap <= 1e-9 if solver == "staircase" else run.lambda_min >= -1e-7, run.graph


@pytest.mark.parametrize(("solver", "slack", "saddles"), [("sdplr", 2e-3, {"G8"}), ("hrvw", 1e-6, set())])
def test_the_others_finish_near_the_papers_bound(solver, slack, saddles):
    """On G8, half of sdplr's starts end at one saddle point, which has the right value and a loose bound."""
    for run in runs_of(solver):
        assert run.status == "converged", run.graph
        if run.graph in saddles:
            assert round(run.primal, 1) == paper_bound(run)
        else:
            assert run.bound <= (1 + slack) * paper_bound(run) + HALF_DIGIT, run.graph


def test_the_published_tables_are_those_of_the_records():
    assert (FOLDER / "table.md").read_text("utf-8") == render_table(STORED, "markdown")
    assert (FOLDER / "values.md").read_text("utf-8") == render_values(STORED)


def test_every_tightened_bound_lies_between_the_best_known_cut_and_the_relaxation():
    assert set(BOUNDS.graph) == set(catalogue())
    for row in BOUNDS.itertuples():
        assert row.verified, row.graph
        assert max(row.cut, row.best_known_cut) <= row.upper_bound <= row.sdp_bound, row.graph


@pytest.mark.parametrize("row", list(BOUNDS[BOUNDS.optimal].itertuples()), ids=lambda row: row.graph)
def test_every_published_optimum_has_a_certificate_that_verifies(row):
    path = FOLDER / "certificates" / f"{row.graph}.cutproof"
    checked = json.loads(CliRunner().invoke(main, ["verify", row.graph, str(path), "--json"]).stdout)
    assert checked["verified"]
    assert checked["optimal"]
    assert checked["upper_bound"] == row.cut
