"""`table --summary`: the short table that a paper prints, with a row for each solver or heuristic."""

import math
from functools import partial

import pandas as pd

from bmsdp.benchmark.report.cells import ACCURACIES, solver_cells
from bmsdp.benchmark.report.cuts import heuristic_cells
from bmsdp.benchmark.report.notes import clock_note, different_limits, time_basis, versions_note
from bmsdp.benchmark.report.numbers import counted, format_magnitude, format_seconds, format_share
from bmsdp.benchmark.report.results import Results
from bmsdp.benchmark.report.runs import shared
from bmsdp.benchmark.report.summary import (
    marks_note,
    penalty_seconds,
    summarise_heuristics,
    summarise_solvers,
)
from bmsdp.benchmark.report.tables.heuristics import format_tts
from bmsdp.benchmark.report.tables.sheet import shown
from bmsdp.benchmark.report.tables.summary_formats import Metric, Summary
from bmsdp.benchmark.report.tolerances import joined
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES
from bmsdp.errors import InputError


def render_summary(results: Results, format: str, width: int) -> str:
    """For each kind of run. CSV holds only the first."""
    summaries = []
    if len(results.solvers):
        summaries.append(_of_solvers(_comparable(joined(results.solvers), "solver"), results.warning))
    if len(results.heuristics):
        summaries.append(_of_heuristics(_comparable(results.heuristics, "heuristic"), results.warning))
    if format == "csv":
        return summaries[0].as_csv()
    if format == "text":
        return "\n".join(summary.as_text(width) for summary in summaries)
    return "\n".join(map(Summary.as_latex if format == "latex" else Summary.as_markdown, summaries))


def _comparable(runs: pd.DataFrame, role: str) -> pd.DataFrame:
    common = shared(runs)
    if not len(common):
        raise InputError(f"there is no graph on which every {role} was run; choose among them with --solvers")
    return common.assign(column=common.column.cat.remove_unused_categories(), all_graphs=runs.graph.nunique())


def _of_solvers(runs: pd.DataFrame, warning: str | None) -> Summary:
    rows = summarise_solvers(runs, solver_cells(runs))
    metrics = []
    for index, gap in enumerate(map(format_magnitude, ACCURACIES)):
        counts, times = rows[f"reached_{index}"], rows[f"mean_seconds_{index}"]
        count_texts = counts.astype(str) + rows[f"{counts.name}_mark"]
        time_texts = times.map(partial(shown, format=format_seconds)) + rows[f"{times.name}_mark"]
        metrics += [
            Metric(f"Gap ≤ {gap}", "No.", f"graphs_{gap}", counts, count_texts, counts.max() or None),
            Metric(
                f"Gap ≤ {gap}", "Time", f"seconds_{gap}", times, time_texts, None if warning else times.min()
            ),
        ]
    caption = [
        f"Max-Cut SDP solvers on {_graphs(runs)}.",
        "No.: the graphs on which that relative gap was reached.",
        "Time: the geometric mean of the seconds to it, shifted by 1 s.",
        *marks_note(rows, penalty_seconds(runs)),
        time_basis(runs),
    ]
    return Summary("solver", list(rows.index), metrics, " ".join([*caption, *_conditions(runs, warning)]))


def _of_heuristics(runs: pd.DataFrame, warning: str | None) -> Summary:
    rows = summarise_heuristics(heuristic_cells(runs))
    star = "*" if rows.rests_on_best_found.any() else ""
    times = rows.median_tts.replace(math.inf, math.nan)
    tts = rows.apply(lambda row: format_tts(row.median_tts, row.is_rough, star), axis=1)
    shares, counts, rates = rows.mean_share, rows.reached, rows.success_rate
    percentages = rates.map(partial(format_share, decimals=1))
    metrics = [
        Metric(
            "", "Share", "mean_share", shares, shares.map(partial(shown, format=format_share)), shares.max()
        ),
        Metric("", "No.", "graphs_reached", counts, counts.astype(str) + star, counts.max() or None),
        Metric("", "Success", "success_rate", rates, percentages + star, rates.max() or None),
        Metric("", "TTS [s]", "median_tts", times, tts, None if warning else times.min()),
    ]
    bases = runs.groupby("basis").graph.nunique()
    caption = [
        f"Heuristics on {_graphs(runs)}.",
        f"Targets: {', '.join(f'{basis} on {count}' for basis, count in bases.items())}.",
        "Share: the mean answer over the target. No.: the graphs on which some run reached the target.",
        "Success: the mean success rate. TTS: the median time to solution at 99%.",
    ]
    if star:
        caption.append("* Rests on a target that is only the best found.")
    if (rows.is_rough & times.notna()).any():
        caption.append(f"~ Too few repeats: fewer than {ENOUGH_SUCCESSES} successes on the median graph.")
    return Summary("heuristic", list(rows.index), metrics, " ".join([*caption, *_conditions(runs, warning)]))


def _graphs(runs: pd.DataFrame) -> str:
    count = runs.graph.nunique()
    if count == runs.all_graphs.iloc[0]:
        return counted(count, "graph")
    return f"the {counted(count, 'graph')}, of {runs.all_graphs.iloc[0]}, on which all were run"


def _conditions(runs: pd.DataFrame, warning: str | None) -> list[str]:
    limits = different_limits(runs)
    if "time limit" not in limits:
        limits = {"time limit": runs.settings.iloc[0]["time limit"]} | limits
    sentences = [f"{name.capitalize()}: {uses}." for name, uses in limits.items()]
    machine = f"Warning: {warning}" if warning else f"CPU: {runs.cpu.iloc[0]}."
    return [*sentences, *versions_note(runs), *clock_note(runs), machine]
