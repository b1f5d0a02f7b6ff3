"""The report's figures. Each function draws one, and says whether there was anything to draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bmsdp.report.canvas import Series, log_scale, series_of
from bmsdp.report.cell import Cell
from bmsdp.report.comparison import pairs
from bmsdp.report.grid import Grid
from bmsdp.report.numbers import counted, format_magnitude
from bmsdp.report.summary import ACCURACIES, SHORTEST_SECONDS, performance_ratios

# A logarithmic axis has no zero, and below this lies only rounding noise.
_FLOOR = 1e-16
_BAND_COLOUR = "#F4F4F4"
# The markers of one size are fanned out over this factor, so that one solver does not hide another.
_SPREAD = 1.12

Point = tuple[float, float, bool]


def performance_profiles(figure: Figure, grid: Grid) -> bool:
    ratios = [performance_ratios(grid, gap) for gap in ACCURACIES]
    every = [ratio for panel in ratios for column in panel for ratio in column]
    if not every:
        return False
    end, total = 2 * max(every), len(grid.shared)
    figure.set_figheight(3.6)
    panels = figure.subplots(1, len(ACCURACIES), sharey=True)
    for axes, gap, panel in zip(panels, ACCURACIES, ratios, strict=True):
        for series, column in zip(series_of(grid), panel, strict=True):
            steps = sorted({1.0, *column, end})
            shares = [100 * sum(ratio <= step for ratio in column) / total for step in steps]
            axes.step(steps, shares, where="post", color=series.colour, linestyle=series.dash)
            marked = [len(steps) // 2, -1]
            _scatter(axes, series, [(steps[index], shares[index], True) for index in marked])
        log_scale(axes.xaxis, 1, end)
        axes.set(
            title=f"Proved gap ≤ {format_magnitude(gap)}", xlabel="Time over the fastest", ylim=(-4, 104)
        )
    panels[0].set_ylabel(f"% of {counted(total, 'graph')}")
    return True


def time_against_size(figure: Figure, grid: Grid) -> bool:
    every_series = series_of(grid)
    times = [_seconds(cell) for column in grid.columns for cell in column.cells.values() if _converged(cell)]
    if not times:
        return False
    stopped = [each for each in every_series if not all(map(_converged, each.column.cells.values()))]
    if stopped:
        band, axes = figure.subplots(2, sharex=True, height_ratios=[1 + len(stopped), 22])
        band.set(facecolor=_BAND_COLOUR, ylim=(-0.8, len(stopped) - 0.2), yticks=[])
        band.set_title("Did not converge", loc="left")
    else:
        axes = figure.subplots()
    for index, series in enumerate(every_series):
        nudge = _SPREAD ** ((index + 0.5) / len(every_series) - 0.5)
        by_size = defaultdict(list)
        points, missing = [], []
        for instance, cell in series.column.cells.items():
            size = instance.nodes * nudge
            if _converged(cell):
                by_size[size].append(_seconds(cell))
                points.append((size, _seconds(cell), cell.proved))
            else:
                missing.append((size, stopped.index(series), cell.proved))
        sizes = sorted(by_size)
        axes.plot(sizes, [median(by_size[n]) for n in sizes], color=series.colour, linestyle=series.dash)
        _scatter(axes, series, points)
        if missing:
            _scatter(band, series, missing)
    nodes = [instance.nodes for instance in grid.instances]
    log_scale(axes.xaxis, min(nodes), max(nodes))
    log_scale(axes.yaxis, min(times), max(times))
    axes.set(xlabel="Nodes", ylabel="Time [s]")
    return True


def accuracy_against_time(figure: Figure, grid: Grid) -> bool:
    every_series = series_of(grid)
    judged = [[cell for cell in each.cells.values() if cell.gap is not None] for each in grid.columns]
    cells = [cell for column in judged for cell in column]
    times = [_seconds(cell) for cell in cells if _converged(cell)]
    if not times:
        return False
    stopped = [index for index, column in enumerate(judged) if not all(map(_converged, column))]
    if stopped:
        axes, band = figure.subplots(1, 2, sharey=True, width_ratios=[8, 1])
        band.set(facecolor=_BAND_COLOUR, xlim=(-0.8, len(stopped) - 0.2), xticks=[])
        band.set_xlabel("Did not\nconverge")
    else:
        axes = figure.subplots()
    for index, (series, column) in enumerate(zip(every_series, judged, strict=True)):
        _scatter(axes, series, [(_seconds(c), _gap(c), c.proved) for c in column if _converged(c)])
        if index in stopped:
            lane = stopped.index(index)
            _scatter(band, series, [(lane, _gap(c), c.proved) for c in column if not _converged(c)])
    log_scale(axes.xaxis, min(times), max(times))
    log_scale(axes.yaxis, min(map(_gap, cells)) / 2, 2 * max(map(_gap, cells)))
    axes.set(xlabel="Time [s]", ylabel="Relative gap")
    return True


def against_the_paper(figure: Figure, grid: Grid) -> bool:
    every_series = series_of(grid)
    found = [[pair for pair in pairs(column) if _converged(pair.ours)] for column in grid.columns]
    times = [[(p.theirs.seconds, _seconds(p.ours), p.ours.proved) for p in each] for each in found]
    eigenvalues = [
        [
            (max(-p.theirs.lambda_min, _FLOOR), max(-p.ours.lambda_min, _FLOOR), p.ours.proved)
            for p in each
            if p.ours.lambda_min is not None
        ]
        for each in found
    ]
    if not any(eigenvalues):
        return False
    panels = zip(figure.subplots(1, 2), ("Time [s]", "−λmin(S)"), (times, eigenvalues), strict=True)
    for axes, title, clouds in panels:
        for series, points in zip(every_series, clouds, strict=True):
            _scatter(axes, series, points)
        values = [value for points in clouds for x, y, _ in points for value in (x, y)]
        ends = [min(values) / 1.5, max(values) * 1.5]
        axes.plot(ends, ends, color="#888888", linewidth=0.8, zorder=1)
        log_scale(axes.xaxis, *ends)
        log_scale(axes.yaxis, *ends)
        axes.set(title=title, xlabel="Published", ylabel="Ours")
    return True


@dataclass(frozen=True)
class Plot:
    file_name: str
    title: str
    draw: Callable[[Figure, Grid], bool]
    caption: str
    when_empty: str


_NONE_CONVERGED = "No run converged."
_HOLLOW = "A hollow marker has no proved bound."

PLOTS = (
    Plot(
        "profiles.svg",
        "Performance profiles",
        performance_profiles,
        "Dolan–Moré profiles over the graphs that every solver was run on: the share on which a solver "
        "converged to the proved gap within a given multiple of the fastest time. Higher is better. Limits, "
        "stalls, failures and Lanczos bounds count as not solved.",
        "No solver converged to a proved gap of 1e-3 on a graph that every solver was run on.",
    ),
    Plot(
        "time-size.svg",
        "Time against size",
        time_against_size,
        "Time to each solver's own stop, a marker for each graph, moved a little sideways so that all show. "
        f"Lines join the medians of the converged runs at each size. {_HOLLOW}",
        _NONE_CONVERGED,
    ),
    Plot(
        "accuracy-time.svg",
        "Accuracy against time",
        accuracy_against_time,
        "The final gap and time, a marker for each graph; lower left is better. Runs that left no point "
        f"have no gap, and are in the summary. {_HOLLOW}",
        _NONE_CONVERGED,
    ),
    Plot(
        "paper.svg",
        "Ours against the published figures",
        against_the_paper,
        "Converged runs only. Below the diagonal, ours took less time or came nearer to λmin(S) = 0. "
        f"Values of −λmin(S) under 1e-16 are drawn there. {_HOLLOW}",
        "No run converged on a graph of the paper's table.",
    ),
)


def _converged(cell: Cell) -> bool:
    return cell.seconds is not None


def _seconds(cell: Cell) -> float:
    return max(cell.seconds or 0.0, SHORTEST_SECONDS)


def _gap(cell: Cell) -> float:
    return max(cell.gap or 0.0, _FLOOR)


def _scatter(axes: Axes, series: Series, points: Sequence[Point]) -> None:
    """Each point is x, y, and whether its marker is filled."""
    for filled in (True, False):
        chosen = [(x, y) for x, y, each in points if each == filled]
        if chosen:
            axes.plot(
                *zip(*chosen, strict=True),
                linestyle="none",
                marker=series.marker,
                markersize=6 if filled else 5,
                markeredgewidth=0 if filled else 1,
                markerfacecolor=series.colour if filled else "none",
                color=series.colour,
                alpha=0.8,
            )
