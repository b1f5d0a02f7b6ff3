"""An elimination order of little fill: approximate minimum degree (Amestoy, Davis and Duff, 1996).

Eliminating a node turns its neighbours into a clique. Cliques are kept as lists of their members, never as
edges, and nodes with the same neighbours are merged. Unlike the library versions, this one stops when what is
left is nearly dense, which is most of their time, and gives up as soon as the factor cannot fit.
"""

import math
from typing import Any

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.ordering.elimination import DENSE_SHARE, Elimination, is_hub
from bmsdp.numerics.cholesky.symbolic import Structure
from bmsdp.numerics.kernels.atomic import read
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.numerics.kernels.watch import watched

_NONE = -1

# A node's fields share a cache line, since nodes are visited at random.
_FIELDS = (
    "start",  # Where its list is in the pool: cliques and then neighbours or, for a clique, members.
    "length",
    "cliques",  # How many of the list's entries are cliques.
    "weight",  # How many nodes it stands for; 0 once it is merged, eliminated or set aside.
    "degree",  # An upper bound on the weight of its neighbours; for a clique, the weight of its members.
    "seen",  # The last pivot that met it.
    "outside",  # For a clique, the weight of its members outside that pivot's clique.
    "key",  # Its queue, or while it is out of the queues, the hash of its list.
    "next",
    "previous",
    "owner",  # The node that it was merged into.
    "parent",  # For a clique, the pivot that absorbed it.
    "width",  # For a pivot, the nodes eliminated with it.
    "compared",  # The last comparison whose first list held it.
)
_NODE = np.dtype({"names": _FIELDS, "formats": [np.int32] * len(_FIELDS), "itemsize": 64}, align=True)


@inlined
def _enqueue(nodes: np.ndarray, heads: np.ndarray, i: int, key: int) -> None:
    first = heads[key]
    nodes[i].key = key
    nodes[i].next = first
    nodes[i].previous = _NONE
    if first != _NONE:
        nodes[first].previous = i
    heads[key] = i


@inlined
def _dequeue(nodes: np.ndarray, heads: np.ndarray, i: int) -> None:
    before = nodes[i].previous
    after = nodes[i].next
    if after != _NONE:
        nodes[after].previous = before
    if before != _NONE:
        nodes[before].next = after
    else:
        heads[nodes[i].key] = after


@inlined
def _compact(nodes: np.ndarray, pool: np.ndarray, pivots: np.ndarray, count: int, top: int) -> int:
    """Move the live cliques down to `top`; return their end."""
    for k in range(count):
        clique = pivots[k]
        if nodes[clique].parent == _NONE:
            start = nodes[clique].start
            nodes[clique].start = top
            for q in range(start, start + nodes[clique].length):
                pool[index(top)] = pool[index(q)]
                top += 1
    return top


@inlined
def _form_clique(nodes: np.ndarray, pool: np.ndarray, heads: np.ndarray, pivot: int, top: int) -> int:
    """List the pivot's neighbours from `top`, absorbing its cliques; return the list's end."""
    own = nodes[pivot].start
    cliques = nodes[pivot].cliques
    for k in range(cliques + 1):
        start = own + cliques
        end = own + nodes[pivot].length
        if k < cliques:
            clique = pool[own + k]
            nodes[clique].parent = pivot
            start = nodes[clique].start
            end = start + nodes[clique].length
        for q in range(start, end):
            i = pool[index(q)]
            if nodes[i].weight > 0 and nodes[i].seen != pivot:
                nodes[i].seen = pivot
                _dequeue(nodes, heads, i)
                pool[index(top)] = i
                top += 1
    return top


@inlined
def _measure_overlaps(nodes: np.ndarray, pool: np.ndarray, pivot: int, i: int) -> None:
    for q in range(nodes[i].start, nodes[i].start + nodes[i].cliques):
        clique = pool[index(q)]
        outside = nodes[clique].outside if nodes[clique].seen == pivot else nodes[clique].degree
        nodes[clique].seen = pivot
        nodes[clique].outside = outside - nodes[i].weight


@inlined
def _prune(nodes: np.ndarray, pool: np.ndarray, pivot: int, i: int) -> int:
    """Put the pivot's clique in i's list for all that it covers; return the weight of the rest."""
    start = end = nodes[i].start
    outside = digest = 0
    for q in range(start, start + nodes[i].cliques):
        clique = pool[index(q)]
        if nodes[clique].parent == _NONE:
            if nodes[clique].outside == 0:
                nodes[clique].parent = pivot
            else:
                outside = outside + nodes[clique].outside
                digest = digest + clique
                pool[index(end)] = clique
                end += 1
    boundary = end
    for q in range(start + nodes[i].cliques, start + nodes[i].length):
        j = pool[index(q)]
        if nodes[j].weight > 0 and nodes[j].seen != pivot:
            outside = outside + nodes[j].weight
            digest = digest + j
            pool[index(end)] = j
            end += 1
    # There is room: the list has lost the pivot, or a clique that held it.
    pool[index(end)] = pool[boundary]
    pool[boundary] = pivot
    nodes[i].cliques = boundary - start + 1
    nodes[i].length = end - start + 1
    nodes[i].key = digest & 0x7FFFFFFF
    return outside


@inlined
def _find_twin(nodes: np.ndarray, pool: np.ndarray, i: int, other: int) -> int:
    """A node with i's list, in the hash chain that starts at `other`."""
    while other != _NONE:
        if nodes[other].key == nodes[i].key and nodes[other].length == nodes[i].length:
            stamp = nodes[-1].compared + 1
            shared = 0
            nodes[-1].compared = stamp
            for k in range(nodes[i].length):
                nodes[pool[nodes[i].start + k]].compared = stamp
            for k in range(nodes[i].length):
                shared += nodes[pool[nodes[other].start + k]].compared == stamp
            if shared == nodes[i].length:
                break
        other = nodes[other].next
    return other


@bare_kernel
def _eliminate(
    nodes: np.ndarray,
    pool: np.ndarray,
    heads: np.ndarray,
    chains: np.ndarray,
    pivots: np.ndarray,
    limit: float,
    stop: np.ndarray,
) -> int:
    """Fill `pivots` and return their number, or -1 once what remains has over `limit` entries."""
    n = len(nodes) - 1
    mask = len(chains) - 1
    top = bottom = np.int64(nodes[n].start)
    left: Any = 0
    count = least = 0
    entries = 0.0  # About the edges among the remaining nodes.
    for i in range(n - 1, -1, -1):
        if nodes[i].weight > 0:
            _enqueue(nodes, heads, i, nodes[i].degree)
            left = left + 1
            entries = entries + nodes[i].degree / 2
    while left > 0:
        while heads[least] == _NONE:
            least += 1
        pivot = np.int64(heads[least])
        if nodes[pivot].degree >= DENSE_SHARE * left:
            break
        if top + left > len(pool):
            top = _compact(nodes, pool, pivots, count, bottom)
        _dequeue(nodes, heads, pivot)
        width = np.int64(nodes[pivot].weight)
        nodes[pivot].weight = 0
        entries -= width * nodes[pivot].degree / 2
        end = _form_clique(nodes, pool, heads, pivot, top)
        for q in range(top, end):
            _measure_overlaps(nodes, pool, pivot, pool[index(q)])
        size = 0
        for q in range(top, end):
            i = pool[index(q)]
            weight = nodes[pool[index(q)]].weight
            entries -= weight * nodes[i].degree / 2
            outside = _prune(nodes, pool, pivot, i)
            if outside == 0:
                nodes[i].owner = pivot
                nodes[i].weight = 0
                width += weight
                continue
            size += weight
            nodes[i].degree = min(nodes[i].degree, outside)
            chain = nodes[i].key & mask
            twin = _find_twin(nodes, pool, i, np.int64(chains[chain]))
            if twin == _NONE:
                nodes[i].next = chains[chain]
                chains[chain] = i
            else:
                nodes[i].owner = twin
                nodes[i].weight = 0
                nodes[twin].weight += weight
        left -= width
        nodes[pivot].start = top
        for q in range(top, end):
            i = pool[index(q)]
            weight = nodes[pool[index(q)]].weight
            if weight > 0:
                chains[nodes[i].key & mask] = _NONE
                degree = min(nodes[i].degree + size, left) - weight
                nodes[i].degree = degree
                entries += weight * degree / 2
                # Rothberg and Eisenstat's mean fill: edges within the new clique are there already.
                key = int(math.sqrt((degree**2 - (size - weight) ** 2) / math.sqrt(weight)))
                _enqueue(nodes, heads, i, key)
                least = min(least, key)
                pool[index(top)] = i
                top += 1
        nodes[pivot].length = top - nodes[pivot].start
        nodes[pivot].degree = size
        nodes[pivot].width = width
        pivots[count] = pivot
        count += 1
        if entries > limit or read(stop, 0):
            return -1
    return count


def minimum_degree(A: Structure, limit: float, deadline: float) -> Elimination | None:
    """Order a symmetric pattern with no diagonal; None if the fronts would have over `limit` entries."""
    starts, indices = A
    n = len(starts) - 1
    degrees = np.diff(starts)
    nodes = zero_rows(n + 1, 16, np.int32).view(_NODE)[:, 0]
    nodes["start"] = starts
    nodes["length"][:n] = nodes["degree"][:n] = degrees
    nodes["weight"][:n] = ~is_hub(degrees)
    nodes["seen"] = nodes["owner"] = nodes["parent"] = _NONE
    # The live cliques never hold more than the pattern did.
    pool = np.empty(2 * len(indices) + 2 * n, np.uint32)
    pool[: len(indices)] = indices
    heads = np.full(n + 1, _NONE, np.int32)
    chains = np.full(1 << n.bit_length(), _NONE, np.int32)
    pivots = np.empty(n, np.int32)
    count = watched(_eliminate, (nodes, pool, heads, chains, pivots, float(limit)), deadline, len(indices))
    if count < 0:
        return None
    fields = (nodes[field].copy() for field in ("owner", "parent", "width", "degree"))
    return Elimination(pivots[:count], *fields)
