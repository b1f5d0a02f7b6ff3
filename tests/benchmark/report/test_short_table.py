"""`table --summary`, and choosing and renaming columns."""

import csv
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from tests.benchmark.report.records import awkward_cuts, awkward_records, cut_record, record, store

MINE = ["mine.py:solve[rank=8,step=0.1]", "mine.py:solve[rank=16,step=0.1]"]
RUNS = [
    *(
        record(graph, seconds=7.0, trace=[[1.0, 1e-4], [7.0, 1e-10]], time_limit=7200.0)
        for graph in ("G1", "G2")
    ),
    *(record(graph, name, gap=1e-7, time_limit=120.0) for graph in ("G1", "G2") for name in MINE),
]


@pytest.fixture
def table(tmp_path):
    def table(*arguments, runs=RUNS):
        shutil.rmtree(tmp_path / "runs", ignore_errors=True)
        return CliRunner().invoke(main, ["table", store(tmp_path / "runs", runs), *arguments])

    return table


def test_the_summary_has_a_count_and_a_time_for_each_gap(table):
    lines = table("--summary", "--format", "markdown").stdout.splitlines()
    assert lines[2] == "| rtr | **2** | **1.0** | **2** | 7.0 | **2** | **7.0** |"
    assert lines[3].endswith("| **2** | 2.0 | **2** | **2.0** | 0 | - |")
    assert all(
        text in lines[-1] for text in ("on 2 graphs", "120 s (mine.py", "7200 s (rtr)", "have no trace")
    )
    assert table("--summary").stdout.splitlines()[3].split() == ["rtr", "2", "1.0", "2", "7.0", "2", "7.0"]
    rtr = next(csv.DictReader(table("--summary", "--format", "csv").stdout.splitlines()))
    assert (rtr["solver"], rtr["graphs_1e-9"], float(rtr["seconds_1e-6"])) == ("rtr", "2", pytest.approx(7))


def test_the_summary_covers_only_graphs_that_all_were_run_on(table):
    assert "the 1 graph, of 2, on which all were run" in table("--summary", runs=RUNS[1:]).stdout
    assert "--solvers" in table("--summary", runs=[record(), record("G2", "scs")]).stderr


def test_the_heuristics_summary_marks_the_best_found(table):
    runs = [cut_record("mine", "a", (1.0, 8.0)), cut_record("mine", "b", (3.0, 10.0))]
    lines = table("--summary", runs=runs).stdout.splitlines()
    assert [line.split() for line in lines[2:4]] == [
        ["a", "80%", "0*", "0%*", "-"],
        ["b", "100%", "1*", "100%*", "~3.0*"],
    ]
    assert "80%" in table("--summary", "--solvers", "a", runs=runs).stdout  # Leaving out b keeps the target.


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["--solvers", f"{MINE[1]},rtr"], [MINE[1], "rtr"]),
        (["--solvers", "src/mine.py:solve[step=1e-1, rank=8]"], [MINE[0]]),
        (["--solvers", "mine.py:solve"], MINE),
        (["--label", f"{MINE[0]}=Ours, p=8", "--label", "rtr=Manopt"], ["Manopt", "Ours, p=8", MINE[1]]),
        (["--label", "mine.py:solve=Ours"], ["rtr", "Ours[rank=8,step=0.1]", "Ours[rank=16,step=0.1]"]),
        (["--solvers", MINE[0], "--label", "mine.py:solve=Ours"], ["Ours"]),
    ],
)
def test_columns_are_chosen_and_renamed(table, arguments, columns):
    assert next(csv.reader(table("--format", "csv", *arguments).stdout.splitlines()))[4:] == columns


def test_one_version_of_a_plug_in_is_chosen_by_its_heading(table):
    runs = [
        record(solver="m.py:f", options={"source_sha256": text}, bound=bound)
        for text, bound in (("b", 7.0), ("a", 9.0))
    ]
    shown = table("--solvers", "m.py:f (v2)", runs=runs).stdout
    assert ("9.0" in shown, "7.0" in shown) == (True, False)


def test_a_renamed_solver_keeps_its_published_counterpart(table):
    header = next(csv.reader(table("--paper", "--format", "csv", "--label", "rtr=RTR").stdout.splitlines()))
    assert header[4:6] == ["RTR", "Manopt (paper)"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--solvers", "rtx"], "no runs are of rtx. There are: rtr; mine.py"),
        (["--solvers", ","], "names no solver"),
        (["--label", "rtx=A"], "no runs are of rtx"),
        (["--label", "rtr"], "NAME=TEXT"),
        (["--label", MINE[0]], "NAME=TEXT"),
        (["--label", "rtr=A", "--label", f"{MINE[0]}=A"], "two columns would be called A"),
        (["--summary", "--paper"], "--paper"),
    ],
)
def test_a_bad_choice_says_why(table, arguments, cause):
    result = table(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("awkward", [False, True])
def test_the_summary_fits_a_column_of_a_plain_article(table, tmp_path, awkward):
    runs = [
        *RUNS,
        *(record(graph, "staircase", seconds=12345.6) for graph in ("G1", "G2")),
        cut_record("G14", MINE[0], (1e-5, 3064.0)),
    ]
    if awkward:
        like = record("a")
        runs = [
            replace(run, graph_sha256=like.graph_sha256, machine=like.machine)
            for run in (*awkward_records(), *awkward_cuts())
        ]
    latex = table("--summary", "--format", "latex", runs=runs).stdout
    assert re.search(r"\\begin\{table\}.*\\caption.*\\label.*\\begin\{tabular\}.*\\textbf", latex, re.S)
    (tmp_path / "summary.tex").write_text(latex, encoding="ascii")
    (tmp_path / "article.tex").write_text(
        r"\documentclass[twocolumn]{article}\begin{document}Text.\input{summary}\end{document}"
    )
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "article"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert awkward or "Overfull" not in done.stdout, done.stdout
