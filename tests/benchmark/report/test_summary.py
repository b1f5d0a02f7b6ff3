import math

import pytest

from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.report.cells import performance_ratios, solver_cells, summarise_solvers
from bmsdp.benchmark.report.paper import against_paper
from bmsdp.benchmark.report.runs import arrange
from tests.benchmark.report.records import record


def cells_of(records):
    return solver_cells(arrange({"": records}, Record))


def summarise(records):
    return summarise_solvers(arrange({"": records}, Record), cells_of(records)).itertuples()


def ratios(cells, accuracy):
    columns = performance_ratios(cells, accuracy).groupby("column", observed=True).ratio
    return [sorted(each.dropna()) for _, each in columns]


def test_a_gap_counts_however_the_run_ended_and_a_lanczos_one_is_marked():
    runs = [
        record("G1", gap=1e-10),
        record("G2", gap=1e-6),
        record("G3", gap=1e-2),
        record("G4", gap=1e-12, proof="lanczos"),
        record("G5", gap=1e-4, status="time_limit", peak_memory_mb=700.0),
        record("G6", status="skipped"),
    ]
    (summary,) = summarise(runs)
    assert (summary.reached_0, summary.reached_1, summary.reached_2) == (4, 3, 2)
    assert summary.reached_2_mark == "*"
    assert (summary.graphs, summary.unproved, summary.peak_memory_mb) == (6, 1, 700.0)


def test_the_shifted_geometric_mean_over_own_and_shared_graphs():
    runs = [record("G1", seconds=1.0), record("G2", seconds=7.0), record("G1", "scs", status="failed")]
    rtr, scs = summarise(runs)
    assert (rtr.mean_seconds, rtr.shared_mean_seconds) == pytest.approx(((2 * 8) ** 0.5 - 1, 1))
    assert math.isnan(scs.mean_seconds)


def test_a_short_time_limit_does_not_make_a_solver_look_fast():
    runs = [
        record(graph, seconds=seconds, time_limit=100.0) for graph, seconds in [("G1", 1.0), ("G2", 99.0)]
    ]
    runs += [record("G1", "scs", seconds=1.0, time_limit=2.0)]
    runs += [record("G2", "scs", seconds=2.0, time_limit=2.0, status="time_limit")]
    rtr, scs = summarise(runs)
    assert rtr.mean_seconds < scs.mean_seconds == pytest.approx((2 * 201) ** 0.5 - 1)


def test_performance_ratios_are_against_the_fastest_run_that_reached_the_gap():
    cells = cells_of(
        [
            record("G1", "rtr", seconds=6.0),
            record("G1", "sdplr", seconds=2.0, gap=1e-4),
            record("G2", "rtr", seconds=4.0),
            record("G2", "sdplr", seconds=0.1, status="stalled", gap=0.1),
            record("G3", "rtr", seconds=5.0),
            record("G3", "sdplr", seconds=0.1, proof="lanczos"),
            record("G4", "rtr"),
        ]
    )
    assert ratios(cells, 0) == [[1, 3, 50], [1, 1]]
    assert ratios(cells, 1) == [[1, 1, 50], [1]]


def test_bounds_meet_the_paper_at_its_one_decimal():
    runs = [record("G22", name, bound=14135.946) for name in ("rtr", "scs", "staircase")]
    rtr, scs, staircase = against_paper(cells_of(runs)).itertuples()
    assert (rtr.excess, scs.excess, staircase.excess) == (0, pytest.approx(-1.3), 0)
    assert staircase.seconds_paper == min(4.9, rtr.seconds_paper)


def test_a_wide_gap_wins_nothing():
    rtr, scs, greedy = summarise(
        [record(seconds=5.0), record(solver="scs", seconds=6.0), record(solver="x", seconds=0.01, gap=0.2)]
    )
    assert [(each.best, each.solved) for each in (rtr, scs, greedy)] == [(1, 1), (0, 1), (0, 0)]
    assert math.isnan(greedy.mean_seconds)


def test_only_times_from_one_machine_compete():
    runs = [
        record(),
        record(solver="scs", seconds=3.0),
        record(solver="x", seconds=0.1, machine={"cpu": "B"}),
    ]
    assert list(cells_of(runs).best) == [True, False, False]


def test_a_trace_gives_each_gap_its_own_time():
    """rtr goes on to 1e-12, and is not charged for that at 1e-3. A killed run keeps what it had proved."""
    runs = [
        record(seconds=9.0, gap=1e-12, trace=[[1.0, 1e-4], [2.0, 1e-2], [3.0, 1e-7], [9.0, 1e-12]]),
        record(solver="sdplr", seconds=2.0, gap=1e-4, trace=[[2.0, 1e-4]]),
        record(solver="x", status="failed", trace=[[6.0, 1e-6]]),
    ]
    cells = cells_of(runs)
    assert ratios(cells, 0) == [[1], [2], [6]]
    assert ratios(cells, 1) == [[1], [], [2]]
    assert ratios(cells, 2) == [[1], [], []]
    rtr, _, _ = summarise(runs)
    assert (rtr.mean_seconds_0, rtr.mean_seconds_1, rtr.mean_seconds_2) == pytest.approx((1, 3, 9))


def test_an_earlier_version_of_a_plug_in_takes_no_graph_from_the_profiles():
    def version(graph, text):
        return record(graph, "mine.py:f", options={"source_sha256": 64 * text})

    runs = [version("G1", "f"), version("G1", "a"), version("G2", "a"), record("G1"), record("G2")]
    profiled = performance_ratios(cells_of(runs), 0)
    assert (set(profiled.graph), set(profiled.column)) == ({"G1", "G2"}, {"rtr", "mine.py:f (v2)"})
    profiled = performance_ratios(cells_of([*runs, version("G2", "f")]), 0)
    assert set(profiled.column) == {"rtr", "mine.py:f (v1)", "mine.py:f (v2)"}
