"""Holding a file to the numbers of nodes and edges that its header declares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.io.text.document import error_at
from bmsdp.io.text.table import Table
from bmsdp.problems.limits import check_declared, check_size

EDGE = ("node", "node", "weight")
LINEAR_HINT = "; write a linear term or a field as `i i coefficient`"


@dataclass(frozen=True)
class Declared:
    """The header on `line`. Making one refuses a size past the limits."""

    line: int
    nodes: int
    edges: int | None = None

    def __post_init__(self) -> None:
        check_size(f"line {self.line}", self.nodes, self.edges or 0)
        check_declared(f"line {self.line}", self.nodes, self.nodes if self.edges is None else self.edges)

    def listing(
        self, ids: np.ndarray, w: np.ndarray | None, line_of: Callable[[Any], int], first: int = 1
    ) -> Listing:
        """The listing of two rows of nodes that count from `first`."""
        if (wrong := ~((ids >= first) & (ids < first + self.nodes) & (ids == np.rint(ids)))).any():
            k = np.argmax(wrong.any(axis=0))
            raise error_at(
                line_of(k),
                f"node {ids[:, k][wrong[:, k]][0]:.15g} is out of range: line {self.line} declares the nodes "
                f"{first} to {first + self.nodes - 1}; correct the node or the header",
            )
        u, v = (ids - first).astype(np.int64, order="C")
        return Listing(range(first, first + self.nodes), u, v, w, line_of)

    def of_table(self, table: Table, first: int = 1) -> Listing:
        """The listing of two columns of nodes, and a third of weights if there is one."""
        w = table.numbers(2) if table.cells.shape[1] > 2 else None
        return self.listing(table.ids(slice(2)), w, table.line_of, first)

    def miscount(self, found: int, what: str = "edges") -> InputError:
        """The error for a file that holds `found` of `what`."""
        cause = "it may be cut off: get a whole copy, or correct" if found < (self.edges or 0) else "correct"
        problem = f"the header declares {self.edges:,} {what}, but the file has {found:,}; {cause} the header"
        return error_at(self.line, problem)

    def counted(self, listing: Listing) -> Listing:
        """`listing`, if it has the declared number of edges, each listed once or in both directions."""
        found = len(listing.u)
        if self.edges not in (None, found) and (self.edges != found / 2 or len(listing.one_way())):
            raise self.miscount(found)
        return listing
