"""The table at a fixed width, on screen or paper: long names wrap, and columns move to a new panel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from bmsdp.report.grid import Column
from bmsdp.report.paper import COUNTERPARTS
from bmsdp.report.sheet import Sheet, SheetColumn
from bmsdp.report.text import plain

_LONGEST_NAME = 20


@dataclass(frozen=True)
class Block:
    """One graph. A name too long for the first column stands in `title`, above the rows."""

    title: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Panel:
    header: list[list[str]]
    blocks: list[Block]

    @property
    def widths(self) -> list[int]:
        rows = self.header + [row for block in self.blocks for row in block.rows]
        return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def width(self, gutter: int) -> int:
        return sum(width + gutter for width in self.widths) - gutter


def split(sheet: Sheet, width: int, gutter: int) -> list[Panel]:
    """Panels of at most `width` characters where that can be; a solver stays beside its published column."""
    groups: list[list[SheetColumn]] = []
    for column in sheet.columns:
        before = groups[-1][-1].source if groups else None
        if isinstance(before, Column) and COUNTERPARTS.get(before.solver) == column.source:
            groups[-1].append(column)
        else:
            groups.append([column])
    chosen = [groups[0]]
    for group in groups[1:]:
        if _panel(replace(sheet, columns=chosen[-1] + group), width).width(gutter) <= width:
            chosen[-1] += group
        else:
            chosen.append(group)
    return [_panel(replace(sheet, columns=columns), width) for columns in chosen]


def _panel(sheet: Sheet, width: int) -> Panel:
    headings = [
        [piece for line in column.heading for piece in chop_cells(plain(line), _LONGEST_NAME)]
        for column in sheet.columns
    ]
    header = [list(row) for row in zip_longest(["Graph"], ["Metric"], *headings, fillvalue="")]
    blocks = []
    for index in range(len(sheet.instances)):
        rows = sheet.rows(index)
        name = plain(rows[0][0])
        fits = cell_len(name) <= _LONGEST_NAME
        rows[0][0] = name if fits else ""
        blocks.append(Block([] if fits else chop_cells(name, width), rows))
    return Panel(header, blocks)
