"""The rank experiment as a table and as a figure."""

import statistics

from matplotlib.axes import Axes

from bmsdp.benchmark.landscape.experiment import GAP, Landscape, Level
from bmsdp.benchmark.report.numbers import counted, format_magnitude, round_down, round_up
from bmsdp.benchmark.report.plots.canvas import BLUE, ORANGE, RED, log_scale, new_figure, saved
from bmsdp.benchmark.report.text import plain

_HEADER = ("rank", "optimal", "suboptimal", "undecided", "share", "least", "median", "most")
# The characters in the bar of a row.
_BAR = 10
# Smaller shortfalls are rounding noise, and a logarithmic axis has no zero.
_FLOOR = 1e-12


def _heading(landscape: Landscape) -> str:
    starts = counted(len(landscape.levels[0].shortfalls), "random start")
    return f"{plain(landscape.graph.name)}: {counted(landscape.graph.nodes, 'node')}, {starts} at each rank"


def _marks(landscape: Landscape) -> dict[str, int]:
    marks = {"the optimum's rank": landscape.optimal_rank, "p(p+1)/2 > n": landscape.threshold}
    return {label: rank for label, rank in marks.items() if rank is not None}


def _row(level: Level) -> list[str]:
    # Only all is 100%, and only none is 0%.
    percent = min(max(round(100 * level.share), level.share > 0), 99 + (level.share == 1))
    spread = min(level.shortfalls), statistics.median(level.shortfalls), max(level.shortfalls)
    counts = level.rank, level.optimal, level.suboptimal, level.undecided
    return [
        *map(str, counts),
        f"{percent}%",
        *(f"{value:.1e}" if value >= _FLOOR else "0" for value in spread),
    ]


def render_landscape(landscape: Landscape) -> str:
    """A row for each rank, with a bar for its share of optimal starts."""
    rows = [list(_HEADER), *map(_row, landscape.levels)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    for index, level in enumerate(landscape.levels, 1):
        marks = ", ".join(label for label, rank in _marks(landscape).items() if rank == level.rank)
        bar = ("#" * int(_BAR * level.share)).ljust(_BAR, ".")
        lines[index] += f"  {bar}" + (f"  <- {marks}" if marks else "")
    rank = landscape.optimal_rank or f"unknown: no point was certified to {format_magnitude(GAP)}"
    return "\n".join(
        [
            f"{_heading(landscape)}, seed {landscape.seed}",
            f"SDP optimum: {round_down(landscape.primal)} to {round_up(landscape.bound)}",
            f"The optimum's rank: {rank}",
            f"The paper's threshold: p(p+1)/2 > n from rank {landscape.threshold}",
            "",
            *lines,
            "",
            f"optimal, share: the starts with a certified relative gap of at most {format_magnitude(GAP)}",
            "suboptimal: stationary, and short of the optimum; undecided: neither",
            f"least, median, most: the objective's relative shortfall; 0 is below {format_magnitude(_FLOOR)}",
        ]
    )


def _draw_shortfalls(axes: Axes, levels: tuple[Level, ...], colour: str) -> None:
    points = [(level.rank, max(value, _FLOOR)) for level in levels for value in level.shortfalls]
    medians = [max(statistics.median(level.shortfalls), _FLOOR) for level in levels]
    ranks, values = zip(*points, strict=True)
    axes.plot(ranks, values, "o", color=colour, alpha=0.3, markersize=4, label="one start")
    axes.plot([level.rank for level in levels], medians, "-", color=colour, label="median")
    log_scale(axes.yaxis, [_FLOOR / 2, 2 * max(*values, 10 * GAP)])
    axes.set(
        title="Relative shortfall of the objective",
        ylabel=f"Shortfall, drawn no lower than {format_magnitude(_FLOOR)}",
    )


def plot_landscape(landscape: Landscape, format: str) -> bytes:
    """The share and the shortfall against the rank, as "svg", "png" or "pdf"."""
    levels = landscape.levels
    marks = _marks(landscape)
    ranks = [level.rank for level in levels]
    with new_figure(10, 4.2) as figure:
        shares, shortfalls = figure.subplots(1, 2)
        shares.plot(ranks, [100 * level.share for level in levels], "o-", color=BLUE, markersize=5)
        shares.set(title=f"Starts certified to {format_magnitude(GAP)}", ylabel="% of starts", ylim=(-4, 104))
        _draw_shortfalls(shortfalls, levels, BLUE)
        for axes in (shares, shortfalls):
            # Logarithmic, so that the threshold is in view however far beyond the ranks it lies.
            log_scale(axes.xaxis, [*ranks, *marks.values()])
            axes.set_xlabel("Rank p")
            for (label, rank), colour, dash in zip(
                reversed(marks.items()), (RED, ORANGE), (":", "--"), strict=False
            ):
                axes.axvline(rank, color=colour, linestyle=dash, label=f"{label}: {rank}")
        figure.suptitle(_heading(landscape))
        figure.legend(*shortfalls.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return saved(figure, format)
