"""The maximum cut of a narrow graph by bucket elimination along a given order, in whole numbers.

Eliminating a node adds its edges to the tables that mention it, and keeps the better of its two sides. That
leaves one table on its *scope*: the later nodes that are adjacent to it, or to a node eliminated into it. The
table waits in the bucket of the earliest of those. Any order gives the maximum; a good one keeps scopes
small.

Each table's first entry is moved into a running total. The other entries then differ from zero by no more
than the weight of the edges that leave the eliminated nodes, so small integer types often suffice.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bmsdp.certificate.proved import Limits, Rejected, TooMuchWork
from bmsdp.certificate.tables import RUN_BITS, Table, add_to, aligned, eliminate
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import check_deadline

# Work is counted in bytes of tables that the kernel writes. This much takes about half an hour.
MOST_WORK = 2**44
# No machine holds the table of a larger scope, and planning stops at the first.
_LARGEST_SCOPE = 48
# The work, for each entry, of adding one table to another.
_ADDING_WORK = 16
# The work and the memory of an entry that is one of Python's integers, with NumPy's temporary arrays.
_BIG_ENTRY_WORK = 2000
_BIG_ENTRY_BYTES = 200


class Plan(NamedTuple):
    """What a sweep will do. Nodes are numbered by their place in the order, and each list has one item for
    each. `edges` go to later nodes, and `parents` are the buckets that the tables go to."""

    edges: list[dict[int, int]]
    scope_sizes: list[int]
    parents: list[int | None]
    dtype: np.dtype
    largest: int  # The entries of the largest table.
    work: int
    memory_bytes: int


def plan(graph: WholeWeights, order: np.ndarray) -> Plan:
    """Nothing large is allocated. Raises `Rejected` for a false order, and MemoryError for a far too wide
    one."""
    n = graph.nodes
    if not np.array_equal(np.sort(order), np.arange(n)):
        raise Rejected(f"an order of elimination does not have each of its graph's {n} nodes exactly once")
    place = np.argsort(order)
    edges: list[dict[int, int]] = [{} for _ in range(n)]
    leaving = [0] * n  # The absolute weight of the edges from the nodes eliminated into a bucket.
    arriving = [0] * n  # The part of it that ends at the bucket's own node.
    for i, j, w in zip(place[graph.u].tolist(), place[graph.v].tolist(), graph.w.tolist(), strict=True):
        edges[min(i, j)][max(i, j)] = w
        leaving[min(i, j)] += abs(w)
        arriving[max(i, j)] += abs(w)

    scope_sizes = []
    parents = []
    buckets: dict[int, list[set[int]]] = {}
    largest = entries = added = waiting = most_waiting = 0
    for node in range(n):
        bucket = buckets.pop(node, [])
        joined = set().union(*bucket)
        scope = (joined | edges[node].keys()) - {node}
        if len(scope) > _LARGEST_SCOPE:
            raise MemoryError(f"an elimination has a table on over {_LARGEST_SCOPE} nodes")
        scope_sizes.append(len(scope))
        parents.append(parent := min(scope, default=None))
        entries += _entries(scope)
        largest = max(largest, 2, _entries(scope), _entries(joined))
        added += _entries(joined) * len(bucket) if len(bucket) > 1 else 0
        if parent is not None:
            buckets.setdefault(parent, []).append(scope)
            leaving[parent] += leaving[node] - arriving[node]
            waiting += 0 if parent == node + 1 else _entries(scope)
        most_waiting = max(most_waiting, waiting)
        waiting -= sum(map(_entries, bucket[:-1] if node and parents[node - 1] == node else bucket))

    reach = max(leaving)
    fitting = (kind for kind in (np.int8, np.int16, np.int32, np.int64) if reach <= np.iinfo(kind).max)
    dtype = np.dtype(next(fitting, object))
    entry_work = dtype.itemsize
    entry_bytes = dtype.itemsize
    if dtype.hasobject:
        entry_work = _BIG_ENTRY_WORK
        entry_bytes = _BIG_ENTRY_BYTES + reach.bit_length()
    work = entries * entry_work + added * max(entry_work, _ADDING_WORK)
    return Plan(edges, scope_sizes, parents, dtype, largest, work, (2 * largest + most_waiting) * entry_bytes)


def _entries(scope: set[int]) -> int:
    return 1 << max(len(scope) - 1, 0)


class Sweep:
    """Eliminates nodes in turn. A table that the next node takes stays in one of two buffers; others are
    copied."""

    def __init__(self, dtype: np.dtype, largest: int, limits: Limits) -> None:
        self._limits = limits
        self._buffers = [aligned(largest, dtype), aligned(largest, dtype)]

    def _buffer(self, bits: int) -> np.ndarray:
        self._buffers.reverse()
        return self._buffers[0][: 1 << bits]

    def _joined(self, node: int, bucket: list[Table], scope: set[int]) -> Table:
        """One table with the node and another. Apart from first entries, it is the sum of the bucket."""
        nodes = {node}.union(*({table.pinned, *table.nodes} for table in bucket))
        # Before a large result, the table gets enough of the new nodes to fill two of the kernel's runs.
        least = RUN_BITS + 2 if len(scope) > RUN_BITS + 1 else 2
        nodes.update(sorted(scope - nodes)[: max(least - len(nodes), 0)])
        if len(bucket) == 1 and len(nodes) == len(bucket[0].nodes) + 1:
            return bucket[0]
        *rest, pinned = sorted(nodes)
        total = Table(pinned, rest, self._buffer(len(rest)))
        total.values[:] = 0
        for table in bucket:
            check_deadline(self._limits.deadline)
            add_to(total, table)
        return total

    def run(
        self,
        steps: Iterable[tuple[int, dict[int, int]]],
        buckets: dict[int, list[Table]],
        on_table: Callable[[int, Table], None] | None = None,
    ) -> int:
        """The maximum over the nodes of `steps`, which ascend and come with their edges to later nodes.

        `on_table` gets each table before its buffer is used again, and must not change it.
        """
        total = 0
        threads = self._limits.threads
        with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
            for node, edges in steps:
                check_deadline(self._limits.deadline)
                bucket = buckets.pop(node, [])
                scope = set(edges).union(*({table.pinned, *table.nodes} for table in bucket)) - {node}
                if not scope:
                    continue
                table = self._joined(node, bucket, scope)
                table = eliminate(table, node, edges, self._buffer(len(scope) - 1), pool, threads)
                total += int(table.values[0])
                if on_table:
                    on_table(node, table)
                if len(scope) > 1:
                    values = table.values if min(scope) == node + 1 else table.values.copy()
                    buckets.setdefault(min(scope), []).append(table._replace(values=values))
        return total


def maximum(
    graph: WholeWeights,
    order: np.ndarray,
    limits: Limits,
    on_table: Callable[[int, Table], None] | None = None,
) -> Fraction:
    """The weight of a maximum cut. A sweep that is beyond the limits is refused before it begins."""
    steps = plan(graph, order)
    limits.require_memory(steps.memory_bytes, "the tables of an elimination")
    if steps.work > MOST_WORK:
        raise TooMuchWork(f"an elimination of width {max(steps.scope_sizes)} would take hours")
    return Sweep(steps.dtype, steps.largest, limits).run(enumerate(steps.edges), {}, on_table) * graph.unit
