"""`table --summary`: the short table that a paper prints, with a row for each solver or heuristic."""

import math
from typing import NamedTuple

import pandas as pd

from bmsdp.benchmark.report.cells import ACCURACIES, marks_note, solver_cells, summarise_solvers
from bmsdp.benchmark.report.cuts import heuristic_cells, summarise_heuristics
from bmsdp.benchmark.report.notes import conditions, different_limits, time_basis
from bmsdp.benchmark.report.numbers import counted, format_magnitude, format_seconds, format_share, shown
from bmsdp.benchmark.report.runs import shared
from bmsdp.benchmark.report.tables.graphs import format_tts
from bmsdp.benchmark.report.tables.sheet import Best, Sheet
from bmsdp.benchmark.report.tolerances import joined
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES
from bmsdp.errors import InputError


class _Metric(NamedTuple):
    """A column of the summary."""

    heading: tuple[str, ...]
    key: str  # Its heading in the CSV.
    values: pd.Series
    texts: pd.Series
    best: float | None


def solvers_summary(every_run: pd.DataFrame, warning: str | None) -> Sheet:
    runs, graphs = _comparable(joined(every_run), "solver")
    rows = summarise_solvers(runs, solver_cells(runs))
    metrics = []
    for index, gap in enumerate(map(format_magnitude, ACCURACIES)):
        counts, times = rows[f"reached_{index}"], rows[f"mean_seconds_{index}"]
        count_texts = counts.astype(str) + rows[f"{counts.name}_mark"]
        time_texts = times.apply(shown, format=format_seconds) + rows[f"{times.name}_mark"]
        group, least = f"Gap ≤ {gap}", None if warning else times.min()
        metrics.append(_Metric((group, "No."), f"graphs_{gap}", counts, count_texts, counts.max() or None))
        metrics.append(_Metric((group, "Time"), f"seconds_{gap}", times, time_texts, least))
    caption = [
        f"Max-Cut SDP solvers on {graphs}.",
        "No.: the graphs on which that relative gap was reached.",
        "Time: the geometric mean of the seconds to it, shifted by 1 s.",
        *marks_note(rows, runs),
        time_basis(runs),
    ]
    return _sheet("solver", metrics, [*caption, *_conditions(runs, warning)])


def heuristics_summary(every_run: pd.DataFrame, warning: str | None) -> Sheet:
    runs, graphs = _comparable(every_run, "heuristic")
    rows = summarise_heuristics(heuristic_cells(runs))
    star = "*" if rows.rests_on_best_found.any() else ""
    times = rows.median_tts.replace(math.inf, math.nan)
    tts = rows.apply(lambda row: format_tts(row.median_tts, row.is_rough, star), axis=1)
    shares, counts, rates = rows.mean_share, rows.reached, rows.success_rate
    percentages = rates.apply(format_share, decimals=1)
    metrics = [
        _Metric(("Share",), "mean_share", shares, shares.apply(shown, format=format_share), shares.max()),
        _Metric(("No.",), "graphs_reached", counts, counts.astype(str) + star, counts.max() or None),
        _Metric(("Success",), "success_rate", rates, percentages + star, rates.max() or None),
        _Metric(("TTS [s]",), "median_tts", times, tts, None if warning else times.min()),
    ]
    bases = runs.groupby("basis").graph.nunique()
    caption = [
        f"Heuristics on {graphs}.",
        f"Targets: {', '.join(f'{basis} on {count}' for basis, count in bases.items())}.",
        "Share: the mean answer over the target. No.: the graphs on which some run reached the target.",
        "Success: the mean success rate. TTS: the median time to solution at 99%.",
    ]
    if star:
        caption.append("* Rests on a target that is only the best found.")
    if (rows.is_rough & times.notna()).any():
        caption.append(f"~ Too few repeats: fewer than {ENOUGH_SUCCESSES} successes on the median graph.")
    return _sheet("heuristic", metrics, [*caption, *_conditions(runs, warning)])


def _comparable(runs: pd.DataFrame, role: str) -> tuple[pd.DataFrame, str]:
    """The runs on the graphs that all were run on, and those graphs in words."""
    if not len(common := shared(runs)):
        raise InputError(f"there is no graph on which every {role} was run; choose among them with --solvers")
    graphs = counted(common.graph.nunique(), "graph")
    if common.graph.nunique() < runs.graph.nunique():
        graphs = f"the {graphs}, of {runs.graph.nunique()}, on which all were run"
    return common.assign(column=common.column.cat.remove_unused_categories()), graphs


def _sheet(role: str, metrics: list[_Metric], sentences: list[str]) -> Sheet:
    names, caption = list(metrics[0].values.index), " ".join(sentences)
    rows = [[name] for name in names]
    csv_rows: list[list[object]] = [[role, *(each.key for each in metrics), "caption"]]
    for index, row in enumerate(rows):
        pairs = [(each.values.iloc[index].item(), each.texts.iloc[index]) for each in metrics]
        csv_rows.append([*row, *(value for value, _ in pairs), caption])
        for (value, text), each in zip(pairs, metrics, strict=True):
            row.append(Best(text) if len(rows) > 1 and value == each.best else text)  # It needs a rival.
    headings = {": ".join(each.heading): each.heading for each in metrics}
    return Sheet([role.capitalize()], headings, [rows], csv_rows, {}, caption)


def _conditions(runs: pd.DataFrame, warning: str | None) -> list[str]:
    limits = different_limits(runs)
    if "time limit" not in limits:
        limits = {"time limit": runs.settings.iloc[0]["time limit"]} | limits
    sentences = [f"{name.capitalize()}: {uses}." for name, uses in limits.items()]
    machine = f"Warning: {warning}" if warning else f"CPU: {runs.cpu.iloc[0]}."
    return [*sentences, *conditions(runs), machine]
