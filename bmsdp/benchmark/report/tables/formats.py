"""A table as plain text, as GitHub's Markdown and as CSV."""

import csv
import io
import math
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import islice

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
    lines = iter(text_table(header, [row for _, rows in panel.blocks for row in rows], 2, gutter))
    above = list(islice(lines, len(panel.header) + 1))
    return "\n\n".join(
        "\n".join([*(() if index % _GRAPHS_PER_HEADER else above), *title, *islice(lines, len(rows))])
        for index, (title, rows) in enumerate(panel.blocks)
    )


def text_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], names: int, gutter: int = 2
) -> list[str]:
    """Its lines, with a rule under the header. The first columns hold `names`, and are set left."""
    table = Table(box=None, padding=(0, gutter, 0, 0), pad_edge=False)
    for index, heading in enumerate(header):
        table.add_column(Text(heading), justify="left" if index < names else "right", no_wrap=True)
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


def pipe_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` hold names and are set left; the rest hold our own figures and words."""
    lines = [[*map(for_markdown, header)], [":--"] * text_columns + ["--:"] * (len(header) - text_columns)]
    for row in rows:
        figures = [figure.replace("*", r"\*").replace("~", r"\~") for figure in row[text_columns:]]
        lines.append([*map(for_markdown, row[:text_columns]), *figures])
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
