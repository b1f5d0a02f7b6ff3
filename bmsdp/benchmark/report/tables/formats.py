"""A table as plain text, as GitHub's Markdown and as CSV."""

import csv
import io
import math
import textwrap
from collections.abc import Collection, Iterable, Sequence

import pandas as pd
from rich.cells import cell_len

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
    def line(row: list[str]) -> str:
        pads = [" " * (width - cell_len(text)) for text, width in zip(row, panel.widths, strict=True)]
        fields = [text + pads[index] if index < 2 else pads[index] + text for index, text in enumerate(row)]
        return (" " * gutter).join(fields).rstrip()

    header = [*map(line, panel.header), "-" * (sum(panel.widths) + gutter * (len(panel.widths) - 1))]
    paragraphs = []
    for index, (title, rows) in enumerate(panel.blocks):
        above = header if index % _GRAPHS_PER_HEADER == 0 else []
        paragraphs.append("\n".join([*above, *title, *map(line, rows)]))
    return "\n\n".join(paragraphs)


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
