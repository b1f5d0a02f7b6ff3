"""A table as plain text, as GitHub's Markdown and as CSV."""

import csv
import io
import math
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, zip_longest

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bmsdp.benchmark.report.tables.sheet import Panel, Sheet
from bmsdp.benchmark.report.text import for_markdown, for_spreadsheet

# The header returns after this many graphs, so that a screen of a long table has one in reach.
_GRAPHS_PER_HEADER = 10


def render_text(sheet: Sheet, width: int) -> str:
    # Columns move closer together if that saves a panel.
    gutter, panels = min(
        ((each, sheet.panels(width, each)) for each in (2, 1)), key=lambda pair: len(pair[1])
    )
    wrap = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False).fill
    paragraphs = [_panel(panel, gutter) for panel in panels]
    paragraphs += ["\n".join(map(wrap, notes)) for notes in (sheet.endings, [sheet.footnote, *sheet.notes])]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _panel(panel: Panel, gutter: int) -> str:
    header = ["\n".join(column) for column in zip(*panel.header, strict=True)]
    paragraphs = []
    for first in range(0, len(panel.blocks), _GRAPHS_PER_HEADER):
        blocks = panel.blocks[first : first + _GRAPHS_PER_HEADER]
        rows = [row for _, block in blocks for row in block]
        lines = iter(text_table(header, rows, 2, gutter, panel.widths))
        above = list(islice(lines, len(panel.header) + 1))
        for title, block in blocks:
            paragraphs.append("\n".join([*above, *title, *islice(lines, len(block))]))
            above = []
    return "\n\n".join(paragraphs)


def text_table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    text_columns: int,
    gutter: int = 2,
    widths: Sequence[int] = (),
) -> list[str]:
    """Its lines, with a rule under the header. The first `text_columns` are set left, and the rest right."""
    table = Table(box=None, padding=(0, gutter, 0, 0), pad_edge=False)
    for index, (heading, width) in enumerate(zip_longest(header, widths)):
        table.add_column(Text(heading), justify="left" if index < text_columns else "right", min_width=width)
    # As one tall row, since rich takes its time over each cell.
    table.add_row(*(Text("\n".join(column)) for column in zip(*rows, strict=True)))
    console = Console(file=io.StringIO(), width=sys.maxsize, color_system=None, force_jupyter=False)
    lines = ["".join(segment.text for segment in line) for line in console.render_lines(table, pad=False)]
    lines.insert(len(lines) - len(rows), "-" * cell_len(lines[0]))
    return [line.rstrip() for line in lines]


def render_markdown(sheet: Sheet) -> str:
    rows = [row for _, block in sheet.blocks() for row in block]
    table = pipe_table(["Graph", "Metric", *sheet.headings], rows, text_columns=2)
    parts = [_bullets(sheet.notes), table, f"{sheet.footnote}\n"]
    if sheet.endings:
        parts += [f"{sheet.endings_title}:\n", _bullets(sheet.endings)]
    return "\n".join(parts)


def _bullets(texts: Iterable[str]) -> str:
    return "".join(f"- {for_markdown(text)}\n" for text in texts)


def pipe_table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    text_columns: int,
    bold: Collection[tuple[int, int]] = (),
) -> str:
    """The first `text_columns` hold names and are set left; the rest hold our own figures and words.

    `bold` has the row and the column of each cell that is set so.
    """
    lines = [[*map(for_markdown, header)], [":--"] * text_columns + ["--:"] * (len(header) - text_columns)]
    for index, row in enumerate(rows):
        figures = [figure.replace("*", r"\*").replace("~", r"\~") for figure in row[text_columns:]]
        texts = [*map(for_markdown, row[:text_columns]), *figures]
        lines.append(
            [f"**{text}**" if (index, column) in bold else text for column, text in enumerate(texts)]
        )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def render_csv(sheet: Sheet) -> str:
    """The same shape with every digit, and rows that say what the other formats mark."""
    rows: list[list[object]] = [["graph", "nodes", "edges", "metric", *sheet.headings]]
    for graph, nodes, edges in sheet.graphs[["nodes", "edges"]].itertuples():
        entries = [sheet.entries.get((graph, column)) for column in sheet.headings]
        for name in sheet.csv_rows:
            figures = [entry and entry.figures.get(name) for entry in entries]
            rows.append([graph, nodes, edges, name, *figures])
    return csv_text(rows)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A figure that is missing or infinite is an empty field."""
    output = io.StringIO()
    # Quoting all text keeps a name in one field where the spreadsheet's separator is a semicolon.
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(_field, row) for row in rows)
    return output.getvalue()


def _field(value: object) -> object:
    if isinstance(value, str):
        return for_spreadsheet(value)
    return None if pd.isna(value) or value == math.inf else value
