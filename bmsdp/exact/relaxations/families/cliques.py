"""Clique inequalities: bᵀXb ≥ 1, where b is a sum of an odd number of signed unit vectors.

Those of 3, 5 and 7 nodes are the triangle, pentagonal and heptagonal inequalities. A node may repeat once two
have been merged. A certificate calls them `sums`.

Kernels take them as a table, which has a row for each: its signed nodes, and then zeros.
"""

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.certificate.merging import Merging
from bmsdp.numerics.kernels.jit import inlined, kernel

# The most nodes in a clique. Longer ones gain nothing.
LONGEST = 7
# Every row of a table ends with a zero.
COLUMNS = LONGEST + 1
# Its entries have 16 bits, so a graph may have no more nodes than this.
MOST_NODES = 2**15 - 1


def as_table(cliques: Family) -> np.ndarray:
    table = np.zeros((len(cliques.lengths), COLUMNS), np.int16)
    table[np.arange(COLUMNS) < cliques.lengths[:, None]] = cliques.nodes
    return table


def as_family(table: np.ndarray, multipliers: np.ndarray) -> Family:
    return Family(lengths_of(table), table[table != 0].astype(np.int64), multipliers)


def lengths_of(table: np.ndarray) -> np.ndarray:
    """How many nodes each clique has."""
    lengths = np.full(len(table), 3)
    for place in range(4, LONGEST, 2):
        lengths += 2 * (table[:, place] != 0)
    return lengths


@inlined
def length_of(table: np.ndarray, k: int) -> int:
    """How many nodes clique k has."""
    length = 0
    while table[k, length]:
        length += 1
    return length


@inlined
def sign_of(node: int) -> int:
    return 1 if node > 0 else -1


@inlined
def index_of(node: int) -> int:
    """A signed node's row of X. It is unsigned, which spares numba a test for a negative index."""
    return np.uint64(abs(node) - 1)  # type: ignore[return-value]


@inlined
def node_key(node: int) -> int:
    """A hash of a signed node, by two of the multiplications of SplitMix64."""
    mixed = np.uint64(abs(node)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64(mixed >> np.uint64(8))) * sign_of(node)


@inlined
def clique_key(table: np.ndarray, k: int) -> int:
    """A hash of clique k that is the same for any order of its nodes, and for b and −b."""
    key = 0
    for place in range(length_of(table, k)):
        key += node_key(table[k, place])
    return abs(key)


def hash_table(count: int) -> np.ndarray:
    """An empty one that this many keys leave half empty. Its size is a power of two."""
    return np.zeros(2 << count.bit_length(), np.int64)


@inlined
def slot_of(keys: np.ndarray, key: int) -> int:
    """Where the key is in a hash table, or the empty slot where it belongs."""
    slot = (key >> 20) & (len(keys) - 1)
    while keys[slot] != 0 and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@kernel
def _merged_table(
    table: np.ndarray, gamma: np.ndarray, new_nodes: np.ndarray, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cliques and their multipliers once each node has become the signed one in `new_nodes`."""
    out = np.zeros(table.shape, table.dtype)
    multipliers = np.zeros(len(gamma))
    row_in_slot = np.zeros(len(keys), np.int64)
    b = np.zeros(len(new_nodes), np.int64)
    count = 0
    for k in range(len(gamma)):
        for place in range(length_of(table, k)):
            node = new_nodes[index_of(table[k, place])] * sign_of(table[k, place])
            b[index_of(node)] += sign_of(node)
        length = distinct = 0
        for place in range(length_of(table, k)):
            node = abs(new_nodes[index_of(table[k, place])])
            distinct += b[node - 1] != 0
            while b[node - 1]:
                out[count, length] = node * sign_of(b[node - 1])
                b[node - 1] -= sign_of(b[node - 1])
                length += 1
        for place in range(length, COLUMNS):
            out[count, place] = 0
        if distinct >= 3:
            key = clique_key(out, count)
            slot = slot_of(keys, key)
            if keys[slot] == 0:
                keys[slot] = key
                row_in_slot[slot] = count
                count += 1
            multipliers[row_in_slot[slot]] += gamma[k]
    return out[:count], multipliers[:count]


def merged(cliques: Family, merging: Merging) -> Family:
    """The cliques on the merged graph. Equal ones become one, and those that no X can violate are dropped."""
    if not len(cliques.lengths):
        return cliques
    gamma = np.array(cliques.multipliers)
    new_nodes = (merging.groups + 1) * merging.signs
    return as_family(*_merged_table(as_table(cliques), gamma, new_nodes, hash_table(len(gamma))))


@kernel
def node_loads(table: np.ndarray, gamma: np.ndarray, n: int) -> np.ndarray:
    """For each of n nodes, the sum of its cliques' multipliers."""
    loads = np.zeros(n)
    for k in range(len(gamma)):
        for place in range(length_of(table, k)):
            loads[index_of(table[k, place])] += gamma[k]
    return loads


@kernel
def reweighted(W: np.ndarray, table: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, float]:
    """M = W − Σ γ·bbᵀ with a zero diagonal, and a constant: no cut x weighs more than (constant − xᵀMx)/4."""
    n = len(W)
    constant = W.sum()
    half = np.zeros((n, n))
    for k in range(len(gamma)):
        length = length_of(table, k)
        constant += gamma[k] * (length - 1)
        for first in range(length):
            row = index_of(table[k, first])
            weight = gamma[k] * sign_of(table[k, first])
            for second in range(first):
                half[row, index_of(table[k, second])] += weight * sign_of(table[k, second])
    M = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            M[i, j] = W[i, j] - half[i, j] - half[j, i]
        constant -= M[i, i]
        M[i, i] = 0.0
    return M, constant
