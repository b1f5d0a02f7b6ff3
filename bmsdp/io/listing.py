"""The rules that turn edges as an input lists them into the edges of a graph."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.extras import Extra
from bmsdp.io.notes import Doubt, counted
from bmsdp.problems.graph import Edges, Graph, Objective, build_graph
from bmsdp.problems.limits import check_size


@dataclass(frozen=True)
class Listing:
    """Entry k, on line `lines[k]` of `source`, joins `labels[u[k]]` and `labels[v[k]]`.

    `w` may hold real numbers of any type. It is None where the input has no weights, and `lines` where it is
    no file. `is_matrix` says that these are the nonzero entries of a matrix. `mirrored` says that the format
    lists every edge at both ends, so that this is not worth a note. `as_model` says how to read the input as
    a model, should it have loops with weights. `extras` and `on_nodes` are the other numbers in the input.
    """

    source: str
    labels: Sequence[Hashable]
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray | None
    lines: np.ndarray | None
    notes: tuple[str, ...] = ()
    objective: Objective | None = None
    mirrored: bool = False
    is_matrix: bool = False
    as_model: str = "--problem qubo or --problem ising reads it as one (in Python, problem=)"
    extras: tuple[Extra, ...] = ()
    on_nodes: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)

    def error(self, k: int | np.integer, problem: str) -> InputError:
        """The error for entry k, with `problem` as the rest of a sentence about its edge."""
        place = self.source if self.lines is None else f"{self.source}, line {self.lines[k]}"
        return InputError(f"{place}: the edge {self.labels[self.u[k]]}–{self.labels[self.v[k]]} {problem}")

    def keys(self, reverse: bool = False) -> np.ndarray:
        """One integer per entry, the same for entries that have the same ends in the same order."""
        first, second = (self.v, self.u) if reverse else (self.u, self.v)
        return first.astype(np.int64) * len(self.labels) + second

    def one_way(self) -> np.ndarray:
        """The entries that are not also listed in the other direction."""
        keys = np.sort(self.keys())
        mirrored = self.keys(reverse=True)
        if np.array_equal(keys, np.sort(mirrored)):
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(~np.isin(mirrored, keys))


def listed_graph(listing: Listing) -> Graph:
    """The graph of `listing`. A doubt about the reading may explain an error, so it is part of one."""
    try:
        edges, notes = merge(listing)
    except InputError as error:
        doubts = [f"Note: {note}" for note in listing.notes if isinstance(note, Doubt)]
        raise InputError(". ".join([str(error), *doubts])) from None
    graph = build_graph(listing.source, edges, listing.labels, notes)
    return replace(graph, objective=listing.objective) if listing.objective else graph


def merge(listing: Listing) -> tuple[Edges, list[str]]:
    """The distinct edges of `listing`, and a note for each rule that applied."""
    nodes = len(listing.labels)
    check_size(listing.source, nodes, 0)
    u = listing.u
    v = listing.v
    w, lost = digits.as_doubles(np.ones(len(u)) if listing.w is None else listing.w)
    listing = listing if listing.w is None else replace(listing, w=w)
    if not np.isfinite(w).all():
        k = np.argmin(np.isfinite(w))
        raise listing.error(k, f"has the weight {w[k]}; give it a finite weight, or remove it")
    notes = [*listing.notes, *lost]
    kept = u != v
    if loops := len(u) - np.count_nonzero(kept):
        note = f"ignored {counted(loops, 'loop')}: a loop is never cut"
        if listing.w is not None:
            note = Doubt(f"{note}. This may be a Laplacian, or a QUBO or an Ising model: {listing.as_model}")
        notes.append(note)
    keys = np.minimum(listing.keys(), listing.keys(reverse=True))
    if not np.diff(np.sort(keys[kept])).all():
        order = np.flatnonzero(kept)[np.argsort(2 * keys[kept] + (u > v)[kept])]
        repeat = keys[order[1:]] == keys[order[:-1]]
        first = order[:-1][repeat]
        second = order[1:][repeat]
        notes += _check_repeats(listing, first, second, distinct=len(order) - len(second))
        kept[second] = False
    if zeros := np.count_nonzero(kept & (w == 0)):
        notes.append(f"ignored {counted(zeros, 'edge')} of weight 0")
        kept &= w != 0
    return Edges(nodes, u[kept], v[kept], w[kept]), notes


def _check_repeats(listing: Listing, first: np.ndarray, second: np.ndarray, distinct: int) -> list[str]:
    """Entries `first[k]` and `second[k]` are the same edge. Refuse those that could mean two things."""
    same_way = listing.u[first] == listing.u[second]
    w = listing.w
    if w is not None and len(unclear := np.flatnonzero(same_way | (w[first] != w[second]))):
        pair = unclear[np.argmin(np.maximum(first, second)[unclear])]
        earlier, later = sorted((first[pair], second[pair]))
        there = "elsewhere" if listing.lines is None else f"on line {listing.lines[earlier]}"
        if w[earlier] == w[later]:
            problem = f"is also listed {there} in the same direction, so its weight may count once or twice"
        else:
            problem = f"has the weight {float(w[later])!r}, but {float(w[earlier])!r} {there}"
        raise listing.error(later, f"{problem}; list it once, with the weight that you mean")
    notes = []
    if (both := np.count_nonzero(~same_way)) and not listing.mirrored:
        share = "every edge is" if both == distinct else f"{both:,} of {counted(distinct, 'edge')} are"
        notes.append(f"{share} listed in both directions; each counts once")
    if again := np.count_nonzero(same_way):
        notes.append(
            f"ignored {counted(again, 'repeat')} of an edge: without weights, every edge has weight 1"
        )
    return notes
