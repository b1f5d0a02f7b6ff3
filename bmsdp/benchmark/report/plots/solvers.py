"""The solvers' figures."""

import re
import textwrap
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bmsdp.benchmark.report.cells import (
    ACCURACIES,
    SHORTEST_SECONDS,
    format_gap,
    gap_steps,
    performance_ratios,
)
from bmsdp.benchmark.report.numbers import counted, format_magnitude, format_seconds, shown
from bmsdp.benchmark.report.paper import against_paper
from bmsdp.benchmark.report.plots.canvas import log_scale
from bmsdp.benchmark.report.plots.chart import Chart, Look, by_column, draw_band, draw_points, looks_in

# A logarithmic axis has no zero, and below this lies only rounding noise.
_FLOOR = 1e-16
# The markers of one size are fanned out over this factor, so that one solver does not hide another.
_SPREAD = 1.12
# A file's name keeps this many characters of a graph's.
_LONGEST_STEM = 60


def _with_details(cells: pd.DataFrame) -> pd.DataFrame:
    times = cells.seconds.map(lambda seconds: shown(seconds, format_seconds) + " s")
    times = times.where(cells.seconds.notna(), cells.status.str.replace("_", " "))
    return cells.assign(detail=times + cells.gap.map(lambda gap: ", gap " + shown(gap, format_gap)))


def solver_charts(
    cells: pd.DataFrame, each_tolerance: pd.DataFrame, looks: dict[str, Look]
) -> dict[str, Chart]:
    """By name, those that have something to show. `each_tolerance` has the cells before they were joined."""
    cells = _with_details(cells)
    panels = {}
    ratios = {gap: performance_ratios(cells, accuracy) for accuracy, gap in enumerate(ACCURACIES)}
    if (end := 2 * pd.concat(ratios.values()).ratio.max()) > 0:
        panels["profiles"] = [partial(_profile, rows, gap, end) for gap, rows in ratios.items()]
    if cells.solved.count():
        panels["time-size"] = [partial(_time_against_size, cells)]
    if len(cells.dropna(subset=["seconds", "gap"])):
        panels["accuracy-time"] = [partial(_accuracy_against_time, _with_details(each_tolerance))]
    if len(pairs := against_paper(cells).dropna(subset="solved")):
        time = pairs.assign(x=pairs.seconds_paper, y=pairs.solved)
        low = pairs.assign(x=(-pairs.lambda_min_paper).clip(_FLOOR), y=pairs.deficit.clip(_FLOOR))
        panels["paper"] = [partial(_against, time, "Time [s]"), partial(_against, low, "−λmin(S)")]
    drawn = {"profiles": looks_in(ratios[ACCURACIES[0]], looks)}
    return {name: Chart(each, drawn.get(name, looks)) for name, each in panels.items()}


def trace_charts(runs: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Chart]:
    """The gap against time, for each graph that has a trace.

    They have names that LaTeX and any file system take, and that differ even where case does not count.
    """
    is_traced = runs.trace.map(lambda trace: isinstance(trace, list) and len(trace) > 0)
    runs = runs.assign(steps=gap_steps)[runs.graph.isin(runs.graph[is_traced])]
    charts = {}
    copies: Counter[str] = Counter()
    for graph, rows in runs[runs.steps.map(len) > 0].groupby("graph", observed=True):
        stem = "gap-time-" + re.sub(r"[^A-Za-z0-9]+", "-", graph).strip("-")[:_LONGEST_STEM]
        copies[stem.lower()] += 1
        name = stem if copies[stem.lower()] == 1 else f"{stem}--{copies[stem.lower()]}"
        charts[name] = Chart(
            [partial(_gap_against_time, rows, graph)], looks_in(rows, looks), is_fitted=False
        )
    return charts


def _gap_against_time(runs: pd.DataFrame, graph: str, axes: Axes, looks: dict[str, Look]) -> None:
    """A line for each run, through the least gap that it had reached. An untraced one is its end alone."""
    for look, rows in by_column(runs, looks):
        for steps, is_joined, proof in zip(rows.steps, rows.is_joined, rows.proof, strict=True):
            seconds, gaps = np.array(sorted(steps), float).T
            least = np.minimum.accumulate(gaps.clip(_FLOOR))
            marks = {"marker": look.marker, "markevery": None if is_joined else [-1], "markersize": 5}
            marks["fillstyle"] = "none" if proof == "lanczos" else "full"
            look.line(
                axes, seconds.clip(SHORTEST_SECONDS), least, drawstyle="steps-post", linewidth=1.2, **marks
            )
    log_scale(axes.xaxis, np.concatenate([line.get_xdata() for line in axes.lines]))
    gaps = np.concatenate([line.get_ydata() for line in axes.lines])
    log_scale(axes.yaxis, [gaps.min() / 2, gaps.max()])
    axes.set(title=textwrap.fill(graph, 40, max_lines=2), xlabel="Time [s]", ylabel="Relative gap")


def _profile(cells: pd.DataFrame, gap: float, end: float, axes: Axes, looks: dict[str, Look]) -> None:
    total = cells.graph.nunique()
    for look, rows in by_column(cells, looks):
        steps = sorted({1.0, *rows.ratio.dropna(), end})
        shares = [100 * (rows.ratio <= step).sum() / total for step in steps]
        marks = {"marker": look.marker, "markevery": [len(steps) // 2, -1], "markersize": 5}
        look.line(axes, steps, shares, drawstyle="steps-post", **marks)
    log_scale(axes.xaxis, [1, end])
    is_probable = (cells.ratio.notna() & cells.bound.notna() & ~cells.proved).any()
    axes.set(title=f"{'Probable' if is_probable else 'Proved'} gap ≤ {format_magnitude(gap)}", ylim=(-4, 104))
    axes.set(xlabel="Time over the fastest", ylabel=f"% of {counted(total, 'graph')}")


def _time_against_size(cells: pd.DataFrame, axes: Axes, looks: dict[str, Look]) -> None:
    # Among sizes that are close together, a wide fan would put a marker at another size.
    span = cells.nodes.max() / max(cells.nodes.min(), 1)
    nudge = (min(_SPREAD, span**0.25) if span > 1 else _SPREAD) ** (
        (cells.column.cat.codes + 0.5) / len(looks) - 0.5
    )
    points = cells.assign(x=cells.nodes.clip(1) * nudge, y=cells.solved)
    for look, rows in by_column(solved := points.dropna(subset="y"), looks):
        medians = rows.groupby("x").y.median()
        look.line(axes, medians.index, medians, linewidth=1)
    draw_points(axes, solved, looks)
    log_scale(axes.xaxis, points.x)
    log_scale(axes.yaxis, solved.y)
    axes.set(xlabel="Nodes", ylabel="Time [s]")
    draw_band(axes, points[points.y.isna()], "y", "Not solved", looks)


def _accuracy_against_time(cells: pd.DataFrame, axes: Axes, looks: dict[str, Look]) -> None:
    points = cells.assign(x=cells.seconds.clip(SHORTEST_SECONDS), y=cells.gap.clip(_FLOOR)).dropna(subset="y")
    for (column, _), rows in points.dropna(subset="x").groupby(["column", "graph"], observed=True):
        if len(rows) > 1:
            rows = rows.sort_values("y")
            looks[column].line(axes, rows.x, rows.y, linewidth=1)
    draw_points(axes, points.dropna(subset="x"), looks)
    log_scale(axes.xaxis, points.x.dropna())
    log_scale(axes.yaxis, [points.y.min() / 2, 2 * points.y.max()])
    axes.set(xlabel="Time [s]", ylabel="Relative gap")
    draw_band(axes, points[points.x.isna()], "x", "Did not\nconverge", looks)


def _against(points: pd.DataFrame, title: str, axes: Axes, looks: dict[str, Look]) -> None:
    ends = points[["x", "y"]].min(axis=None) / 1.5, points[["x", "y"]].max(axis=None) * 1.5
    axes.plot(ends, ends, color="#888888", linewidth=0.8)
    draw_points(axes, points, looks)
    log_scale(axes.xaxis, ends)
    log_scale(axes.yaxis, ends)
    axes.set(title=title, xlabel="Published", ylabel="Ours")
