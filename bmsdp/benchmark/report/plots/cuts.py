"""The figures about cuts: quality against time, TTS against size, and how near the bounds come."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bmsdp.benchmark.report.cells import SHORTEST_SECONDS
from bmsdp.benchmark.report.cuts import summarise_heuristics
from bmsdp.benchmark.report.numbers import counted, format_seconds, format_share
from bmsdp.benchmark.report.plots.canvas import log_scale
from bmsdp.benchmark.report.plots.chart import (
    Chart,
    Look,
    by_column,
    draw_band,
    draw_points,
    looks_in,
    looks_of,
)
from bmsdp.benchmark.report.runs import shared

# A shortfall in per cent is drawn on a logarithmic axis down to this, and on a linear one from there to zero.
_LINEAR_BELOW = 0.01
# The times at which a curve is sampled: about one for every two pixels.
_SAMPLES = 150
# As many graphs' names as fit along an axis.
_MOST_NAMES = 16
# The markers of one size are fanned out over this share of the axis, so that no bar hides another.
_FAN = 0.04
# Up to this many sizes each get a tick.
_MOST_TICKS = 8


def quality_charts(runs: pd.DataFrame, cells: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Chart]:
    """Of `scored` runs and their cells."""
    runs = shared(runs[runs.target > 0])
    cells = cells.dropna(subset="mean_share")
    runs = runs[runs.steps.map(len) > 0]
    panels = [partial(draw, rows) for draw, rows in ((_curves, runs), (_ends, cells)) if len(rows)]
    return {"quality-time": Chart(panels, looks)} if panels else {}


def scaling_charts(cells: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Chart]:
    """The median TTS against size, if there are several sizes and some median."""
    sizes = summarise_heuristics(shared(cells), "variables").reset_index()
    if sizes.variables.nunique() < 2 or not np.isfinite(sizes.median_tts).any():
        return {}
    quantity = "Nodes" if (cells.kind == "maxcut").all() else "Variables"
    return {"tts-size": Chart([partial(_scaling, sizes, quantity)], looks_in(sizes, looks))}


def bounds_charts(bounds: pd.DataFrame) -> dict[str, Chart]:
    names = {"sdp_bound": "SDP bound", "upper_bound": "Tightened bound"}
    rows = bounds[bounds.cut > 0].rename(columns=names).reset_index(drop=True).reset_index(names="x")
    points = rows.melt(["graph", "x", "cut", "proof"], list(names.values()), "column").dropna()
    looks = looks_of({name: name for name in names.values()}, ())
    return {"bounds": Chart([partial(_excess, points)], looks)} if len(points) else {}


def _curves(runs: pd.DataFrame, axes: Axes, looks: dict[str, Look]) -> None:
    start = max(min(trace[0][0] for trace in runs.steps), SHORTEST_SECONDS)
    end = max(runs[["seconds", "last_gain"]].max(axis=None), 2 * start)
    times = np.geomspace(start, end, _SAMPLES)
    for look, rows in by_column(runs, looks):
        shares = []
        for trace, target in zip(rows.steps, rows.target, strict=True):
            seconds, cuts = np.array(sorted(trace)).T
            shares.append(np.append(np.nan, cuts / target)[np.searchsorted(seconds, times, "right")])
        shortfall = 100 * (1 - np.mean(shares, axis=0))
        look.line(axes, times, shortfall, drawstyle="steps-post", marker=look.marker, markevery=[-1])
    log_scale(axes.xaxis, times)
    axes.set(title=f"Mean of all runs on {counted(runs.graph.nunique(), 'graph')}", xlabel="Time [s]")
    _shortfall_axis(axes, np.concatenate([line.get_ydata() for line in axes.lines]))


def _ends(cells: pd.DataFrame, axes: Axes, looks: dict[str, Look]) -> None:
    points = cells.assign(x=cells.last_gain.fillna(0).clip(SHORTEST_SECONDS), y=100 * (1 - cells.mean_share))
    detail = [f"{format_share(share)} of the target" for share in cells.mean_share]
    draw_points(axes, points.assign(proved=True, detail=detail), looks)
    log_scale(axes.xaxis, points.x)
    axes.set(title="Each graph's mean", xlabel="Time of the last gain [s]")
    _shortfall_axis(axes, points.y)


def _scaling(sizes: pd.DataFrame, quantity: str, axes: Axes, looks: dict[str, Look]) -> None:
    """Time is logarithmic and size is not, so that exponential growth is a straight line."""
    times = sizes[["lower_quartile", "median_tts", "upper_quartile"]].clip(lower=SHORTEST_SECONDS)
    lanes = sizes.column.cat.remove_unused_categories().cat.codes
    span = sizes.variables.max() - sizes.variables.min()
    points = sizes.assign(
        **times,
        x=sizes.variables + _FAN * span * ((lanes + 0.5) / len(looks) - 0.5),
        y=times.median_tts,
        proved=~sizes.rests_on_best_found,
        graph=[f"{counted(row.graphs, 'graph')} of size {row.variables}" for row in sizes.itertuples()],
        detail=[f"median TTS {format_seconds(seconds)} s" for seconds in sizes.median_tts],
    )
    has_median = np.isfinite(points.y)
    log_scale(axes.yaxis, [seconds for seconds in times[has_median].to_numpy().ravel() if seconds < np.inf])
    top = axes.get_ylim()[1]
    for look, rows in by_column(points[has_median], looks):
        look.line(axes, rows.x, rows.y, linewidth=1)
        ends = rows.lower_quartile, rows.upper_quartile.clip(upper=top)
        axes.vlines(rows.x, *ends, colors=look.colour, linewidth=1, gid=look.key)
    draw_points(axes, points[has_median], looks)
    axes.set_xlim(sizes.variables.min() - span / 12, sizes.variables.max() + span / 12)
    if sizes.variables.nunique() <= _MOST_TICKS:
        axes.set_xticks(sorted(set(sizes.variables)))
    # The figure may be printed without its caption, so it carries its own warnings.
    remarks = ["Bars: quartiles."]
    if sizes.is_rough[has_median].any():
        remarks.append("Too few repeats.")
    if sizes.rests_on_best_found.any():
        remarks.append("\nHollow: the target is only the best found.")
    axes.set(xlabel=f"{quantity}\n{' '.join(remarks)}", ylabel="Median TTS [s]")
    missed = points[~has_median].assign(detail="no success on half of them or more")
    draw_band(axes, missed, "y", "Target not reached", looks)


def _excess(points: pd.DataFrame, axes: Axes, looks: dict[str, Look]) -> None:
    points = points.assign(y=100 * (points.value / points.cut - 1))
    detail = [f"{excess:.3g}% above our cut" for excess in points.y]
    draw_points(axes, points.assign(proved=points.proof == "cholesky", detail=detail), looks)
    graphs = points.groupby("x").graph.first()
    named = graphs.iloc[:: 1 + len(graphs) // _MOST_NAMES]
    axes.set_xticks(named.index, named.str[:12], rotation=90)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set(ylabel="Above our cut")


def _shortfall_axis(axes: Axes, values: np.ndarray) -> None:
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.yaxis.set_major_formatter("{x:g}%")
    low = 2 * np.nanmin(values, initial=0)
    high = 2 * np.nanmax(values, initial=_LINEAR_BELOW)
    axes.set(ylabel="Short of the target", ylim=(low - _LINEAR_BELOW / 4, high))
