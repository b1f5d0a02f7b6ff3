"""A set of odd sums as a table: a row for each, of signed nodes that count from 1, and then zeros."""

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.kernels.jit import inlined, kernel

# The columns of a table. At least the last is zero.
COLUMNS = 16


@inlined
def length_of(table: np.ndarray, k: int) -> int:
    """How many nodes sum k has."""
    length = 0
    while table[k, length]:
        length += 1
    return length


@inlined
def copy_row(source: np.ndarray, k: int, out: np.ndarray, place: int) -> None:
    """Numba's own assignment of rows is slow, to run and to compile."""
    for column in range(COLUMNS):
        out[place, column] = source[k, column]


@inlined
def key_of(node: int) -> int:
    """A sum's key is the magnitude of the total of these: the same in any order, or with signs turned."""
    mixed = np.uint64(abs(node)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64(mixed >> np.uint64(8))) * (1 if node > 0 else -1)


@inlined
def slot_of(keys: np.ndarray, key: int) -> int:
    """Where the key is or belongs in a hash table, whose size is a power of two."""
    slot = (key >> 20) & (len(keys) - 1)
    while keys[slot] != 0 and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@inlined
def row_key(table: np.ndarray, k: int) -> int:
    """The key of sum k."""
    key = 0
    for place in range(length_of(table, k)):
        key += key_of(table[k, place])
    return abs(key)


@inlined
def slots_for(count: int) -> int:
    """The size of a hash table that this many keys leave half empty."""
    size = 2
    while size < 2 * count:
        size *= 2
    return size


@kernel
def merge_nodes(
    table: np.ndarray, gamma: np.ndarray, i: int, j: int, sign: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sums once node j is `sign` times node i < j. Opposite entries cancel, and equal sums become one."""
    out, multipliers, count = np.zeros(table.shape, table.dtype), np.zeros(len(gamma)), 0
    keys = np.zeros(slots_for(len(gamma)), np.int64)
    rows = np.zeros(len(keys), np.int64)
    for k in range(len(gamma)):
        length = times = 0
        for place in range(length_of(table, k)):
            node, side = abs(table[k, place]), 1 if table[k, place] > 0 else -1
            if node == i + 1 or node == j + 1:
                times += side * sign if node == j + 1 else side
            else:
                out[count, length] = side * (node - (node > j + 1))
                length += 1
        for place in range(length, COLUMNS):
            out[count, place] = (i + 1) * (1 if times > 0 else -1) * (place < length + abs(times))
        if length + (times != 0) >= 3:
            key = row_key(out, count)
            slot = slot_of(keys, key)
            if keys[slot] == 0:
                keys[slot], rows[slot] = key, count
                count += 1
            multipliers[rows[slot]] += gamma[k]
    return out[:count], multipliers[:count]


def as_table(sums: Family) -> tuple[np.ndarray, np.ndarray]:
    """The table and the multipliers of a leaf's sums."""
    table = np.zeros((len(sums.lengths), COLUMNS), np.int16)
    table[np.arange(COLUMNS) < sums.lengths[:, None]] = sums.nodes
    return table, np.array(sums.multipliers)


def as_family(table: np.ndarray, gamma: np.ndarray) -> Family:
    """The sums as a leaf holds them."""
    return Family(np.argmin(table != 0, axis=1), table[table != 0].astype(np.int64), gamma)
