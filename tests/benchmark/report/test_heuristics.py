import math

import pytest

from bmsdp.benchmark.report.cuts import heuristic_cells, summarise_heuristics
from bmsdp.benchmark.report.results import gather
from bmsdp.benchmark.report.tables import render_table
from tests.benchmark.report.records import csv_cells, cut_record, target_record

# The best known cut of G14 is 3064.
RUNS = [
    cut_record("G14", "search", (0.1, 3000.0), (2.0, 3064.0)),
    cut_record("G14", "search", (4.0, 3064.0), seed=1),
    cut_record("G14", "search", (0.5, 3061.0), seed=2),
    cut_record("G14", "hyperplanes", (0.01, 2970.0), status="finished", seconds=0.01),
]


def test_the_table_of_cuts():
    lines = [line.split() for line in render_table(RUNS).splitlines()]
    assert lines[0] == ["Graph", "Metric", "hyperplanes", "search"]
    assert [line[-2:] for line in lines[2:7]] == [
        ["2970", "3064"],
        ["2970", "3063"],
        ["96.932%", "99.967%"],
        ["0/1", "2/3"],
        ["-", "8.0"],  # (2 + 4 + 10) / 2
    ]
    assert lines[5][:3] == ["best", "known", "3064"]


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_without_a_best_known_cut_the_target_is_the_best_found(format):
    runs = [cut_record("mine", "a", (1.0, 8.0)), cut_record("mine", "b", (3.0, 10.0))]
    table = render_table(runs, format)
    assert "best found 10" in table
    assert "the target is the best that any run here found" in table
    assert "Best found" not in render_table(RUNS, format)
    a, b = csv_cells(runs).values()
    assert (a["mean_share"], a["seconds_to_target"], a["target_source"]) == ("0.8", "", "best found")
    assert (b["successes"], b["seconds_to_target"]) == ("1", "3.0")


def test_only_the_target_is_a_hundred_per_cent_and_beating_it_is_said():
    runs = [cut_record("big", "a", (1.0, 1e9)), cut_record("big", "b", (1.0, 1e9 - 1))]
    assert render_table(runs).splitlines()[4].split()[-2:] == ["100%", "99.999%"]
    assert "beat the best known" in render_table([cut_record("G14", "a", (1.0, 3065.0))])


def test_a_failure_is_explained_and_improves_no_summary():
    runs = [RUNS[0], cut_record(seed=1, status="failed", message="wrong length", seconds=1.0)]
    table = render_table([*runs, cut_record("G14", "hangs")])
    for text in ("3064 (1/2)", "search on G14 (seed 1): failed (wrong length)", "hangs on G14: time limit"):
        assert text in table
    (summary,) = summarise_heuristics(heuristic_cells(gather(runs).heuristics)).itertuples()
    assert (summary.mean_share, summary.success_rate, summary.reached) == (0.5, 0.5, 1)


def test_a_target_of_zero_has_successes_but_no_share():
    runs = [cut_record("negative", "a", (1.0, 0.0)), cut_record("negative", "b", (1.0, -2.0))]
    cells = heuristic_cells(gather(runs).heuristics)
    assert (list(cells.successes), list(cells.best), cells.mean_share.count()) == ([1, 0], [True, False], 0)


def row(table, title):
    return next(line for line in table.splitlines() if f" {title}  " in line).split(title)[1].split()


def test_a_success_against_the_best_found_is_marked_and_a_proved_optimum_takes_its_place():
    runs = [cut_record("lattice", "weak", (1.0, 182.0 - seed), seed=seed) for seed in range(5)]
    table = render_table(runs)
    assert (row(table, "Success"), row(table, "TTS [s]")) == (["1/5*"], ["~206.4*"])
    assert "Too few repeats" in table
    table = render_table([*runs, target_record("lattice", 218.0, optimal=True)])
    assert (row(table, "Success"), row(table, "Mean share"), row(table, "TTS [s]")) == (
        ["0/5"],
        ["82.568%"],
        ["-"],
    )
    assert "optimum 218" in table
    assert "*" not in table


def test_a_solve_that_proved_nothing_gives_only_a_best_found():
    runs = [cut_record("hard", "a", (1.0, 5.0)), target_record("hard", 9.0, optimal=False)]
    (cell,) = csv_cells(runs).values()
    assert (cell["target"], cell["target_source"], cell["successes"]) == ("9.0", "best found", "0")


def test_the_last_target_counts():
    runs = [cut_record("a", "x", (1.0, 5.0), (3.0, 8.0)), target_record("a", 9.0, optimal=True)]
    (cell,) = csv_cells([*runs, target_record("a", 4.0, source="given")]).values()
    assert (cell["target_source"], cell["seconds_to_target"]) == ("given", "1.0")


def test_the_table_has_tts_and_both_intervals():
    runs = [cut_record("G14", "x", (1.0, 3064.0 - seed % 2), seed=seed) for seed in range(20)]
    (cell,) = csv_cells(runs).values()
    # The exact interval of 10 in 20, from published tables, is 0.2720 to 0.7280.
    for name, rate in (("tts", 0.5), ("tts_low", 0.7280), ("tts_high", 0.2720)):
        assert float(cell[name]) == pytest.approx(10 * math.log(0.01) / math.log(1 - rate), rel=1e-3)
    table = render_table(runs)
    assert (row(table, "TTS [s]"), row(table, "Success 95% CI")) == (["66.4"], ["27", "to", "73%"])
    assert "Too few repeats" not in table


def test_whole_weights_tie_only_when_equal():
    runs = [cut_record("big", "a", (1.0, 1e14 - 1), tie=0.0), target_record("big", 1e14, optimal=True)]
    assert csv_cells(runs)["big", "a"]["successes"] == "0"


def test_a_model_is_tabled_in_its_own_objective_and_variables():
    model = {"kind": "qubo", "maximise": False, "constant": 2.0}
    runs = [
        cut_record(
            "q", "x", (1.0, cut), seed=seed, model=model, objective=2 - cut, objective_trace=[[1.0, 2 - cut]]
        )
        for seed, cut in enumerate([12.0, 10.0])
    ]
    table = render_table([*runs, target_record("q", -10.0, optimal=True, model=model)])
    assert [row(table, title) for title in ("Best objective", "Mean objective", "Mean share", "Success")] == [
        ["-10"],
        ["-9"],
        ["90%"],
        ["1/2"],
    ]
    assert all(text in table for text in ("9 variables", "QUBO, minimised", "optimum -10"))
    assert not any(text in table for text in ("nodes", "Best cut"))


def test_a_graph_with_no_success_is_infinitely_slow_in_the_median_of_its_size():
    runs = []
    for nodes, times in ((10, [1.0, 2.0, 3.0, 4.0, None]), (20, [1.0, None, None])):
        for index, seconds in enumerate(times):
            name = f"sk:{nodes}:{index}"
            runs.append(cut_record(name, "x", (seconds or 1.0, 9.0 if seconds else 8.0), nodes=nodes))
            runs.append(target_record(name, 9.0, optimal=True))
    sizes = summarise_heuristics(heuristic_cells(gather(runs).heuristics), "variables").reset_index()
    figures = sizes[["variables", "lower_quartile", "median_tts", "upper_quartile"]].to_numpy().tolist()
    assert figures == [[10, 2, 3, 4], [20, 1, math.inf, math.inf]]
