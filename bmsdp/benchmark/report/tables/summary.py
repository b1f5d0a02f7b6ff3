"""`table --summary`: the short table that a paper prints, with a row for each solver or heuristic."""

import math
from collections.abc import Callable
from dataclasses import replace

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
from bmsdp.benchmark.report.tables.summary_formats import (
    Metric,
    Summary,
    as_csv,
    as_latex,
    as_markdown,
    as_text,
)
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
        return as_csv(summaries[0])
    if format == "text":
        return "\n".join(as_text(summary, width) for summary in summaries)
    return "\n".join(map(as_latex if format == "latex" else as_markdown, summaries))


def _comparable(runs: pd.DataFrame, role: str) -> pd.DataFrame:
    common = shared(runs)
    if not len(common):
        raise InputError(f"there is no graph on which every {role} was run; choose among them with --solvers")
    return common.assign(column=common.column.cat.remove_unused_categories(), all_graphs=runs.graph.nunique())


def _of_solvers(runs: pd.DataFrame, warning: str | None) -> Summary:
    rows = summarise_solvers(runs, solver_cells(runs))
    metrics = []
    for index, accuracy in enumerate(ACCURACIES):
        gap = format_magnitude(accuracy)
        group = f"Gap ≤ {gap}"
        counts = rows[f"reached_{index}"]
        times = rows[f"mean_seconds_{index}"]
        least = None if warning else times.min()
        for title, key, values, format, best in (
            ("No.", "graphs", counts, str, counts.max() or None),
            ("Time", "seconds", times, format_seconds, least),
        ):
            metric = _metric(group, title, f"{key}_{gap}", values, format, best)
            marks = rows[f"{values.name}_mark"]
            metrics.append(replace(metric, texts=[*map(str.__add__, metric.texts, marks)]))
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
    tts = _metric("", "TTS [s]", "median_tts", times, format_seconds, best=None if warning else times.min())
    tts = replace(tts, texts=[format_tts(row.median_tts, row.is_rough, star) for row in rows.itertuples()])
    shares = rows.mean_share
    rates = rows.success_rate
    metrics = [
        _metric("", "Share", "mean_share", shares, format_share, best=shares.max()),
        _metric(
            "", "No.", "graphs_reached", rows.reached, lambda n: f"{n}{star}", best=rows.reached.max() or None
        ),
        _metric(
            "",
            "Success",
            "success_rate",
            rates,
            lambda p: format_share(p, 1) + star,
            best=rates.max() or None,
        ),
        tts,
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


def _metric(
    group: str, title: str, key: str, values: pd.Series, format: Callable[..., str], best: float | None
) -> Metric:
    """Nothing is the best without a rival."""
    is_best = [len(values) > 1 and value == best for value in values]
    return Metric(group, title, key, values, [shown(value, format) for value in values], is_best)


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
