"""The search for violated clique inequalities on a dense X.

They come from short tabu searches, most of which start at a clique that is in use.
Throughout, t = Xb and q = bᵀXb, so a node k that joins b with the sign s adds 1 + 2s·tₖ to q.

The time goes into reading rows of X, so X and t are kept in 16-bit fixed point.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.exact.relaxations.families.cliques import (
    COLUMNS,
    LONGEST,
    clique_key,
    hash_table,
    index_of,
    length_of,
    node_key,
    sign_of,
    slot_of,
)
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.numerics.kernels.simd import if_above, lanes, larger, load, store, zeros

# The number 1 in fixed point. A sum of `LONGEST` entries of X then fits in 16 bits.
_ONE = 4096
# The swaps in one tabu search. Many short searches find more than a few long ones.
_SWAPS = 6
# In this many of them, the first, the node that leaves is drawn at random. Otherwise the searches from one
# clique would all take one path.
_RANDOM_SWAPS = 2
# The share of the searches that first add two nodes to their clique.
_GROWING_SHARE = 0.5
# One search in this many builds a triangle on a random node. That finds as much as trying all pairs does.
_FRESH_PERIOD = 8


class _Scratch(NamedTuple):
    t: np.ndarray
    may_join: np.ndarray  # 1 for the nodes that may join b, and 0 for the others and for the padding.
    is_node: np.ndarray  # The same while b is empty.
    lane_bests: np.ndarray  # Two blocks.
    members: np.ndarray  # The signed nodes of b.


def violated(
    Y: np.ndarray, known: np.ndarray, draws: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """A table of cliques that YYᵀ violates by more than `least` and that are not `known`, and by how much.

    Each of `draws`, a random number of 48 bits, steers one tabu search.
    """
    n = len(Y)
    X = zero_rows(n, n, np.int16)
    _to_fixed_point(Y @ Y.T, X)
    t, may_join, is_node = zero_rows(3, n, np.int16)
    is_node[:n] = 1
    scratch = _Scratch(t, may_join, is_node, zero_rows(2, 1, np.int16).ravel(), np.zeros(COLUMNS, np.int64))
    room = len(draws)
    found = np.zeros((room, COLUMNS), np.int16)
    violations = np.zeros(room, np.float32)
    keys = hash_table(len(known) + room)
    count = _write_cliques(X, known, draws, int(least * _ONE), keys, scratch, found, violations)
    return found[:count], violations[:count]


@bare_kernel
def _to_fixed_point(X: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(X)):
        for j in range(len(X)):
            out[i, j] = np.int32(np.rint(X[i, j] * np.float32(_ONE)))


@inlined
def _clear(scratch: _Scratch) -> None:
    """Make b empty."""
    for at in range(0, len(scratch.t), lanes(scratch.t)):
        store(scratch.t, at, zeros(scratch.t))
        store(scratch.may_join, at, load(scratch.is_node, at))


@inlined
def _update(t: np.ndarray, X: np.ndarray, node: int) -> None:
    """Keep t = Xb as this signed node is added to b."""
    start = (abs(node) - 1) * len(t)
    for at in range(0, len(t), lanes(t)):
        store(t, at, load(t, at) + load(X, start + at) * sign_of(node))


@inlined
def _best_node(scratch: _Scratch) -> int:
    """The signed node that most lowers q among those that may join, or 0 if there is none."""
    t = scratch.t
    block = lanes(t)
    largest = where = zeros(t)
    for at in range(0, len(t), block):
        entries = load(t, at)
        sizes = (larger(entries, zeros(t) - entries) + 1) * load(scratch.may_join, at)
        where = if_above(sizes, largest, at, where)
        largest = larger(sizes, largest)
    lane_bests = scratch.lane_bests
    store(lane_bests, 0, largest)
    store(lane_bests, block, where)
    best = np.int32(0)  # A size in the high half, and its node in the low half.
    for lane in range(block):
        best = max(best, np.int32((lane_bests[lane] << 16) + lane_bests[block + lane] + lane))
    if best >> 16 == 0:
        return 0
    k = int(best & 0xFFFF)
    return -(k + 1) if t[k] > 0 else k + 1


@inlined
def _signed_entry(t: np.ndarray, node: int) -> int:
    return t[index_of(node)] * sign_of(node)


@inlined
def _best_to_leave(scratch: _Scratch, length: int, kept: int) -> int:
    """The place of the member without which q is least, other than the place `kept`."""
    leaving = 0
    largest = -LONGEST * _ONE - 1
    for place in range(length):
        entry = _signed_entry(scratch.t, scratch.members[place])
        if entry > largest and place != kept:
            leaving = place
            largest = entry
    return leaving


@inlined
def _is_new(keys: np.ndarray, key: int) -> bool:
    return keys[slot_of(keys, abs(key))] == 0


@bare_kernel
def _tabu_search(
    X: np.ndarray, clique: np.ndarray, length: int, draw: int, least: int, keys: np.ndarray, scratch: _Scratch
) -> int:
    """Lengthen the clique greedily, and then swap its nodes. A node that has left may not return.

    `draw` has the random bits.

    The clique becomes the most violated one that was met and is not in `keys`. Returns its violation 1 − q,
    or 0 if that is not above `least`.
    """
    t = scratch.t
    members = scratch.members
    _clear(scratch)
    key = 0
    q = 0
    for place in range(length):
        node = clique[place] if clique[place] else _best_node(scratch)
        if node == 0:
            return 0
        members[place] = node
        scratch.may_join[index_of(node)] = 0
        q += _ONE + 2 * _signed_entry(t, node)
        key += node_key(node)
        _update(t, X, node)

    violation = 0
    newest = -1
    for swap in range(_SWAPS + 1):
        if _ONE - q > max(violation, least) and _is_new(keys, key):
            violation = _ONE - q
            for place in range(length):
                clique[place] = members[place]
        if swap == _SWAPS:
            break
        if swap < _RANDOM_SWAPS:
            leaving = ((draw >> 8 * swap) & 255) * length >> 8
        else:
            leaving = _best_to_leave(scratch, length, newest)
        q += _ONE - 2 * _signed_entry(t, members[leaving])
        _update(t, X, -members[leaving])
        node = _best_node(scratch)
        if node == 0:
            break
        q += _ONE + 2 * _signed_entry(t, node)
        key += node_key(node) - node_key(members[leaving])
        _update(t, X, node)
        members[leaving] = node
        scratch.may_join[index_of(node)] = 0
        newest = leaving
    return violation


@bare_kernel
def _write_cliques(
    X: np.ndarray,
    known: np.ndarray,
    draws: np.ndarray,
    least: int,
    keys: np.ndarray,
    scratch: _Scratch,
    found: np.ndarray,
    violations: np.ndarray,
) -> int:
    """Write what the tabu searches find to `found`. Returns how many there are."""
    n = len(X)
    for k in range(len(known)):
        key = clique_key(known, k)
        keys[slot_of(keys, key)] = key

    count = 0
    for k in range(len(draws)):
        if len(known) and k % _FRESH_PERIOD:
            start = (draws[k] >> 16) * len(known) >> 32
            for column in range(COLUMNS):
                found[count, column] = known[start, column]
            length = length_of(found, count)
            if k < _GROWING_SHARE * len(draws) and length < LONGEST:
                length += 2
        else:
            for column in range(COLUMNS):
                found[count, column] = (draws[k] >> 16) % n + 1 if column == 0 else 0
            # A long clique can be violated where no shorter one is, as on a complete graph.
            length = 3 if len(known) else LONGEST - 2 * (k % 3)
        violations[count] = _tabu_search(X, found[count], length, draws[k], least, keys, scratch) / _ONE
        if violations[count] > 0:
            key = clique_key(found, count)
            keys[slot_of(keys, key)] = key
            count += 1
    return count
