"""The maximum cut of a small graph by looking at every cut, exactly, whatever the size of its weights.

A cut is a string of bits, one for each node but the last, which stays on side 0. Its weight is
dᵀx − xᵀWx, where d has the weighted degrees. The first 12 bits are the inner ones: for each setting of the
outer bits, one pass over a table of 64 × 64 inner cuts weighs them all.

Weights are written in base 2⁴⁰, and each digit is weighed apart, in doubles. Sums of digits are whole numbers
below 2⁵³, so nothing is ever rounded. The leading digit rules out nearly every cut, and the others settle
ties.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np

from bmsdp.certificate.proved import Limits, TooMuchWork
from bmsdp.graphs.exact import WholeWeights
from bmsdp.kernels.jit import bare_kernel, inlined
from bmsdp.kernels.simd import if_above, lanes, larger, load, store, total, zeros
from bmsdp.system.clock import check_deadline, for_another_thread

# Work is counted in cuts times digits. This much takes about a quarter of an hour. It allows 44 nodes, which
# have fewer than `_CARRY` edges.
MOST_WORK = 2**43
_DIGIT_BITS = 40
_BASE = float(2**_DIGIT_BITS)
# What the later digits add to a sum, or take from it, is less than this many units of the current digit.
_CARRY = 1024.0
# The inner table has a row for each setting of six bits, and a column for each setting of six more.
_HALF_BITS = 6
_SIDE = 2**_HALF_BITS
_INNER_BITS = 2 * _HALF_BITS
# Settings of the outer bits that are prepared together: enough to hide Python's time, and they fit the cache.
_BATCH = 512
# Fewer nodes take a few milliseconds, which is not worth more threads.
_LEAST_SHARED_NODES = 27


def _bits(first: int, stop: int, count: int) -> np.ndarray:
    """A row of `count` bits for each number in the range."""
    return (np.arange(first, stop)[:, None] >> np.arange(count) & 1).astype(np.float64)


_HALF_CUTS = _bits(0, _SIDE, _HALF_BITS)


@inlined
def _may_reach(inner: np.ndarray, rows: np.ndarray, columns: np.ndarray, k: int, least: float) -> bool:
    """Whether the leading digit of some cut in the outer setting k is above `least`."""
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
def _next_reaching(
    tables: tuple[np.ndarray, ...], goal: np.ndarray, places: np.ndarray, first: int, signs: np.ndarray
) -> int:
    """The first outer setting k from `first` on in which a cut weighs at least the goal; or −1.

    Digit d of the weight of the inner cut (r, c) is inner[d, r, c] + rows[d, k, r] + columns[d, k, c].
    `signs` gets, for each inner cut, a number with the sign of its weight less the goal.
    """
    inner, rows, columns = tables
    for k in range(first, rows.shape[1]):
        if not _may_reach(inner, rows, columns, k, goal[0] - _CARRY):
            continue
        # Horner's rule. Once its sign is decided, a difference is held at ±`_CARRY`, which keeps it so.
        for d in places:
            scale = _BASE if d else 0.0
            greatest = zeros(signs) - _CARRY
            for r in range(_SIDE):
                row = rows[d, k, r] - goal[d]
                for c in range(0, _SIDE, lanes(signs)):
                    digit = load(inner, (d * _SIDE + r) * _SIDE + c) + row
                    digit = digit + load(columns, (d * columns.shape[1] + k) * _SIDE + c)
                    difference = load(signs, r * _SIDE + c) * scale + digit
                    difference = if_above(
                        difference, _CARRY, _CARRY, larger(difference, zeros(signs) - _CARRY)
                    )
                    store(signs, r * _SIDE + c, difference)
                    greatest = larger(greatest, difference)
            if total(if_above(greatest, -1.0 if d == places[-1] else -_CARRY, 1.0, 0.0)) == 0:
                break
        else:
            return k
    return -1


def _digit_count(graph: WholeWeights) -> int:
    return -(-int(np.abs(graph.w).max(initial=1)).bit_length() // _DIGIT_BITS)


def work(graph: WholeWeights) -> int:
    """Of enumerating the graph's cuts."""
    return _digit_count(graph) << (graph.nodes - 1)


class Enumeration:
    """The cuts of a graph that reach a goal. Making one raises TooMuchWork if the nodes are too many."""

    def __init__(self, graph: WholeWeights, goal: int) -> None:
        if work(graph) > MOST_WORK:
            raise TooMuchWork(f"a leaf enumerates the cuts of {graph.nodes} nodes")
        self._graph = graph
        self.goal = goal
        self._outer_bits = max(graph.nodes - 1 - _INNER_BITS, 0)
        self.outer_settings = 2**self._outer_bits
        # Scaling by a power of two fills the leading digit of the largest weight.
        self._digit_count = _digit_count(graph)
        self._shift = self._digit_count * _DIGIT_BITS - int(np.abs(graph.w).max(initial=1)).bit_length()
        size = max(graph.nodes, _INNER_BITS + 1)  # A small graph is filled up with nodes that have no edge.
        W = np.zeros((self._digit_count, size, size))
        W[:, graph.u, graph.v] = W[:, graph.v, graph.u] = self._digits(graph.w.astype(object))
        self._degrees = W.sum(axis=2)
        self._W = W
        self._is_used = W.any(axis=(1, 2))
        self._column_nodes = slice(0, _HALF_BITS)
        self._row_nodes = slice(_HALF_BITS, _INNER_BITS)
        self._outer_nodes = slice(_INNER_BITS, _INNER_BITS + self._outer_bits)
        self._inner = self._between(_HALF_CUTS, self._row_nodes, self._column_nodes)
        self._inner += self._alone(_HALF_CUTS, self._row_nodes)[:, :, None]
        self._inner += self._alone(_HALF_CUTS, self._column_nodes)[:, None, :]

    def _digits(self, whole: np.ndarray) -> np.ndarray:
        """Of scaled whole numbers, the leading digit first. The others are from −2³⁹ to 2³⁹ − 1."""
        left = whole << self._shift
        digits = np.empty((self._digit_count, len(whole)))
        for place in range(self._digit_count - 1, 0, -1):
            carried = (left + 2 ** (_DIGIT_BITS - 1)) >> _DIGIT_BITS
            digits[place] = left - (carried << _DIGIT_BITS)
            left = carried
        digits[0] = left
        return digits

    def _goal_digits(self, goal: int) -> tuple[np.ndarray, np.ndarray]:
        """The digits, and the places that matter. A place that is zero in every weight and in the goal
        decides the sign of every difference but 0, so a second such place in a row changes nothing."""
        digits = self._digits(np.array([max(goal, -self._graph.total)], object))[:, 0].copy()
        is_used = self._is_used | (digits != 0)
        return digits, np.flatnonzero(is_used | np.append(True, is_used[:-1]))

    def _alone(self, x: np.ndarray, nodes: slice) -> np.ndarray:
        """For each digit and each row x of bits for these nodes, the weight with all others on side 0."""
        return ((self._degrees[:, None, nodes] - x @ self._W[:, nodes, nodes]) * x).sum(axis=2)

    def _between(self, x: np.ndarray, nodes: slice, inner_nodes: slice) -> np.ndarray:
        """What the edges between two sets take from that, for each row of x and each setting of the
        second."""
        return x @ (-2 * self._W[:, nodes, inner_nodes] @ _HALF_CUTS.T)

    def sides_reaching(self, settings: range, deadline: float) -> Iterator[np.ndarray]:
        """The cuts that weigh at least `self.goal` units, for one outer setting after another.

        If the caller raises the goal, the current setting is looked at again. Its heaviest cuts come first,
        or nearly so.
        """
        signs = np.zeros((_SIDE, _SIDE))
        for first in range(settings.start, settings.stop, _BATCH):
            x = _bits(first, min(first + _BATCH, settings.stop), self._outer_bits)
            columns = self._between(x, self._outer_nodes, self._column_nodes)
            rows = self._between(x, self._outer_nodes, self._row_nodes)
            rows += self._alone(x, self._outer_nodes)[:, :, None]
            k = 0
            while (goal := self.goal) <= self._graph.total:
                check_deadline(deadline)
                if (
                    k := _next_reaching((self._inner, rows, columns), *self._goal_digits(goal), k, signs)
                ) < 0:
                    break
                found = np.flatnonzero(signs.ravel()[: 2 ** (self._graph.nodes - 1)] >= 0)
                r, c = np.divmod(found, _SIDE)
                found_digits = self._inner[:, r, c] + rows[:, k, r] + columns[:, k, c]
                for inner in found[np.lexsort(-found_digits[::-1])]:
                    cut = (first + k) << _INNER_BITS | inner
                    yield (1 - 2 * (cut >> np.arange(self._graph.nodes) & 1)).astype(np.int8)
                    if self.goal != goal:
                        break
                else:
                    k += 1


def maximum(graph: WholeWeights, at_least: Fraction, limits: Limits) -> tuple[Fraction, np.ndarray | None]:
    """The weight and the sides of a maximum cut, or `at_least` and None if no cut is heavier than that."""

    def best_of(share: int) -> tuple[Fraction, np.ndarray | None]:
        cuts = Enumeration(graph, math.floor(at_least / graph.unit) + 1)
        settings = range(*(cuts.outer_settings * end // threads for end in (share, share + 1)))
        best: tuple[Fraction, np.ndarray | None] = at_least, None
        for sides in cuts.sides_reaching(settings, limits.deadline):
            best = graph.value(sides), sides
            cuts.goal = int(best[0] / graph.unit) + 1
        return best

    threads = limits.threads if graph.nodes >= _LEAST_SHARED_NODES else 1
    if threads == 1:
        return best_of(0)
    with ThreadPoolExecutor(threads) as pool:
        tasks = [pool.submit(for_another_thread(best_of), share) for share in range(threads)]
        return max((task.result() for task in tasks), key=lambda found: found[0])
