"""The table as plain text."""

from __future__ import annotations

import textwrap

from rich.cells import cell_len

from bmsdp.report.panels import Panel, split
from bmsdp.report.sheet import Sheet
from bmsdp.report.text import plain

# The header returns after this many graphs, so that a screen of a long table has one in reach.
_GRAPHS_PER_HEADER = 10


def render_text(sheet: Sheet, width: int) -> str:
    # Columns move closer together if that saves a panel.
    layouts = {gutter: split(sheet, width, gutter) for gutter in (2, 1)}
    gutter = min(layouts, key=lambda each: len(layouts[each]))
    paragraphs = [_panel(panel, gutter) for panel in layouts[gutter]]
    for notes in (sheet.early_endings, sheet.notes):
        if notes:
            wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
            paragraphs.append("\n".join(wrapper.fill(plain(note)) for note in notes))
    return "\n\n".join(paragraphs) + "\n"


def _panel(panel: Panel, gutter: int) -> str:
    widths = panel.widths
    rule = "-" * panel.width(gutter)
    lines = []
    for index, block in enumerate(panel.blocks):
        if index:
            lines.append("")
        if index % _GRAPHS_PER_HEADER == 0:
            lines += [*(_line(row, widths, gutter) for row in panel.header), rule]
        lines += [*block.title, *(_line(row, widths, gutter) for row in block.rows)]
    return "\n".join(lines)


def _line(row: list[str], widths: list[int], gutter: int) -> str:
    fields = []
    for index, (text, width) in enumerate(zip(row, widths, strict=True)):
        padding = " " * (width - cell_len(text))
        fields.append(text + padding if index < 2 else padding + text)
    return (" " * gutter).join(fields).rstrip()
