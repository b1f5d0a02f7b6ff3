"""Holding a file to the numbers of nodes and edges that its header declares."""

from dataclasses import dataclass

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import Document
from bmsdp.io.text.table import Kind
from bmsdp.problems.limits import check_size

ENDS = (("node", Kind.NUMBER), ("node", Kind.NUMBER))
WEIGHT = (("weight", Kind.NUMBER),)
NODE_WEIGHTS = Doubt(
    "ignored the weights of the nodes; if they are an Ising model's fields or a QUBO's linear terms, list "
    "them as terms `i i weight` in an edge list, and pass --problem"
)


def first_repeat(keys: np.ndarray) -> int | None:
    """The first place whose key is also at an earlier place."""
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return None if is_first.all() else int(np.argmin(is_first))


@dataclass(frozen=True)
class Declared:
    """The header on `line`. Making one refuses a size past the limits."""

    document: Document
    line: int
    nodes: int
    edges: int

    def __post_init__(self) -> None:
        check_size(self.document.place(self.line), self.nodes, self.edges)

    def indices(self, ids: np.ndarray, lines: np.ndarray, first: int = 1) -> np.ndarray:
        """Node numbers that count from `first`, as indices. `ids` may have a row for each end."""
        wrong = ~((ids >= first) & (ids < first + self.nodes) & (ids == np.rint(ids)))
        if wrong.any():
            k = np.argmax(np.atleast_2d(wrong).any(axis=0))
            raise self.document.error(
                lines[k],
                f"node {ids[..., k][wrong[..., k]].flat[0]:.15g} is out of range: line {self.line} "
                f"declares the nodes {first} to {first + self.nodes - 1}; correct the node or the header",
            )
        return ids.astype(np.int64) - first

    def listing(
        self, columns: list[np.ndarray], lines: np.ndarray, notes: tuple[str, ...] = (), first: int = 1
    ) -> Listing:
        """The listing of two columns of nodes, and a third of weights if there is one."""
        u, v = self.indices(np.array(columns[:2]), lines, first)
        w = columns[2] if len(columns) > 2 else None
        return Listing(self.document.name, range(first, first + self.nodes), u, v, w, lines, notes)

    def miscount(self, found: int, what: str = "edges") -> InputError:
        """The error for a file that holds `found` of `what`."""
        cause = "it may be cut off: get a whole copy, or correct" if found < self.edges else "correct"
        return self.document.error(
            self.line,
            f"the header declares {self.edges:,} {what}, but the file has {found:,}; {cause} the header",
        )

    def counted(self, listing: Listing) -> Listing:
        """`listing`, if it has the declared number of edges, each listed once or in both directions."""
        found = len(listing.u)
        both_ways = found == 2 * self.edges and not len(listing.one_way())
        if found != self.edges and not both_ways:
            raise self.miscount(found)
        return listing
