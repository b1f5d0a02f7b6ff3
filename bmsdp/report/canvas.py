"""How every figure looks and is saved: colours, markers, axes, the legend, and reproducible SVG."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from matplotlib import style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from bmsdp.report.grid import SOLVER_ORDER, Column, Grid
from bmsdp.report.numbers import format_magnitude
from bmsdp.report.text import plain

Dash = Literal["-", "--", "-.", ":"]

# Okabe and Ito's colours, which colour-blind readers can tell apart; shape and dash say the same again.
COLOURS = ("#0072B2", "#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#000000", "#D55E00")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "h")
_DASHES: tuple[Dash, ...] = ("--", "-.", ":", "--", "-.", "-")
_LEGEND_CHARACTERS = 110
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}

_SETTINGS = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "grid.color": "#E6E6E6",
    "svg.fonttype": "none",
    "svg.hashsalt": "bmsdp",
    "text.parse_math": False,
}


@dataclass(frozen=True)
class Series:
    column: Column
    colour: str
    marker: str
    dash: Dash


def series_of(grid: Grid) -> list[Series]:
    """A built-in solver looks the same in every report."""
    free = list(SOLVER_ORDER)
    spare = len(SOLVER_ORDER)
    series = []
    for column in grid.columns:
        if column.solver in free:
            free.remove(column.solver)
            index = SOLVER_ORDER.index(column.solver)
        else:
            index, spare = spare, spare + 1
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
        series.append(Series(column, colour, marker, _DASHES[index % len(_DASHES)]))
    return series


def log_scale(axis: Axis, low: float, high: float) -> None:
    """Make `axis` logarithmic, with room for the values from `low` to `high` and labelled ticks."""
    low, high = low / 1.6, high * 1.6
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=9))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if 1e-3 <= value < 1e6 else format_magnitude(value))
    )
    axis.set_minor_locator(NullLocator())


@contextmanager
def new_figure(height: float) -> Iterator[Figure]:
    """A figure to draw and save within the block, where the user's matplotlib settings do not apply."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Text stays text in an SVG file, so it is the reader's fonts that matter.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(10, height), layout="constrained")


def saved(figure: Figure, format: str) -> bytes:
    """As "svg", "png" or "pdf". The same figure gives the same bytes on any date."""
    output = io.BytesIO()
    figure.savefig(output, format=format, dpi=150, metadata=_UNDATED.get(format))
    return output.getvalue()


def to_svg(draw: Callable[[Figure, Grid], bool], grid: Grid) -> bytes | None:
    """The figure that `draw` makes, with a legend, or None if it had nothing to show."""
    with new_figure(4.4) as figure:
        if not draw(figure, grid):
            return None
        _add_legend(figure, series_of(grid))
        return saved(figure, "svg")


def _add_legend(figure: Figure, series: list[Series]) -> None:
    labels = [textwrap.wrap(plain(each.column.label), 45) or [""] for each in series]
    longest = max(len(line) for lines in labels for line in lines)
    across = min(len(series), _LEGEND_CHARACTERS // (longest + 8))
    handles = [Line2D([], [], color=each.colour, marker=each.marker, linestyle=each.dash) for each in series]
    legend = figure.legend(
        handles, ["?"] * len(series), loc="outside upper center", ncols=across, frameon=False, handlelength=3
    )
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    for text, lines in zip(legend.get_texts(), labels, strict=True):
        text.set_text("\n".join(lines))
    rows = -(-len(series) // across) * max(map(len, labels))
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
