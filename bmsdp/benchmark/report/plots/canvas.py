"""How every figure looks and is saved."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from bmsdp.benchmark.report.numbers import format_magnitude

# The first six, which the built-in solvers take, differ in both hue and lightness.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#C1121F", "#B784F0", "#000000"]
COLOURS += ["#FF5FA2", "#22C7E6", "#7F4F24", "#8A8A8A"]
BLUE = COLOURS[0]
ORANGE = COLOURS[1]
RED = COLOURS[3]

# A logarithmic axis reaches beyond its values by this factor, so that no marker is cut off.
_LOG_MARGIN = 1.6
_SETTINGS = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.titley": 1.0,  # Finding the place of each title would take a sixth of a report's time.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType. Publishers refuse the default, Type 3.
    "svg.fonttype": "none",
    "svg.hashsalt": "bmsdp",
    "text.parse_math": False,
}


@contextmanager
def new_figure(
    width: float, height: float, font_size: float = 10, is_fitted: bool = True
) -> Iterator[Figure]:
    """A figure to draw and save within the block, where the user's matplotlib settings do not apply."""
    with style.context(["default", _SETTINGS, {"font.size": font_size}]), warnings.catch_warnings():
        # Text stays text in an SVG file, so it is the reader's fonts that matter.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width, height), layout="constrained" if is_fitted else None)


def saved(figure: Figure, format: str, dpi: int = 150, creator: str = "bmsdp") -> bytes:
    """As "svg", "png" or "pdf". The same figure gives the same bytes on any date."""
    output = io.BytesIO()
    metadata = {"png": {"Software": creator}, "pdf": {"Creator": creator, "CreationDate": None}}
    figure.savefig(
        output, format=format, dpi=dpi, metadata=metadata.get(format, {"Creator": creator, "Date": None})
    )
    return output.getvalue()


def log_scale(axis: Axis, values: Iterable[float]) -> None:
    """Make `axis` logarithmic, with room for the values and labelled ticks."""
    ordered = sorted(values)
    low = ordered[0] / _LOG_MARGIN
    high = ordered[-1] * _LOG_MARGIN
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    least = 1 if low <= 1e-4 else 1e-3  # One axis does not mix 1e-4 with 0.001.
    axis.set_major_formatter(
        lambda value, _: f"{value:g}" if least <= value < 1e6 else format_magnitude(value)
    )
    axis.set_minor_locator(NullLocator())
