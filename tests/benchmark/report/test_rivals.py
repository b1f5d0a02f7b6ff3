"""How tables and reports show other people's solvers."""

import csv
import io

import pandas as pd
import pytest
from click.testing import CliRunner

from bmsdp.benchmark.report.html import render_report
from bmsdp.benchmark.report.results import gather
from bmsdp.benchmark.report.tables import render_table
from bmsdp.cli.main import main
from tests.benchmark.report.records import csv_cells, record, store

TOLERANCES = [
    record("a", f"mixing[rank=8,tol={tol}]", seconds=seconds, gap=gap)
    for tol, seconds, gap in ((0.1, 1.0, 5e-4), (0.001, 3.0, 5e-7), (1e-05, 7.0, 2e-7))
]


def summary(records):
    return {
        row["solver"]: row for row in csv.DictReader(io.StringIO(render_table(records, "csv", summary=True)))
    }


def test_each_gap_is_timed_at_the_quickest_tolerance_that_reached_it():
    rows = summary([*TOLERANCES, record("a", "mixing[rank=9,tol=0.1]")])
    assert list(rows) == ["mixing[rank=8] (3 tolerances)", "mixing[rank=9,tol=0.1]"]
    row = rows["mixing[rank=8] (3 tolerances)"]
    assert [float(row["seconds_1e-3"]), float(row["seconds_1e-6"])] == pytest.approx([1, 3])
    assert row["graphs_1e-9"] == "0"
    assert len(csv_cells(TOLERANCES)) == 3


def test_tolerances_are_one_curve():
    report = render_report(gather(TOLERANCES), pd.DataFrame())
    for name in ("gap-time-a", "accuracy-time"):
        assert list(report.charts[name].looks) == ["mixing[rank=8] (3 tolerances)"]
    assert report.html.count("<title>a, mixing[rank=8] (3 tolerances): 1.0 s, gap 5e-4") == 1


def test_a_dual_answer_has_no_gap_of_its_own_and_is_measured_against_the_best_point():
    runs = [record("a"), record("a", "dual", primal=None, gap=None, bound=500.05)]
    cell = csv_cells(runs)["a", "dual"]
    assert (cell["gap"], cell["cut_bound"]) == ("", "500.05")
    assert [summary(runs)["dual"][f"graphs_{gap}"] for gap in ("1e-3", "1e-6")] == ["1", "0"]


def test_a_programs_own_time_is_said_to_be_so():
    runs = [record(), record(solver="dsdp", timed_by="program")]
    for text in (render_table(runs), render_table(runs, "markdown", summary=True)):
        assert "own clock: dsdp." in text
    assert "own clock" in csv_cells(runs)["G1", "dsdp"]["settings"]


def test_a_penalised_mean_and_a_probable_count_are_marked():
    runs = [record("a"), record("b", status="failed")]
    runs += [record(graph, "staircase", proof="lanczos") for graph in "ab"]
    text = render_table(runs, width=1000, summary=True)
    rtr, staircase = (line.split() for line in text.splitlines()[3:5])
    assert (rtr[1:3], staircase[1:3]) == (["1", "2.9†"], ["2*", "2.0"])
    for page in (text, render_report(gather(runs), pd.DataFrame()).html):
        assert all(part in page for part in ("2.9†", "not a measured time", "* Probable"))


@pytest.mark.parametrize("flags", [["latex"], ["latex", "--summary"], ["markdown"]])
def test_a_label_holds_mathematics_only_on_request(tmp_path, flags):
    formula = r"$p = \lceil \sqrt{2n} \rceil, \alpha_k \le 10^{-3}$"
    arguments = [
        "table",
        store(tmp_path, [record("$x$")]),
        "--label",
        f"rtr=A & B, {formula}",
        "--format",
        *flags,
    ]
    as_text, as_math = (CliRunner().invoke(main, arguments + more).stdout for more in ([], ["--math"]))
    assert (formula in as_text, formula in as_math) == (False, True)
    assert (r"A \& B" in as_math, "$x$" in as_math) == (True, False)
