"""The table as GitHub-flavoured Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from bmsdp.report.sheet import Sheet
from bmsdp.report.text import for_markdown


def render_markdown(sheet: Sheet) -> str:
    header = ["Graph", "Metric", *(column.label for column in sheet.columns)]
    rows = [row for index in range(len(sheet.instances)) for row in sheet.rows(index)]
    parts = [_bullets(sheet.notes), pipe_table(header, rows, text_columns=2)]
    if sheet.early_endings:
        parts += ["Runs that did not converge:\n", _bullets(sheet.early_endings)]
    return "\n".join(parts)


def pipe_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` hold names and are set left; the rest hold our own figures and words."""
    lines = [[for_markdown(heading) for heading in header]]
    lines.append([":--"] * text_columns + ["--:"] * (len(header) - text_columns))
    for row in rows:
        figures = [figure.replace("*", r"\*") for figure in row[text_columns:]]
        lines.append([*map(for_markdown, row[:text_columns]), *figures])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _bullets(items: Iterable[str]) -> str:
    return "".join(f"- {for_markdown(item)}\n" for item in items)
