"""From the tables of a sweep back to the maximum cuts.

From the last node to the first, each takes the side that is better given the later ones, which needs the
tables of its bucket. If those do not all fit in memory, only some are kept, as checkpoints. The nodes between
two checkpoints are then swept again, which is cheap, since every node outside them has its side by then.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from bmsdp.certificate.elimination import Sweep
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tables import Table, add_to
from bmsdp.exact.presolve.backtracking import completions

# Fresh memory is slow to fill, and is wasted if the best cut is known already. So checkpoints take this much,
_BYTES_WORTH_KEEPING = 2**24
# or as much as this many of the largest table if that is more.
_TABLES_WORTH_KEEPING = 6
# Unless every table is kept, the checkpoints are at least this many nodes apart.
_LEAST_SPACING = 16
# One of Python's integers, with its pointer.
_BIG_ENTRY_BYTES = 64


class WayBack:
    """For a sweep with these edges, whose buckets start with the `given` tables.

    Nodes are numbered by their place in the order, and the last has the side 1. The sweep hands each table to
    `keep`. The checkpoints, and all that follows from them, take at most `room` bytes.
    """

    def __init__(
        self,
        edges: list[dict[int, int]],
        given: dict[int, list[Table]],
        dtype: np.dtype,
        limits: Limits,
        room: int,
    ) -> None:
        self._edges = edges
        self._dtype = dtype
        self._limits = limits
        self._tables = defaultdict(list, {node: list(tables) for node, tables in given.items()})
        self._parents: list[int | None] = []
        self._sizes: list[int] = []
        self._entry_bytes = _BIG_ENTRY_BYTES if dtype.hasobject else dtype.itemsize
        joined: dict[int, set[int]] = defaultdict(set)
        for node, later in enumerate(edges):
            scope = joined.pop(node, set()).union(later, *map(_scope, given.get(node, ()))) - {node}
            # A table on one node is a constant, and no bucket needs it.
            self._parents.append(min(scope) if len(scope) > 1 else None)
            self._sizes.append(1 << max(len(scope) - 1, 0))
            joined[min(scope, default=node)] |= scope
        self._roots = self._choose_checkpoints(room // 2)
        self._room = room - self._bytes_of(self._roots)

    def _bytes_of(self, nodes: set[int]) -> int:
        return self._entry_bytes * sum(self._sizes[node] for node in nodes)

    def _choose_checkpoints(self, room: int) -> set[int]:
        """The nodes whose tables are kept. Each ends a group of the nodes that were eliminated into it."""
        worth = max(_BYTES_WORTH_KEEPING, _TABLES_WORTH_KEEPING * self._entry_bytes * max(self._sizes))
        spacing = 1
        while True:
            roots = set()
            counts = [1] * len(self._edges)
            for node, parent in enumerate(self._parents):
                if parent is None or counts[node] + counts[parent] > spacing:
                    roots.add(node)
                else:
                    counts[parent] += counts[node]
            # A group is at most half of the nodes, so that sweeping it again is a smaller problem.
            is_widest = 2 * spacing > len(self._edges) // 2
            if self._bytes_of(roots) <= (room if is_widest else min(room, worth)):
                return roots
            if is_widest:
                raise MemoryError("the way back from an elimination does not fit in memory")
            spacing = max(2 * spacing, min(_LEAST_SPACING, len(self._edges) // 2))

    def keep(self, node: int, table: Table) -> None:
        """Copy the table if it is a checkpoint."""
        if node in self._roots and (parent := self._parents[node]) is not None:
            self._tables[parent].append(table._replace(values=table.values.copy()))

    def cuts(self, most: int) -> Iterator[np.ndarray]:
        """Up to `most` maximum cuts. Each is a fresh array."""
        root_of: dict[int | None, int] = {}
        groups: dict[int, list[int]] = defaultdict(list)
        for node in reversed(range(len(self._edges))):
            root_of[node] = node if node in self._roots else root_of[self._parents[node]]
            groups[root_of[node]].append(node)
        _, *others = groups.values()
        stages = [
            partial(self._one_node, nodes[0]) if len(nodes) == 1 else partial(self._group, nodes[::-1], most)
            for nodes in others
        ]
        return map(np.copy, islice(completions(stages, np.ones(len(self._edges), np.int8)), most))

    def _one_node(self, node: int, sides: np.ndarray) -> Iterator[None]:
        values = {}
        for side in (1, -1):
            sides[node] = side
            values[side] = sum(w for other, w in self._edges[node].items() if sides[other] != side)
            for table in self._tables[node]:
                apart = np.flatnonzero(sides[table.nodes] != sides[table.pinned])
                values[side] += int(table.values[(1 << apart).sum()])
        for side in (1, -1):
            if values[side] >= values[-side]:
                sides[node] = side
                yield

    def _group(self, nodes: list[int], most: int, sides: np.ndarray) -> Iterator[None]:
        for found in self._swept_again(nodes, most, sides):
            sides[nodes] = found[:-1]
            yield

    def _swept_again(self, nodes: list[int], most: int, sides: np.ndarray) -> list[np.ndarray]:
        """The best sides of a group. All nodes outside it are merged into one more node, which has the side
        1."""
        place = {node: k for k, node in enumerate(nodes)}
        outside = len(nodes)
        edges: list[dict[int, int]] = [defaultdict(int) for _ in range(outside + 1)]
        given = defaultdict(list)
        room = self._room
        for k, node in enumerate(nodes):
            for other, w in self._edges[node].items():
                edges[k][place.get(other, outside)] += w if other in place else int(sides[other]) * w
            for table in self._tables[node]:
                free = sorted(_scope(table) & place.keys())
                part = Table(-1, free, np.zeros(1 << len(free), self._dtype))
                add_to(
                    part, table, apart=[other for other in _scope(table) - place.keys() if sides[other] < 0]
                )
                given[k].append(Table(outside, [place[other] for other in free], part.values))
                room -= self._entry_bytes * len(part.values)
        way_back = WayBack(edges, given, self._dtype, self._limits, room)
        # Two buffers hold the tables in hand, in the room that the first sweep's have left.
        sweep = Sweep(self._dtype, 2 * max(way_back._sizes), self._limits)
        sweep.run(enumerate(edges), given, way_back.keep)
        del sweep
        return list(way_back.cuts(most))


def _scope(table: Table) -> set[int]:
    return {table.pinned, *table.nodes}
