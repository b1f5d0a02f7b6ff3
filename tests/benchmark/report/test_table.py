import shutil
import subprocess

import pytest
from rich.cells import cell_len

from bmsdp.benchmark.report.tables import render_table
from bmsdp.problems.gset.catalogue import catalogue
from tests.benchmark.report.records import awkward_cuts, awkward_records, csv_cells, cut_record, record

SIX = ["rtr", "rtr-inc", "sdplr", "hrvw", "scs", "staircase"]


def words(records, **options):
    return [line.split() for line in render_table(records, width=200, **options).splitlines()]


def test_the_table_has_the_papers_shape():
    lines = words([record(solver="staircase", seconds=0.019), record(bound=12083.1977)])
    assert lines[0] == ["Graph", "Metric", "rtr", "staircase"]
    assert lines[2:5] == [
        ["G1", "Cut", "bound", "12083.2", "500.3"],
        ["800", "nodes", "λmin(S)", "-3e-11", "-3e-11"],
        ["19176", "edges", "Time", "[s]", "2.0", "0.019"],
    ]


def test_the_gset_comes_first_and_numbers_sort_as_numbers():
    cells = csv_cells([record(name) for name in ["a10", "G10", "a9", "G2", "G1"]])
    assert [graph for graph, _ in cells] == ["G1", "G2", "G10", "a9", "a10"]


def test_seeds_give_medians():
    runs = [
        record(seed=seed, seconds=seconds, bound=bound, lambda_min=low)
        for seed, (seconds, bound, low) in enumerate([(1, 9, -2), (50, 7, -1), (3, 1, -8)])
    ]
    cell = csv_cells(runs)["G1", "rtr"]
    assert [float(cell[key]) for key in ("seconds", "cut_bound", "lambda_min", "runs")] == [3, 7, -2, 3]
    assert "Medians of 3 runs" in render_table(runs)


def test_a_forced_rerun_replaces_the_earlier_record():
    cell = csv_cells([record(seconds=1.0), record(seconds=5.0)])["G1", "rtr"]
    assert (cell["seconds"], cell["runs"]) == ("5.0", "1")


def test_a_quick_failure_makes_the_median_slower():
    runs = [record(seconds=1.0), record(seed=1, seconds=3.0), record(seed=2, status="failed", seconds=0.01)]
    assert words(runs)[4][-2:] == ["3.0", "(2/3)"]
    assert words(runs[1:])[4][-2:] == ["failed", "(1/2)"]


@pytest.mark.parametrize("status", ["stalled", "time_limit", "memory_limit", "skipped", "failed"])
def test_an_early_ending_shows_with_its_reason_and_never_as_a_time(status):
    runs = [record(status=status, seconds=0.77, message="the reason")]
    for format in ("text", "markdown", "latex"):
        table = render_table(runs, format)
        assert f"rtr on G1: {status.replace('_', ' ')} (the reason)" in table
        assert "0.77" not in table
    cell = csv_cells(runs)["G1", "rtr"]
    assert (cell["seconds"], cell["status"], cell["message"]) == ("", status, "the reason")


def test_one_lanczos_seed_marks_the_bound():
    runs = [record(), record(seed=1), record(seed=2, proof="lanczos", failure_probability=1e-9)]
    assert words(runs)[2][-1] == "500.3*"
    assert "* Not proved" in render_table(runs)
    assert csv_cells(runs)["G1", "rtr"]["proof"] == "lanczos"


@pytest.mark.parametrize(
    ("change", "label"),
    [
        ({"threads": 2}, "threads 2"),
        ({"time_limit": 2.5}, "time limit 2.5 s"),
        ({"memory_limit": 4.0}, "memory limit 4 GB"),
        ({"options": {"tol": 1e-6}}, "tol 1e-6"),
        ({"version": "99"}, "bmsdp 99"),
    ],
)
def test_different_settings_get_columns_of_their_own(change, label):
    cells = csv_cells([record(seconds=1.0), record(seed=1, seconds=9.0, **change)])
    assert sorted(cell["seconds"] for cell in cells.values()) == ["1.0", "9.0"]
    assert cells["G1", f"rtr ({label})"]["seconds"] == "9.0"


def test_settings_that_vary_between_graphs_share_a_column_and_limits_are_stated():
    runs = [record(options={"p": 41}, time_limit=5.0), record("G22", options={"p": 64}, time_limit=60.0)]
    assert list(csv_cells(runs)) == [("G1", "rtr"), ("G22", "rtr")]
    assert "Time limit: 5 s (rtr on 1 graph); 60 s (rtr on 1 graph)." in render_table(runs)


def test_graphs_are_told_apart_by_content():
    runs = [record("a", content="x"), record("a", content="y", seed=1), record("b", content="x", seed=2)]
    assert {graph: cell["runs"] for (graph, _), cell in csv_cells(runs).items()} == {
        f"a [{runs[0].graph_sha256[:8]}]": "2",
        f"a [{runs[1].graph_sha256[:8]}]": "1",
    }


def test_the_paper_is_matched_by_content():
    impostor = record("G1", content="something else")
    cells = csv_cells([impostor, record("mine.txt", content="G22")], paper=True)
    assert cells[f"G1 [{impostor.graph_sha256[:8]}]", "Manopt (paper)"]["cut_bound"] == ""
    published = cells["G22 (mine.txt)", "CVX (paper)"]
    assert [float(published[key]) for key in ("cut_bound", "lambda_min", "seconds")] == [
        14137.2,
        -2e-3,
        177.7,
    ]
    assert "only for the Gset" in render_table([impostor], paper=True)


def test_published_columns_stand_beside_their_counterparts():
    header = words([record(solver="hrvw"), record()], paper=True)[0]
    assert header[2:] == ["rtr", "Manopt", "hrvw", "HRVW", "Manopt+", "SDPLR", "CVX"]


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_different_machines_bring_a_warning(format):
    assert "different machines" not in render_table([record(), record("G2")], format)
    assert "different machines" in render_table([record(), record("G2", machine={"cpu": "Other"})], format)


def test_solvers_on_one_machine_and_heuristics_on_another_bring_none():
    assert "different machines" not in render_table([record(), cut_record(machine={"cpu": "Other"})])


def test_six_solvers_fit_side_by_side_in_eighty_columns():
    runs = [record("G81", name, status="time_limit" if name in SIX[3:5] else "converged") for name in SIX]
    lines = render_table(runs, width=80).splitlines()
    assert lines[0].split()[2:] == SIX
    assert max(map(len, lines)) <= 80


def test_awkward_names_stay_printable_and_within_the_terminal():
    lines = render_table(awkward_records(), width=80).split("\n")
    assert all(line.isprintable() for line in lines)
    assert max(cell_len(line) for line in lines if "图" not in line) <= 80
    assert ("'=1+1", "'=1+1") in csv_cells(awkward_records())


def test_no_records_give_no_table():
    assert render_table([]) == ""


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("awkward", [False, True])
def test_latex_compiles_alone_and_inside_a_document(tmp_path, awkward):
    runs = [record(graph, name, gap=0.2) for graph in catalogue() for name in SIX]
    runs = [*awkward_records(), *awkward_cuts()] if awkward else runs
    (tmp_path / "table.tex").write_text(render_table(runs, "latex", paper=True), encoding="ascii")
    (tmp_path / "article.tex").write_text(
        r"\documentclass{article}\usepackage{longtable}\begin{document}"
        r"\input{table}\typeout{The article goes on.}\end{document}"
    )
    logs = {}
    for name in ("table", "article"):
        command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout
        logs[name] = done.stdout
    assert "The article goes on." in logs["article"]
    assert awkward or "Overfull" not in logs["table"]


def test_a_published_time_gains_no_digit():
    assert words([record("G9", seconds=0.9)], paper=True)[5][4:6] == ["0.90", "0.9"]


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_the_rounding_is_owned_up_to_under_the_table(format):
    table = render_table([record(bound=100.04)], format)
    assert table.index("100.0") < table.index("Gset graphs are rounded to nearest, as in the paper")


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_any_other_graph_has_its_bound_rounded_up(format):
    table = render_table([record("mine.txt", bound=100.04)], format)
    assert table.index("100.1") < table.index("Bounds are rounded outward")
    assert "nearest" not in table
    assert csv_cells([record(bound=100.04)])["G1", "rtr"]["cut_bound"] == "100.04"


def test_the_gap_shows_on_a_graph_with_a_plug_in_or_a_wide_gap():
    runs = [record(graph) for graph in ("G1", "G2", "G3")]
    runs += [record("G2", "mine.py:f", gap=3e-7), record("G3", "scs", gap=0.05, status="time_limit")]
    gaps = [line for line in words(runs) if line[:1] == ["Gap"]]
    assert gaps == [["Gap", "1e-10", "-", "3e-7"], ["Gap", "1e-10", "5.0%", "-"]]
    assert csv_cells(runs)["G1", "rtr"]["gap"] == "1e-10"


def test_a_quick_stop_at_a_wide_gap_is_not_a_plain_time():
    runs = [record(), record(solver="greedy.py:f", gap=0.2, seconds=0.001)]
    assert [line[-1] for line in words(runs)[4:6]] == ["(0.0010)", "20.0%"]
    assert "did not solve the problem in that time" in render_table(runs, width=200)
    assert r"20.0\%" in render_table(runs, "latex")


def test_one_solver_in_two_folders_keeps_two_columns():
    folders = {
        "ours": [record(seconds=1.0), record(solver="scs")],
        "mine": [record(seconds=9.0), record("G2")],
    }
    cells = csv_cells(folders)
    assert [cells["G1", column]["seconds"] for column in ("rtr (ours)", "rtr (mine)", "scs")] == [
        "1.0",
        "9.0",
        "2.0",
    ]
    assert cells["G2", "rtr (ours)"]["seconds"] == ""


def test_two_machines_never_share_a_cell():
    runs = [record(seconds=1.0), record(seed=1, seconds=9.0, machine={"cpu": "Other"})]
    cells = csv_cells(runs)
    assert [cells["G1", f"rtr (machine {number})"]["seconds"] for number in (1, 2)] == ["9.0", "1.0"]
    assert "machine 1 is Other; machine 2 is Test CPU" in render_table(runs, "markdown")


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_narrow_table_loses_no_column_and_keeps_pairs_together(width):
    table = render_table([record(solver=name) for name in SIX], paper=True, width=width)
    headers = [line.split()[2:] for line in table.splitlines() if line.startswith("Graph")]
    assert len([name for header in headers for name in header]) == 11
    assert all(header[0] in SIX for header in headers)
