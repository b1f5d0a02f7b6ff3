from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

from bmsdp.benchmark.report.html import render_report
from bmsdp.benchmark.report.plots.chart import looks_of
from bmsdp.benchmark.report.runs import BUILT_IN
from bmsdp.benchmark.report.text import plain
from tests.benchmark.report.records import AWKWARD_NAMES, awkward_records, cut_record, record

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def report_of(*records):
    return render_report({"": records}, pd.DataFrame())


def test_the_page_is_the_same_every_time():
    runs = [record("a"), record("b", seconds=9.0), record("a", "scs", status="time_limit")]
    page = report_of(*runs).html
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert report_of(*runs[::-1]).html == page


def test_names_stay_text_in_a_figure_file():
    chart = report_of(*awkward_records(), record("a", "_hidden")).charts["time-size"]
    drawn = set(ElementTree.fromstring(chart.whole()).itertext())
    assert {"_hidden", "a, _hidden: 2.0 s, gap 1e-10", *map(plain, AWKWARD_NAMES[:-1])} <= drawn


def test_a_folder_of_failures_has_reasons_and_no_figures():
    report = report_of(
        record(status="failed", message="it broke"), record("G2", status="skipped"), cut_record()
    )
    assert not report.charts
    assert "rtr on G1: failed (it broke)" in report.html
    assert "nan" not in report.html.partition("<body>")[2].partition("<script>")[0].replace("<", " ").split()


def test_zeros_survive_logarithmic_axes():
    zeros = record(seconds=0.0, gap=0.0, lambda_min=0.0, bound=0.0)
    cuts = [cut_record(name, "a", (0.0, cut), seconds=0.0) for name, cut in (("G14", 3064.0), ("empty", 0.0))]
    assert len(report_of(zeros, *cuts).charts) == 6


def test_a_built_in_solver_keeps_its_look_and_no_two_columns_share_one():
    methods = {"mine": "mine", "scs (a)": "scs", "scs (b)": "scs"} | {name: name for name in "tuvwxyz"}
    looks = looks_of(methods, BUILT_IN["solver"])
    assert looks["scs (a)"] == looks_of({"scs": "scs"}, BUILT_IN["solver"])["scs"]
    assert len({look.colour for look in looks.values()}) == len(methods)


def test_folders_that_share_no_graph_are_not_ranked():
    cuts = [cut_record("a", "x", (1.0, 5.0)), cut_record("b", "y", (1.0, 5.0))]
    report = render_report({"p": [record("a"), cuts[0]], "q": [record("b"), cuts[1]]}, pd.DataFrame())
    assert set(report.charts) == {"time-size", "accuracy-time", "quality-time"}
    assert "They share 0 graphs" in " ".join(report.html.split())
    assert not any(claim in report.html for claim in ('<td class="best', "the fastest to", "the best cuts"))


def text_of(report):
    return " ".join(report.html.split())


def test_published_times_stand_beside_ours_with_their_hardware():
    runs = [record("G22", seconds=2.0), record("G1", seconds=90.0, status="time_limit")]
    page = text_of(report_of(*runs))
    assert "<td>2.0</td> <td>5.5</td></tr>" in page
    assert "Xeon E5-2640" in page


def test_the_opening_says_when_limits_differ():
    runs = [record(time_limit=7200.0), record(solver="scs", time_limit=120.0, status="time_limit")]
    opening = text_of(report_of(*runs)).partition("<nav>")[0]
    assert "different time limits: 120 s (scs); 7200 s (rtr)" in opening
    assert "solved 0 of 1 within its limit of 120 s" in opening
    assert "different" not in text_of(report_of(runs[0])).partition("<nav>")[0]


def test_each_traced_graph_has_a_figure_and_the_page_says_which_time_counts():
    trace = [[0.5, 1e-2], [2.0, 1e-10]]
    traced = [record(name, trace=trace) for name in ("G1", "sk:40:1", "SK/40/1", "../x")]
    report = report_of(*traced)
    files = sorted(name for name in report.charts if name.startswith("gap-time"))
    assert files == ["gap-time-G1", "gap-time-SK-40-1", "gap-time-sk-40-1--2", "gap-time-x"]
    assert "first at which a traced point had it" in text_of(report)
    assert "Runs of scs have no trace" in text_of(report_of(*traced, record(solver="scs")))
    untraced = report_of(record())
    assert "The runs have no traces" in text_of(untraced)
    assert "Gap against time" not in untraced.html


def test_an_edited_plug_in_gets_short_labels_in_the_order_of_its_runs():
    runs = [
        record(solver="mine.py:f", options={"source_sha256": 64 * digit}, seconds=float(digit))
        for digit in "91"
    ]
    page = report_of(*runs).html
    assert "9" * 9 not in page
    assert "<b>mine.py:f (v2)</b> was the fastest" in page


def test_the_scaling_plot_marks_what_rests_on_the_best_found():
    runs = [cut_record(f"g{nodes}", "x", (0.1 * nodes, 5.0), nodes=nodes) for nodes in (10, 20)]
    drawn = "".join(ElementTree.fromstring(report_of(*runs).charts["tts-size"].whole()).itertext())
    assert all(
        text in drawn for text in ("size 20, x: median TTS 2.0 s", "only the best found", "Too few repeats")
    )


def test_a_panel_is_drawn_once_for_the_page_and_its_file(monkeypatch):
    report = report_of(record("a", trace=[[0.5, 1e-2], [2.0, 1e-10]]))
    monkeypatch.setattr("matplotlib.figure.Figure.subplots", None)
    for chart in report.charts.values():
        assert all(panel in report.html and panel.encode() in chart.whole() for panel in chart.apart)


def test_markers_of_close_sizes_stay_apart():
    runs = [record(f"g{nodes}", name, nodes=nodes) for nodes in (36, 38) for name in "abcde"]
    chart = report_of(*runs).charts["time-size"]
    axes = matplotlib.figure.Figure().subplots()
    chart.panels[0](axes, chart.looks)
    sizes = [x for points in axes.collections for x, _ in points.get_offsets()]
    assert sorted(map(round, sizes)) == [36] * 5 + [38] * 5
