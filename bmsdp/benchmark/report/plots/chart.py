"""A figure of the report: a few panels, in which each column has its own look and each point a name."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser

from bmsdp.benchmark.report.plots.canvas import COLOURS, new_figure, saved
from bmsdp.benchmark.report.tables.sheet import broken
from bmsdp.errors import InputError

# Shape and dash repeat what colour says, for readers who cannot see it. The page's legend uses the glyphs.
_MARKERS = tuple(zip("os^DvPX<>ph", "●■▲◆▼✚✖◀▶⬟⬢", strict=True))
_DASHES = ("--", "-.", ":", (0, (6, 2)), (0, (3, 1, 1, 1, 1, 1)), "-")
# Inches. A panel of this size has text of 11 pixels on a phone.
_PANEL = 4.4, 3.6
# Shares of a panel, which leave room for ticks, labels and a title of two lines.
_MARGINS = {"left": 0.185, "right": 0.95, "bottom": 0.155, "top": 0.875}
# Inches. One column of a two-column article is this wide.
_COLUMN_WIDTH = 3.3
# Inches. Three panels of this height fit on its page with a legend and a caption.
_COLUMN_PANEL_HEIGHT = 1.6
# Points. It is the size of a footnote when the figure is set at a column's width.
_COLUMN_FONT = 8
# What publishers ask of a bitmap.
_PRINT_DPI = 300
# In a legend, a line and its marker take the room of this many characters.
_KEY_CHARACTERS = 8
# This many characters of a legend fit across a panel or a column.
_LEGEND_CHARACTERS = 50
_PIXELS_PER_INCH = 96
_SVG = "http://www.w3.org/2000/svg"
_XLINK = "http://www.w3.org/1999/xlink"
ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", _XLINK)


class Look(NamedTuple):
    """How one column is drawn. The page hides a column by its `key`."""

    key: str
    colour: str
    marker: str
    glyph: str
    dash: object

    def line(self, axes: Axes, x: Iterable[float], y: Iterable[float], **style: object) -> None:
        axes.add_line(Line2D(list(x), list(y), color=self.colour, linestyle=self.dash, gid=self.key, **style))  # type: ignore[arg-type]


def looks_of(methods: dict[str, str], built_in: tuple[str, ...]) -> dict[str, Look]:
    """By column, from each column's method. A built-in method looks the same in every report."""
    own = {built_in.index(name): column for column, name in reversed(methods.items()) if name in built_in}
    places = {column: place for place, column in own.items()}
    spare = (place for place in count() if place not in own)
    looks = {}
    for column in methods:
        k = places[column] if column in places else next(spare)
        marker = _MARKERS[k % len(_MARKERS)]
        looks[column] = Look(f"series-{k}", COLOURS[k % len(COLOURS)], *marker, _DASHES[k % len(_DASHES)])
    return looks


def by_column(frame: pd.DataFrame, looks: dict[str, Look]) -> Iterator[tuple[Look, pd.DataFrame]]:
    return ((looks[column], rows) for column, rows in frame.groupby("column", observed=True))


def looks_in(frame: pd.DataFrame, looks: dict[str, Look]) -> dict[str, Look]:
    """Those of the columns that the frame has rows of, so that a legend names nothing that is not drawn."""
    present = set(frame.column)
    return {column: look for column, look in looks.items() if column in present}


def draw_band(axes: Axes, points: pd.DataFrame, across: str, title: str, looks: dict[str, Look]) -> None:
    """A grey strip past the end of the time axis, with a lane for each column that has points there."""
    if not len(points):
        return
    lanes = points.column.cat.remove_unused_categories().cat.codes
    size = min(0.05 + 0.03 * lanes.max(), 0.2)
    ends = (-0.8, lanes.max() + 0.8)
    if across == "y":
        band = axes.inset_axes((0, 1.02, 1, size), sharex=axes, ylim=ends, yticks=[])
    else:
        band = axes.inset_axes((1.05, 0, size, 1), sharey=axes, xlim=ends, xticks=[])
    band.set(facecolor="#F0F0F0", title=title)
    band.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
    draw_points(band, points.assign(**{across: lanes}), looks)


def draw_points(axes: Axes, points: pd.DataFrame, looks: dict[str, Look]) -> None:
    """From the frame's `x` and `y`, hollow unless `proved`, and named by `graph`, `column` and `detail`."""
    for (column, filled), rows in points.groupby(["column", "proved"], observed=True):
        look = looks[column]
        names = [f"{row.graph}, {column}: {row.detail}" for row in rows.itertuples()]
        paint = {"c": look.colour, "linewidths": 0} if filled else {"c": "none", "edgecolors": look.colour}
        axes.scatter(
            rows.x,
            rows.y,
            0.3 * rcParams["font.size"] ** 2,
            marker=look.marker,
            alpha=0.8,
            clip_on=False,
            zorder=3,
            gid=look.key,
            urls=names,
            **paint,
        )


@dataclass(frozen=True)
class Chart:
    """Each of `panels` draws on the axes that it is given.

    Fitting the margins to the labels takes most of a figure's time. So a kind of figure that comes by the
    hundred, with labels of a known size, is not `is_fitted` on the page.
    """

    panels: Sequence[Callable[[Axes, dict[str, Look]], None]]
    looks: dict[str, Look]
    is_fitted: bool = True

    @cached_property
    def apart(self) -> list[str]:
        """Each panel as an SVG element, for a page that lays them out to fit the screen."""
        elements = []
        for draw in self.panels:
            with new_figure(*_PANEL, is_fitted=self.is_fitted) as figure:
                draw(figure.subplots(gridspec_kw={} if self.is_fitted else _MARGINS), self.looks)
                elements.append(_named(saved(figure, "svg")))
        return elements

    def whole(self, format: str = "svg", creator: str = "bmsdp", formulas: Sequence[str] = ()) -> bytes:
        """A file with a legend. An SVG has the page's panels; a PDF or a PNG fits an article's column."""
        count = len(self.panels)
        if format == "svg":
            legend, top = _svg_legend(tuple(self.looks.items()), count, tuple(formulas))
            width, height = (_PIXELS_PER_INCH * inches for inches in _PANEL)
            panels = [f'<svg x="{k * width:g}" y="{top:g}">{svg}</svg>' for k, svg in enumerate(self.apart)]
            width, height = count * width, top + height
            opening = f'<svg xmlns="{_SVG}" width="{width:g}" viewBox="0 0 {width:g} {height:g}">'
            return "".join([opening, f"<desc>{creator}</desc>", legend, *panels, "</svg>"]).encode()
        with new_figure(_COLUMN_WIDTH, _COLUMN_PANEL_HEIGHT, _COLUMN_FONT) as figure:
            for draw, axes in zip(self.panels, figure.subplots(count, squeeze=False).flat, strict=True):
                draw(axes, self.looks)
            lines = _draw_legend(figure, self.looks, _LEGEND_CHARACTERS, formulas)
            figure.set_figheight(0.7 + count * _COLUMN_PANEL_HEIGHT + 0.17 * lines)
            return saved(figure, format, _PRINT_DPI, creator)


def _draw_legend(figure: Figure, looks: dict[str, Look], characters: int, formulas: Sequence[str]) -> int:
    """In as many columns as fit in a width of `characters`. Returns the lines of text that it takes."""
    with_math = {column for column in looks if any(formula in column for formula in formulas)}
    labels = [[column] if column in with_math else broken(column, 40) or [""] for column in looks]
    widest = max(len(line) for label in labels for line in label)
    across = max(min(len(looks), characters // (_KEY_CHARACTERS + widest)), 1)
    size = 0.6 * rcParams["font.size"]
    keys = [Line2D([], [], c=x.colour, marker=x.marker, ms=size, ls=x.dash) for x in looks.values()]
    legend = figure.legend(
        keys, ["?"] * len(keys), loc="outside upper center", ncols=across, handlelength=3, columnspacing=1
    )
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    for text, label, column in zip(legend.get_texts(), labels, looks, strict=True):
        text.set(text="\n".join(label), parse_math=column in with_math)
    return math.ceil(len(looks) / across) * max(map(len, labels))


@cache
def _svg_legend(
    looks: tuple[tuple[str, Look], ...], panels: int, formulas: tuple[str, ...]
) -> tuple[str, float]:
    """As wide as so many panels, with its height in pixels. Most figures of a report have the same."""
    with new_figure(panels * _PANEL[0], _PANEL[1], is_fitted=False) as figure:
        height = 0.15 + 0.22 * _draw_legend(figure, dict(looks), _LEGEND_CHARACTERS * panels, formulas)
        figure.set_figheight(height)
        return _named(saved(figure, "svg")), _PIXELS_PER_INCH * height


def check_formulas(formulas: Iterable[str]) -> None:
    """Matplotlib sets only a part of LaTeX's mathematics."""
    for formula in formulas:
        try:
            MathTextParser("path").parse(formula)
        except ValueError as error:
            raise InputError(f"a figure cannot show {formula}: {str(error).splitlines()[-1]}") from None


def _named(svg: bytes) -> str:
    """Turn the links that carry the points' names into titles, and leave out what no reader would see."""
    root = ElementTree.fromstring(svg)
    root[:] = [part for part in root if part.tag != f"{{{_SVG}}}metadata"]
    for group in root.iter(f"{{{_SVG}}}g"):
        if (key := group.attrib.pop("id", "")).startswith("series-"):
            group.set("class", key)
        for index, link in enumerate(group):
            if link.tag == f"{{{_SVG}}}a":
                group[index] = point = link[-1]
                ElementTree.SubElement(point, f"{{{_SVG}}}title").text = link.get(f"{{{_XLINK}}}href")
    for element in root.iter():
        element.tail = None
        element.text = None if len(element) else element.text
        for name in {"x", "y", "d"} & element.attrib.keys():
            element.set(name, re.sub(r"(?<=\.\d\d)\d+", "", " ".join(element.attrib[name].split())))
    return ElementTree.tostring(root, encoding="unicode")
