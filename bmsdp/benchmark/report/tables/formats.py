"""A table as plain text, as GitHub's Markdown and as CSV."""

import csv
import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

import pandas as pd
from rich.cells import cell_len

from bmsdp.benchmark.report.tables.sheet import Best, Sheet
from bmsdp.benchmark.report.text import for_markdown, for_spreadsheet

# The header returns after this many graphs, so that a screen of a long table has one in reach.
_GRAPHS_PER_HEADER = 10


def render_text(sheet: Sheet, width: int) -> str:
    # Columns move closer together if that saves a panel.
    gutter = min((2, 1), key=lambda each: len(sheet.panels(width, each)))
    paragraphs = []
    for header, *blocks in sheet.panels(width, gutter):
        widths = [max(map(cell_len, column)) for column in zip(*header, *chain(*blocks), strict=True)]
        aligned = partial(_aligned, widths=widths, names=len(sheet.names), gutter=gutter)
        above = [*map(aligned, header), "-" * (sum(widths) + gutter * (len(widths) - 1))]
        for index, rows in enumerate(blocks):
            block = [*(() if index % _GRAPHS_PER_HEADER else above), *map(aligned, rows)]
            paragraphs.append("\n".join(block))
    wrap = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False).fill
    paragraphs += ["\n".join(map(wrap, notes)) for notes in (sheet.endings, [sheet.footnote, *sheet.notes])]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _aligned(row: list[str], widths: list[int], names: int, gutter: int) -> str:
    """The first columns hold `names`, and are set left."""
    fields = []
    for index, text in enumerate(map(str.rstrip, row)):
        blanks = " " * (widths[index] - cell_len(text))
        fields.append(text + blanks if index < names else blanks + text)
    return (" " * gutter).join(fields).rstrip()


def render_markdown(sheet: Sheet) -> str:
    table = pipe_table([*sheet.names, *sheet.headings], chain(*sheet.blocks), len(sheet.names))
    parts = [_bullets(sheet.notes), table, f"{for_markdown(sheet.footnote)}\n"]
    if sheet.endings:
        parts += [f"{sheet.endings[0]}\n", _bullets(sheet.endings[1:])]
    return "\n".join(filter(None, parts))


def _bullets(texts: Iterable[str]) -> str:
    return "".join(f"- {for_markdown(text)}\n" for text in texts)


def pipe_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` hold names and are set left; the rest hold our own figures and words."""
    lines = [[*map(for_markdown, header)], [":--"] * text_columns + ["--:"] * (len(header) - text_columns)]
    lines += [[*map(for_markdown, row[:text_columns]), *map(_figure, row[text_columns:])] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _figure(text: str) -> str:
    escaped = text.replace("*", r"\*").replace("~", r"\~")
    return f"**{escaped}**" if isinstance(text, Best) else escaped


def render_csv(sheet: Sheet) -> str:
    """A figure that is missing or infinite is an empty field."""
    output = io.StringIO()
    # Quoting all text keeps a name in one field where the spreadsheet's separator is a semicolon.
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(_field, row) for row in sheet.csv_rows)
    return output.getvalue()


def _field(value: object) -> object:
    if isinstance(value, str):
        return for_spreadsheet(value)
    return None if pd.isna(value) or value == math.inf else value
