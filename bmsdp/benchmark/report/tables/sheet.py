"""A table before any medium: a few rows for each graph, and a column for each solver or heuristic."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import pandas as pd
from rich.cells import cell_len, chop_cells

from bmsdp.benchmark.report.notes import STATED

# In place of a figure that there is not.
ABSENT = "-"
# Under the name of a column that is the paper's.
PUBLISHED = "(paper)"
# A graph with a longer name gets a line of its own. A heading always has this much room.
_LONGEST_NAME = 20
# A heading is broken beyond this, or beyond the room that the graph and the metric leave.
_LONGEST_HEADING = 32
# The characters that the graph and the metric may take.
_STUB_WIDTH = 38


class Entry(NamedTuple):
    """One cell: its lines by metric, its figures with every digit, and how the report marks it."""

    lines: dict[str, str]
    figures: dict[str, object]
    is_best: bool = False
    is_flagged: bool = False


class Panel(NamedTuple):
    """Some of the columns. A graph's block has a title if its name is too long for the first column."""

    header: list[list[str]]
    blocks: list[tuple[list[str], list[list[str]]]]


@dataclass(frozen=True)
class Sheet:
    """`headings` has each column's lines, and `entries` a cell for each graph and column that has one."""

    graphs: pd.DataFrame  # By label: `nodes`, `edges`, and the lines of its `description`.
    headings: dict[str, tuple[str, ...]]
    entries: dict[tuple[str, str], Entry]
    csv_rows: list[str]  # The names of the entries' figures that the CSV holds.
    notes: list[str]
    footnote: str
    endings_title: str
    endings: list[str]

    def blocks(self) -> Iterator[tuple[str, list[list[str]]]]:
        """Each graph's rows: a line about the graph, the metric, and a figure for each column."""
        for graph, facts in self.graphs.to_dict("index").items():
            lines = [
                self.entries[graph, each].lines if (graph, each) in self.entries else {}
                for each in self.headings
            ]
            pairs = zip_longest([graph, *facts["description"]], dict.fromkeys(chain(*lines)), fillvalue="")
            yield (
                graph,
                [[text, name, *(each.get(name, ABSENT) for each in lines)] for text, name in pairs if name],
            )

    def panels(self, width: int, gutter: int) -> list[Panel]:
        """Of at most `width` characters where that can be. A published column stays beside ours."""
        room = min(max(width - _STUB_WIDTH, _LONGEST_NAME), _LONGEST_HEADING)
        headings = [
            [piece for line in heading for piece in broken(line, room)] for heading in self.headings.values()
        ]
        header = list(zip_longest(["Graph"], ["Metric"], *headings, fillvalue=""))
        blocks = []
        for graph, rows in self.blocks():
            fits = cell_len(graph) <= _LONGEST_NAME
            rows[0][0] = graph if fits else ""
            blocks.append(([] if fits else chop_cells(graph, width), rows))
        every = zip(*header, *(row for _, rows in blocks for row in rows), strict=True)
        widths = [max(map(cell_len, column)) for column in every]
        published = [
            False,
            False,
            *(heading[1:] == (PUBLISHED,) for heading in self.headings.values()),
            False,
        ]
        groups = [[0, 1, 2]]
        for index in range(3, len(widths)):
            added = [index, index + 1] if published[index + 1] and not published[index] else [index]
            needed = sum(widths[each] + gutter for each in groups[-1] + added) - gutter
            if needed > width and not (published[index] and not published[index - 1]):
                groups.append([0, 1])
            groups[-1].append(index)
        return [
            Panel(
                [kept for row in header if any(kept := [row[each] for each in group])],
                [(title, [[row[each] for each in group] for row in rows]) for title, rows in blocks],
            )
            for group in groups
        ]


def broken(name: str, room: int) -> list[str]:
    """In lines of at most `room` cells, which end before a bracket or after a comma where they can."""
    lines = [""]
    for piece in re.split(r"(?=\[)|(?<=[, ])", name):
        if cell_len(lines[-1] + piece) <= room:
            lines[-1] += piece
        else:
            lines += chop_cells(piece, room)
    return [line for line in lines if line]


def shown(value: float, format: Callable[[float], str]) -> str:
    return ABSENT if pd.isna(value) else format(value)


def headings_of(cells: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    return cells.groupby("column", observed=True).heading.first().to_dict()


def figures_of(cell: Any) -> dict[str, object]:
    """A cell's figures, with its settings as one text."""
    stated = [f"{name} {cell.settings[name]}" for name in STATED if name in cell.settings]
    clock = ["the program's own clock"] if cell.timed_by == "program" else []
    return cell._asdict() | {"settings": ", ".join([*stated, *clock, cell.cpu])}
