"""A table before any medium."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest

from rich.cells import cell_len, chop_cells

# Under the name of a column that is the paper's.
PUBLISHED = "(paper)"
# A name is broken beyond a third of the width, but never before this many characters.
_LEAST_ROOM = 20


class Best(str):
    """A figure that is set in bold."""


@dataclass(frozen=True)
class Sheet:
    """Each row has a text under each of `names`, and then a figure under each of `headings`."""

    names: list[str]
    headings: dict[str, tuple[str, ...]]  # The lines of each.
    blocks: list[list[list[str]]]  # Rows that stay together.
    csv_rows: list[list[object]]  # With every digit, and a header of their own.
    marks: dict[tuple[str, str], str]  # By graph and column, the classes of a cell in HTML.
    footnote: str
    notes: list[str] = field(default_factory=list)
    endings: Sequence[str] = ()  # A title, and then the runs that ended early.

    def panels(self, width: int, gutter: int) -> list[list[list[list[str]]]]:
        """Blocks of at most `width` characters where that can be. The first of each panel is its header."""
        room = max(width // 3, _LEAST_ROOM)
        headings = [[name] for name in self.names]
        headings += [
            [piece for line in lines for piece in broken(line, room)] for lines in self.headings.values()
        ]
        blocks = [list(zip_longest(*headings, fillvalue=""))]
        for rows in self.blocks:
            cells = ([broken(name, room), *([text] for text in rest)] for name, *rest in rows)
            blocks.append([line for row in cells for line in zip_longest(*row, fillvalue="")])
        widths = [max(map(cell_len, column)) + gutter for column in zip(*chain(*blocks), strict=True)]
        left = list(range(len(self.names)))
        is_ours = [lines[-1:] != [PUBLISHED] for lines in headings]
        groups: list[list[int]] = []
        for index in range(len(left), len(widths)):
            # A published column stays beside its counterpart.
            added = [index, index + 1] if is_ours[index : index + 2] == [True, False] else [index]
            if not groups or (
                index not in groups[-1] and sum(widths[k] for k in groups[-1] + added) > width + gutter
            ):
                groups.append([*left])
            groups[-1] += [k for k in added if k not in groups[-1]]
        return [
            [[kept for row in rows if any(kept := [row[k] for k in group])] for rows in blocks]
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
