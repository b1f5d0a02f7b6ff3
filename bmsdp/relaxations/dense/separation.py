"""Odd sums that X violates: triangles from all pairs, and longer ones by tabu search from the sums in use."""

import numpy as np

from bmsdp.kernels.jit import bare_kernel, inlined, kernel
from bmsdp.kernels.simd import fma, load, store
from bmsdp.relaxations.dense.barrier import BLOCK
from bmsdp.relaxations.dense.sums import COLUMNS, copy_row, key_of, length_of, row_key, slot_of, slots_for

# A float's magnitude with a node in its low bits is one integer, so the largest is found by vector code.
MOST_NODES = 1024
_MAGNITUDE = 2**31 - MOST_NODES
# X has columns of zeros up to a multiple of this, so that those loops have no remainder.
PADDING = 32
# The least violation that counts, the swaps in a walk, and the most nodes in a sum: more gain nothing.
_LEAST, _MOVES, _LONGEST = 0.05, 4, 7
# The share of walks that add two nodes, and the power of its length by which a sum's violation is divided.
_GROWING, _SHORTNESS = 0.5, 0.2

# t = Xb, its bits, a mask that is zero for the nodes that may not join, and the nodes of b.
Scratch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@inlined
def _add_row(t: np.ndarray, X: np.ndarray, node: int, times: int) -> None:
    start, factor = (abs(node) - 1) * len(t), np.float32(times if node > 0 else -times)
    for at in range(0, len(t), BLOCK):
        store(t, at, fma(factor, load(X, start + at), load(t, at)))


@inlined
def _best_node(t: np.ndarray, bits: np.ndarray, masks: np.ndarray) -> int:
    """The signed node that most lowers bᵀXb, for t = Xb, among those whose mask is not zero."""
    best = np.int32(0)
    for k in range(len(bits)):
        best = max(best, np.int32((bits[k] & masks[k]) | k))
    at = int(best & (MOST_NODES - 1))
    return 0 if best < MOST_NODES else -at - 1 if t[at] > 0 else at + 1


@inlined
def _along(t: np.ndarray, node: int) -> float:
    return t[np.uint64(abs(node) - 1)] * np.float32(1 if node > 0 else -1)


@inlined
def _is_new(keys: np.ndarray, key: int) -> bool:
    return keys[slot_of(keys, abs(key))] == 0


@bare_kernel
def _walk(X: np.ndarray, row: np.ndarray, goal: int, keys: np.ndarray, scratch: Scratch) -> float:
    """Lengthen the sum in `row`, then swap its nodes. Leave the most violated new one there; give 1 − q."""
    t, bits, masks, members = scratch
    key, q, lowest, newest = 0, 0.0, 1 - _LEAST, -1
    for k in range(len(t)):
        t[k], masks[k] = 0, _MAGNITUDE
    for place in range(goal):
        node = row[place] if row[place] else _best_node(t, bits, masks)
        if node == 0:
            return 0.0
        members[place], masks[abs(node) - 1] = node, 0
        q, key = q + 1 + 2 * _along(t, node), key + key_of(node)
        _add_row(t, X, node, 1)
    for move in range(_MOVES + 1):
        if q < lowest and _is_new(keys, key):
            lowest = q
            for place in range(goal):
                row[place] = members[place]
        worst, most = 0, np.float32(-np.inf)
        for place in range(goal):
            along = _along(t, members[place])
            if along > most and place != newest:
                worst, most = place, along
        _add_row(t, X, members[worst], -1)
        node = _best_node(t, bits, masks) if move < _MOVES else 0
        if node == 0:
            break
        q, key = q + 2 - 2 * most + 2 * _along(t, node), key + key_of(node) - key_of(members[worst])
        _add_row(t, X, node, 1)
        members[worst], masks[abs(node) - 1], newest = node, 0, worst
    return 1 - lowest if lowest < 1 - _LEAST else 0.0


@bare_kernel
def _triangles(
    X: np.ndarray, keys: np.ndarray, scratch: Scratch, found: np.ndarray, scores: np.ndarray, count: int
) -> int:
    """Append each pair's most violated triangle. A violated triangle has a pair with s·X < −1/3."""
    (n, padded), (t, bits, masks, _) = X.shape, scratch
    for k in range(padded):
        masks[k] = _MAGNITUDE
    for i in range(n):
        for j in range(i + 1, n):
            if abs(X[i, j]) <= (1 + _LEAST / 2) / 3:
                continue
            sign = -1 if X[i, j] > 0 else 1
            for at in range(0, padded, BLOCK):
                store(t, at, fma(sign, load(X, j * padded + at), load(X, i * padded + at)))
            masks[i] = masks[j] = 0
            node = _best_node(t, bits, masks)
            masks[i] = masks[j] = _MAGNITUDE
            violation = 2 * (abs(X[i, j]) - _along(t, node) - 1) if node else 0.0
            if violation > _LEAST:
                key = abs(key_of(i + 1) + key_of(sign * (j + 1)) + key_of(node))
                if _is_new(keys, key):
                    keys[slot_of(keys, key)], scores[count] = key, violation
                    found[count, 0], found[count, 1], found[count, 2] = i + 1, sign * (j + 1), node
                    count += 1
    return count


@kernel
def renewed(
    X: np.ndarray, table: np.ndarray, gamma: np.ndarray, draws: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sums that have a multiplier and about `most` violated ones, shortest first, and their multipliers.

    Each of `draws`, from 0 to 1, picks a sum to search from.
    """
    n, padded = X.shape
    room = len(table) + len(draws) + n * (n - 1) // 2
    found, scores, keys = (
        np.zeros((room, COLUMNS), np.int16),
        np.zeros(room),
        np.zeros(slots_for(room), np.int64),
    )
    t, kept = np.zeros(padded, np.float32), 0
    scratch = t, t.view(np.int32), np.zeros(padded, np.int32), np.zeros(COLUMNS, np.int64)
    for k in range(len(table)):
        if gamma[k] > 0:
            keys[slot_of(keys, row_key(table, k))], scores[kept] = row_key(table, k), gamma[k]
            copy_row(table, k, found, kept)
            kept += 1
    count = _triangles(X, keys, scratch, found, scores, kept)
    sources = kept if kept else count
    for k in range(len(draws) if sources else 0):
        copy_row(found, int(draws[k] * sources), found, count)
        length = length_of(found, count)
        length += 2 * (k < _GROWING * len(draws) and length < _LONGEST)
        scores[count] = _walk(X, found[count], length, keys, scratch) * (3 / length) ** _SHORTNESS
        if scores[count] > 0:
            keys[slot_of(keys, row_key(found, count))] = row_key(found, count)
            count += 1
    # Bisect for the score that `most` exceed. Ties at it are taken as they come.
    low, high = 0.0, 1.0
    for _ in range(12):
        above = 0
        for k in range(kept, count):
            above += scores[k] > (low + high) / 2
        low, high = ((low + high) / 2, high) if above > most else (low, (low + high) / 2)
    places, lengths, taken = np.zeros(COLUMNS + 1, np.int64), np.zeros(count, np.int64), 0
    for k in range(count):
        if k < kept or scores[k] > high or (scores[k] > low and taken < most):
            lengths[k], taken = length_of(found, k), taken + (k >= kept)
            places[lengths[k] + 1] += 1
    for length in range(COLUMNS):
        places[length + 1] += places[length]
    out, multipliers = np.zeros((places[COLUMNS], COLUMNS), np.int16), np.zeros(places[COLUMNS], np.float32)
    for k in range(count):
        if lengths[k]:
            copy_row(found, k, out, places[lengths[k]])
            multipliers[places[lengths[k]]] = scores[k] * (k < kept)
            places[lengths[k]] += 1
    return out, multipliers
