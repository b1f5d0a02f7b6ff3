"""HTML elements from plain text. Everything that enters here is escaped."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence

from bmsdp.report.sheet import Sheet
from bmsdp.report.text import for_html


def element(tag: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{for_html(text)}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    return '<ul class="notes">\n' + "".join(element("li", item) + "\n" for item in items) + "</ul>"


def figure(svg: bytes, title: str, caption: str) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return f'<figure><img alt="{for_html(title)}" src="{source}">\n{element("figcaption", caption)}</figure>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` are set left, and the rest right."""
    kinds = ["text"] * text_columns + [""] * (len(header) - text_columns)
    return _table(_row("th", header, kinds), [_row("td", row, kinds) for row in rows], "scroll")


def sheet_table(sheet: Sheet) -> str:
    bodies = []
    for index in range(len(sheet.instances)):
        kinds = ["text", "text"] + [
            "published" if isinstance(each.source, str) else "flagged" if each.entries[index].flagged else ""
            for each in sheet.columns
        ]
        bodies.append("".join(_row("td", row, kinds) for row in sheet.rows(index)))
    header = ["Graph", "Metric", *(column.label for column in sheet.columns)]
    return _table(_row("th", header, ["text", "text"] + [""] * len(sheet.columns)), bodies, "scroll long")


def _row(tag: str, texts: Sequence[str], kinds: Sequence[str]) -> str:
    return (
        "<tr>" + "".join(element(tag, text, kind) for text, kind in zip(texts, kinds, strict=True)) + "</tr>"
    )


def _table(head: str, bodies: Iterable[str], kind: str) -> str:
    rows = "".join(f"<tbody>{body}</tbody>\n" for body in bodies)
    return f'<div class="{kind}"><table>\n<thead>{head}</thead>\n{rows}</table></div>'
