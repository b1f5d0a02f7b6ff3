"""The maximum cut of a small graph by looking at every cut, exactly, whatever the size of its weights.

A cut is a string of bits, one for each node but node 0, which stays on side 0. Its weight is dᵀx − xᵀWx,
where d has the weighted degrees. The bits are in four groups: 6 that choose a column, 6 a row, up to 9 a
*block* of 64 × 64 cuts, and the rest a *batch* of blocks. The weight is a sum of terms that each depend on
one or two groups, so they come from small tables, and the kernel only adds and compares.

Weights are written in base 2⁴⁰, and each digit is weighed apart, in doubles. Sums of digits are whole numbers
below 2⁵³, so nothing is ever rounded. The kernel rules out nearly every cut by its leading digit or by a
constraint, and the few that are left are tested exactly.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import slack_forms, slack_sizes
from bmsdp.certificate.proved import Limits, TooMuchWork
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import if_above, lanes, larger, load, store, total, zeros
from bmsdp.numerics.roundoff import gamma
from bmsdp.problems.constraints import Constraints
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import check_deadline, for_another_thread

# Work is counted in cuts times digits. This much takes about a quarter of an hour. It allows 44 nodes, which
# have fewer than `_CARRY` edges.
MOST_WORK = 2**43
_DIGIT_BITS = 40
# What the later digits add to a sum is less than this many units of the leading digit.
_CARRY = 1024.0
# The bits that choose a row of a block, and as many for a column.
_SIDE_BITS = 6
_SIDE = 2**_SIDE_BITS
# The bits that choose a block of a batch: enough to hide Python's time, while the tables fit the cache.
_BLOCK_BITS = 9
# Fewer nodes take a few milliseconds, which is not worth more threads.
_LEAST_SHARED_NODES = 27


def _bits(numbers: np.ndarray, count: int) -> np.ndarray:
    """A row of `count` bits for each number."""
    return (numbers[:, None] >> np.arange(count) & 1).astype(np.float64)


@inlined
def _may_reach(inner: np.ndarray, rows: np.ndarray, columns: np.ndarray, k: int, least: float) -> bool:
    """Whether the leading digit of some cut in block k is above `least`."""
    count = 0.0
    for c in range(0, _SIDE, 2 * lanes(inner)):
        left = load(inner, c) + rows[0, k, 0]
        right = load(inner, c + lanes(inner)) + rows[0, k, 0]
        for r in range(1, _SIDE):
            left = larger(left, load(inner, r * _SIDE + c) + rows[0, k, r])
            right = larger(right, load(inner, r * _SIDE + c + lanes(inner)) + rows[0, k, r])
        left = left + load(columns, k * _SIDE + c)
        right = right + load(columns, k * _SIDE + c + lanes(inner))
        count += total(if_above(larger(left, right), least, 1.0, 0.0))
    return count > 0


@bare_kernel
def _next_block(
    tables: tuple[np.ndarray, ...],
    slacks: tuple[np.ndarray, ...],
    least: float,
    first: int,
    marks: np.ndarray,
) -> int:
    """The first block k from `first` on with a cut whose leading digit is above `least`, and whose slacks are
    positive; or −1. `marks` gets 1 for each such cut of the block, and 0 for the others.

    Digit d of the weight of the cut (r, c) is inner[d, r, c] + rows[d, k, r] + columns[d, k, c] + blocks[d,
    k]. Its slack s is of_column[s, c] + of_row[s, r] + of_block[s, k].
    """
    inner, rows, columns, blocks = tables
    of_column, of_row, of_block = slacks
    for k in range(first, rows.shape[1]):
        if not _may_reach(inner, rows, columns, k, least - blocks[0, k]):
            continue
        marked = 0.0
        for r in range(_SIDE):
            count = zeros(marks)
            for c in range(0, _SIDE, lanes(marks)):
                digit = load(inner, r * _SIDE + c) + load(columns, k * _SIDE + c) + rows[0, k, r]
                store(marks, r * _SIDE + c, if_above(digit, least - blocks[0, k], 1.0, 0.0))
                count = count + load(marks, r * _SIDE + c)
            for s in range(len(of_block)):
                if total(count) == 0:
                    break
                count = zeros(marks)
                for c in range(0, _SIDE, lanes(marks)):
                    slack = load(of_column, s * _SIDE + c) + (of_row[s, r] + of_block[s, k])
                    store(marks, r * _SIDE + c, if_above(slack, 0.0, load(marks, r * _SIDE + c), 0.0))
                    count = count + load(marks, r * _SIDE + c)
            marked += total(count)
        if marked:
            return k
    return -1


class Rows(NamedTuple):
    """Constraints on merged sides x with x₀ = 1. Where they `hold`, every entry of `forms`·x is positive.

    The forms are in doubles, and widened by their errors. They only spare most cuts the exact test.
    """

    forms: np.ndarray
    hold: Callable[[np.ndarray], bool]

    @classmethod
    def of(cls, constraints: Constraints, merging: Merging) -> "Rows":
        forms = slack_forms(constraints, merging).toarray()
        forms[:, 0] += 0.5 + 8 * gamma(merging.nodes + 8.0) * slack_sizes(constraints)
        may_break = forms[:, 0] <= np.abs(forms[:, 1:]).sum(axis=1)
        return cls(forms[may_break], lambda sides: constraints.hold(merging.lifted(sides)))


class _Group(NamedTuple):
    """Some nodes, and a row of bits for each setting of them."""

    nodes: slice
    settings: np.ndarray

    @staticmethod
    @cache
    def of_all(first: int, stop: int) -> "_Group":
        return _Group(slice(first, stop), _bits(np.arange(2 ** (stop - first)), stop - first))


def _digit_count(graph: WholeWeights) -> int:
    return -(-int(np.abs(graph.w).max(initial=1)).bit_length() // _DIGIT_BITS)


def work(graph: WholeWeights) -> int:
    """Of enumerating the graph's cuts."""
    return _digit_count(graph) << (graph.nodes - 1)


class Enumeration:
    """The feasible cuts that reach a goal. Making one raises TooMuchWork if the nodes are too many."""

    def __init__(self, graph: WholeWeights, goal: int, rows: Rows | None = None) -> None:
        if work(graph) > MOST_WORK:
            raise TooMuchWork(f"a leaf enumerates the cuts of {graph.nodes} nodes")
        self._graph = graph
        self.goal = goal
        # Scaling by a power of two fills the leading digit of the largest weight.
        self._digit_count = _digit_count(graph)
        self._shift = self._digit_count * _DIGIT_BITS - int(np.abs(graph.w).max(initial=1)).bit_length()
        # Bit k is node k + 1, and node 0 comes last. A small graph is filled up with nodes that have no edge.
        size = max(graph.nodes, 2 * _SIDE_BITS + 1)
        u, v = (graph.u - 1) % size, graph.v - 1
        W = np.zeros((self._digit_count, size, size))
        W[:, u, v] = W[:, v, u] = self._digits(graph.w.astype(object))
        forms, self._hold = rows or Rows(np.empty((0, graph.nodes)), lambda _: True)
        self._at_empty_cut = forms.sum(axis=1)
        self._slopes = np.zeros((len(forms), size))
        self._slopes[:, : graph.nodes - 1] = -2 * forms[:, 1:]
        self._W = W
        self._degrees = W.sum(axis=2)

        first_of_batch = min(2 * _SIDE_BITS + _BLOCK_BITS, size - 1)
        self.batches = 2 ** (size - 1 - first_of_batch)
        self._batch_nodes = slice(first_of_batch, size - 1)
        self._column = _Group.of_all(0, _SIDE_BITS)
        self._row = _Group.of_all(_SIDE_BITS, 2 * _SIDE_BITS)
        self._block = _Group.of_all(2 * _SIDE_BITS, first_of_batch)
        self._inner = self._between(self._row, self._column)
        self._inner += self._alone(self._row)[:, :, None] + self._alone(self._column)[:, None, :]
        self._rows = self._between(self._block, self._row)
        self._columns = self._between(self._block, self._column)
        self._blocks = self._alone(self._block)

    def _digits(self, whole: np.ndarray) -> np.ndarray:
        """Of scaled whole numbers, the leading digit first. Only that one can be negative."""
        places = _DIGIT_BITS * np.arange(self._digit_count, dtype=object)[::-1, None]
        digits = whole << self._shift >> places
        digits[1:] %= 2**_DIGIT_BITS
        return digits.astype(np.float64)

    def _alone(self, group: _Group) -> np.ndarray:
        """For each digit and each setting of the group, the weight with all other nodes on side 0."""
        nodes, x = group
        return ((self._degrees[:, None, nodes] - x @ self._W[:, nodes, nodes]) * x).sum(axis=2)

    def _between(self, first: _Group, second: _Group) -> np.ndarray:
        """What the edges between two groups take from that, for each setting of each."""
        return first.settings @ (-2 * self._W[:, first.nodes, second.nodes]) @ second.settings.T

    def _tables(self, number: int) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        """The kernel's tables for one batch: of the weights, and of the slacks."""
        nodes = self._batch_nodes
        batch = _Group(nodes, _bits(np.array([number]), nodes.stop - nodes.start))
        inner = self._inner + self._between(batch, self._column)
        inner += self._between(batch, self._row).swapaxes(1, 2)
        blocks = self._blocks + self._between(batch, self._block)[:, 0] + self._alone(batch)
        groups = self._column, self._row, self._block, batch
        of_column, of_row, of_block, of_batch = (self._slopes[:, some] @ x.T for some, x in groups)
        slacks = of_column, of_row, of_block + of_batch + self._at_empty_cut[:, None]
        return (inner, self._rows, self._columns, blocks), slacks

    def sides_reaching(self, deadline: float, batches: range | None = None) -> Iterator[np.ndarray]:
        """The cuts of these batches, or of all, that weigh at least `self.goal` units, block by block.

        The caller may raise the goal. A block's heaviest cuts come first, or nearly so. The last node is on
        the side 1.
        """
        nodes = self._graph.nodes
        marks = np.zeros((_SIDE, _SIDE))
        for batch in range(self.batches) if batches is None else batches:
            tables, slacks = self._tables(batch)
            inner, rows, columns, blocks = tables
            k = -1
            while (goal := self.goal) <= self._graph.total:
                check_deadline(deadline)
                digits = self._digits(np.array([max(goal, -self._graph.total)], object))
                if (k := _next_block(tables, slacks, digits[0, 0] - _CARRY, k + 1, marks)) < 0:
                    break
                found = np.flatnonzero(marks.ravel()[: 2 ** (nodes - 1)])
                r, c = np.divmod(found, _SIDE)
                surplus = inner[:, r, c] + rows[:, k, r] + columns[:, k, c] + blocks[:, k, None] - digits
                leading = reduce(lambda carry, digit: np.floor(carry / 2**_DIGIT_BITS) + digit, surplus[::-1])
                for place in found[np.argsort(-leading)[: np.count_nonzero(leading >= 0)]]:
                    cut = (batch * rows.shape[1] + k) * _SIDE**2 + place
                    if self._hold(sides := (1 - 2 * (2 * cut >> np.arange(nodes) & 1)).astype(np.int8)):
                        yield sides * sides[-1]
                    if self.goal != goal:  # The block is looked at again.
                        k -= 1
                        break


def maximum(
    graph: WholeWeights, at_least: Fraction, limits: Limits, rows: Rows | None = None
) -> tuple[Fraction, np.ndarray | None]:
    """The weight and the sides of a maximum cut, or `at_least` and None if no cut is heavier than that."""

    def best_of(share: int) -> tuple[Fraction, np.ndarray | None]:
        cuts = Enumeration(graph, math.floor(at_least / graph.unit) + 1, rows)
        batches = range(*(cuts.batches * end // threads for end in (share, share + 1)))
        best: tuple[Fraction, np.ndarray | None] = at_least, None
        for sides in cuts.sides_reaching(limits.deadline, batches):
            best = graph.value(sides), sides
            cuts.goal = int(best[0] / graph.unit) + 1
        return best

    threads = limits.threads if graph.nodes >= _LEAST_SHARED_NODES else 1
    if threads == 1:
        return best_of(0)
    with blas_threads(1), ThreadPoolExecutor(threads) as pool:
        tasks = [pool.submit(for_another_thread(best_of), share) for share in range(threads)]
        return max((task.result() for task in tasks), key=lambda found: found[0])
