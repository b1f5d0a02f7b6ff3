import pytest

from bmsdp.report.comparison import pairs
from bmsdp.report.grid import arrange
from bmsdp.report.summary import performance_ratios, summarise
from tests.report.records import record


def test_only_cholesky_proofs_count_and_unconverged_runs_count_apart():
    runs = [
        record("G1", gap=1e-10),
        record("G2", gap=1e-6),
        record("G3", gap=1e-2),
        record("G4", gap=1e-12, proof="lanczos"),
        record("G5", gap=1e-4, status="time_limit", peak_memory_mb=700.0),
        record("G6", status="skipped"),
    ]
    (summary,) = summarise(arrange(runs))
    assert (summary.certified, summary.certified_unconverged) == ([2, 2, 1], [1, 0, 0])
    assert (summary.graphs, summary.unproved, summary.peak_memory_mb) == (6, 1, 700.0)


def test_the_shifted_geometric_mean_over_own_and_shared_graphs():
    runs = [record("G1", seconds=1.0), record("G2", seconds=7.0), record("G1", "scs", status="failed")]
    rtr, scs = summarise(arrange(runs))
    assert (rtr.mean_seconds, rtr.shared_mean_seconds) == pytest.approx(((2 * 8) ** 0.5 - 1, 1))
    assert scs.mean_seconds is None


def test_a_short_time_limit_does_not_make_a_solver_look_fast():
    runs = [
        record(graph, seconds=seconds, time_limit=100.0) for graph, seconds in [("G1", 1.0), ("G2", 99.0)]
    ]
    runs += [record("G1", "scs", seconds=1.0, time_limit=2.0)]
    runs += [record("G2", "scs", seconds=2.0, time_limit=2.0, status="time_limit")]
    rtr, scs = summarise(arrange(runs))
    assert rtr.mean_seconds < scs.mean_seconds == pytest.approx((2 * 201) ** 0.5 - 1)


def test_performance_ratios_are_against_the_fastest_run_that_reached_the_gap():
    grid = arrange(
        [
            record("G1", "rtr", seconds=6.0),
            record("G1", "sdplr", seconds=2.0, gap=1e-4),
            record("G2", "rtr", seconds=4.0),
            record("G2", "sdplr", seconds=0.1, status="stalled"),
            record("G3", "rtr", seconds=5.0),
            record("G3", "sdplr", seconds=0.1, proof="lanczos"),
            record("G4", "rtr"),
        ]
    )
    assert performance_ratios(grid, 1e-3) == [[1, 1, 3], [1]]
    assert performance_ratios(grid, 1e-6) == [[1, 1, 1], []]


def test_bounds_meet_the_paper_at_its_one_decimal():
    runs = [record("G22", name, bound=14135.946) for name in ("rtr", "scs", "staircase")]
    (rtr,), (scs,), (staircase,) = map(pairs, arrange(runs).columns)
    assert (rtr.excess, scs.excess, staircase.excess) == (0, pytest.approx(-1.3), 0)
    assert staircase.theirs.seconds == min(4.9, rtr.theirs.seconds)
