"""Separation of clique inequalities on a dense X.

Triangles are enumerated. Longer cliques come from a short tabu search, which starts at a clique that is in
use. Throughout, t = Xb and q = bᵀXb, so a node k that joins b with the sign s adds 1 + 2s·tₖ to q.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.kernels.jit import bare_kernel, inlined, kernel
from bmsdp.kernels.simd import fma, lanes, load, store
from bmsdp.relaxations.families.cliques import (
    COLUMNS,
    LONGEST,
    clique_key,
    index_of,
    length_of,
    node_key,
    sign_of,
    slot_of,
    slots_for,
)

# The largest |tₖ| is found by vector code, as the maximum of integers: the bits of |tₖ|, with k in place of
# the lowest. So X may have no more rows than this.
MOST_NODES = 2048
_MAGNITUDE_BITS = 2**31 - MOST_NODES
# X has columns of zeros up to a multiple of this, so that the vector loops have no remainder.
PADDING = 32
# The swaps in one tabu search. Many short searches find more than a few long ones.
_SWAPS = 4
# The share of the searches that first add two nodes to their clique.
_GROWING_SHARE = 0.5
# A violation is divided by this power of the clique's length, since short cliques cost less.
_LENGTH_POWER = 0.2
# The steps of the bisection for the score that the best candidates exceed.
_BISECTIONS = 12


class _Scratch(NamedTuple):
    """t, its bits, a mask of those bits that is zero for the nodes that may not join b, and b's nodes."""

    t: np.ndarray
    bits: np.ndarray
    masks: np.ndarray
    members: np.ndarray


@inlined
def _copy_row(source: np.ndarray, k: int, out: np.ndarray, place: int) -> None:
    """Numba's own assignment of rows is slow, to run and to compile."""
    for column in range(COLUMNS):
        out[place, column] = source[k, column]


@inlined
def _update(t: np.ndarray, X: np.ndarray, node: int) -> None:
    """Keep t = Xb as this signed node is added to b."""
    start = (abs(node) - 1) * len(t)
    sign = np.float32(sign_of(node))
    for at in range(0, len(t), lanes(t)):
        store(t, at, fma(sign, load(X, start + at), load(t, at)))


@inlined
def _best_node(scratch: _Scratch) -> int:
    """The signed node that most lowers q among those that may join, or 0 if there is none."""
    t, bits, masks, _ = scratch
    best = np.int32(0)
    for k in range(len(bits)):
        best = max(best, np.int32((bits[k] & masks[k]) | k))
    if best < MOST_NODES:
        return 0
    at = int(best & (MOST_NODES - 1))
    return -(at + 1) if t[at] > 0 else at + 1


@inlined
def _signed_entry(t: np.ndarray, node: int) -> float:
    return t[index_of(node)] * np.float32(sign_of(node))


@inlined
def _is_new(keys: np.ndarray, key: int) -> bool:
    return keys[slot_of(keys, abs(key))] == 0


@bare_kernel
def _tabu_search(
    X: np.ndarray, clique: np.ndarray, length: int, least: float, keys: np.ndarray, scratch: _Scratch
) -> float:
    """Lengthen the clique greedily, and then swap its nodes. A node that has left may not return.

    The clique becomes the most violated one that was met and is not in `keys`. Returns its violation 1 − q,
    or 0 if that is not above `least`.
    """
    t, _, masks, members = scratch
    for k in range(len(t)):
        t[k] = 0
        masks[k] = _MAGNITUDE_BITS
    key = 0
    q = 0.0
    for place in range(length):
        node = clique[place] if clique[place] else _best_node(scratch)
        if node == 0:
            return 0.0
        members[place] = node
        masks[index_of(node)] = 0
        q += 1 + 2 * _signed_entry(t, node)
        key += node_key(node)
        _update(t, X, node)

    violation = 0.0
    newest = -1
    for swap in range(_SWAPS + 1):
        if 1 - q > max(violation, least) and _is_new(keys, key):
            violation = 1 - q
            for place in range(length):
                clique[place] = members[place]
        if swap == _SWAPS:
            break
        leaving = 0
        largest = np.float32(-np.inf)
        for place in range(length):
            entry = _signed_entry(t, members[place])
            if entry > largest and place != newest:
                leaving = place
                largest = entry
        _update(t, X, -members[leaving])
        node = _best_node(scratch)
        if node == 0:
            break
        q += 2 - 2 * largest + 2 * _signed_entry(t, node)
        key += node_key(node) - node_key(members[leaving])
        _update(t, X, node)
        members[leaving] = node
        masks[index_of(node)] = 0
        newest = leaving
    return violation


@bare_kernel
def _append_triangles(
    X: np.ndarray,
    stride: int,
    phase: int,
    least: float,
    keys: np.ndarray,
    scratch: _Scratch,
    found: np.ndarray,
    scores: np.ndarray,
    count: int,
) -> int:
    """Append each pair's most violated triangle to the first `count` of `found`. Returns the new count.

    Only one pair in `stride` is tried, and `phase` says which. A violated triangle has a pair with
    s·X < −1/3, so other pairs are skipped.
    """
    n, padded = X.shape
    t, _, masks, _ = scratch
    for k in range(padded):
        masks[k] = _MAGNITUDE_BITS
    for i in range(n):
        for j in range(i + 1 + (i + phase) % stride, n, stride):
            if abs(X[i, j]) <= (1 + least / 2) / 3:
                continue
            sign = -1 if X[i, j] > 0 else 1
            for at in range(0, padded, lanes(t)):
                store(t, at, fma(sign, load(X, j * padded + at), load(X, i * padded + at)))
            masks[i] = masks[j] = 0
            third = _best_node(scratch)
            masks[i] = masks[j] = _MAGNITUDE_BITS
            violation = 2 * (abs(X[i, j]) - _signed_entry(t, third) - 1) if third else 0.0
            if violation > least:
                key = abs(node_key(i + 1) + node_key(sign * (j + 1)) + node_key(third))
                if _is_new(keys, key):
                    keys[slot_of(keys, key)] = key
                    scores[count] = violation
                    found[count, 0] = i + 1
                    found[count, 1] = sign * (j + 1)
                    found[count, 2] = third
                    count += 1
    return count


@inlined
def _keep_best(scores: np.ndarray, most: int) -> None:
    """Set all but about the `most` highest scores to zero. Ties are taken as they come."""
    low = 0.0
    high = 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = 0
        for score in scores:
            above += score > middle
        if above > most:
            low = middle
        else:
            high = middle
    taken = 0
    for k in range(len(scores)):
        if scores[k] > high or (scores[k] > low and taken < most):
            taken += 1
        else:
            scores[k] = 0


@kernel
def separate(
    X: np.ndarray,
    table: np.ndarray,
    gamma: np.ndarray,
    draws: np.ndarray,
    stride: int,
    least: float,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The cliques that have a positive multiplier and about `most` that are violated by more than `least`.

    Their multipliers are returned too.

    Each of `draws`, from 0 to 1, picks the clique at which one tabu search starts. Triangles are tried on one
    pair in `stride`. The result is sorted by length, which makes the loops over a clique's nodes predictable.
    """
    n, padded = X.shape
    room = len(table) + len(draws) + n * (n // stride + 2) // 2
    found = np.zeros((room, COLUMNS), np.int16)
    scores = np.zeros(room)  # A kept clique's multiplier, or a new one's violation.
    keys = np.zeros(slots_for(room), np.int64)
    t = np.zeros(padded, np.float32)
    scratch = _Scratch(t, t.view(np.int32), np.zeros(padded, np.int32), np.zeros(COLUMNS, np.int64))

    kept = 0
    for k in range(len(table)):
        if gamma[k] > 0:
            key = clique_key(table, k)
            keys[slot_of(keys, key)] = key
            scores[kept] = gamma[k]
            _copy_row(table, k, found, kept)
            kept += 1
    count = _append_triangles(X, stride, int(draws[0] * stride), least, keys, scratch, found, scores, kept)
    sources = kept if kept else count
    for k in range(len(draws)):
        if sources:
            _copy_row(found, int(draws[k] * sources), found, count)
            length = length_of(found, count)
            if k < _GROWING_SHARE * len(draws) and length < LONGEST:
                length += 2
        else:  # A long clique can be violated where no shorter one is, as on a complete graph.
            for place in range(COLUMNS):
                found[count, place] = int(draws[k] * n) + 1 if place == 0 else 0
            length = LONGEST - 2 * (k % 2)
        scores[count] = (
            _tabu_search(X, found[count], length, least, keys, scratch) * (3 / length) ** _LENGTH_POWER
        )
        if scores[count] > 0:
            key = clique_key(found, count)
            keys[slot_of(keys, key)] = key
            count += 1
    _keep_best(scores[kept:count], most)

    # A counting sort by length.
    places = np.zeros(COLUMNS + 1, np.int64)
    for k in range(count):
        if scores[k] > 0:
            places[length_of(found, k) + 1] += 1
    for length in range(COLUMNS):
        places[length + 1] += places[length]
    out = np.zeros((places[COLUMNS], COLUMNS), np.int16)
    multipliers = np.zeros(places[COLUMNS], np.float32)
    for k in range(count):
        if scores[k] > 0:
            length = length_of(found, k)
            _copy_row(found, k, out, places[length])
            multipliers[places[length]] = scores[k] if k < kept else 0
            places[length] += 1
    return out, multipliers
