"""Finding penalties that are larger than they need be, as in a QUBO for an independent set or a packing.

Every penalty that is large enough is lowered to the same value, so its size has no effect on what follows.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.reductions import ReducedGraph, Tightening
from bmsdp.exact.presolve.backtracking import Stage


def candidates(C: csr_array) -> Iterator[Tightening]:
    """Each node that has an edge above the cap, with the far end of the heaviest."""
    nodes = np.flatnonzero(np.diff(C.indptr))
    sizes = np.abs(C.data)
    totals, heaviest = (ufunc.reduceat(sizes, C.indptr[nodes]) for ufunc in (np.add, np.maximum))
    caps = totals - 2 * heaviest
    for node, cap in zip(nodes[heaviest > caps].tolist(), caps[heaviest > caps].tolist(), strict=True):
        row = slice(C.indptr[node], C.indptr[node + 1])
        if np.count_nonzero(sizes[row] > cap) > 1:
            yield Tightening(node, int(C.indices[row][sizes[row].argmax()]))


def pays(graph: ReducedGraph, rule: Tightening) -> bool:
    """Whether it holds, lowers some edge, and makes no edge at j new or heavier."""
    if graph.cap(rule) <= 0:
        return False
    at_j = graph.row(rule.j)
    excesses = graph.excesses(rule)
    sign = 1 if at_j[rule.i] > 0 else -1
    return bool(excesses) and all(
        abs(at_j.get(k, 0) - sign * excess) <= abs(at_j.get(k, 0)) for k, excess in excesses.items()
    )


def way_back(graph: ReducedGraph, rule: Tightening) -> Stage:
    """For the graph as it is before the rule is applied."""
    excesses = graph.excesses(rule)
    signs = np.array([1 if excess > 0 else -1 for excess in excesses.values()], np.int8)
    sign = 1 if graph.row(rule.i)[rule.j] > 0 else -1
    return partial(_mending, rule, sign, np.array(list(excesses), np.int64), signs)


def _mending(
    rule: Tightening, sign: int, lowered: np.ndarray, signs: np.ndarray, sides: np.ndarray
) -> Iterator[None]:
    """Move i if the cut frustrates both its edge to j and an edge that was lowered."""
    if sides[rule.i] == sign * sides[rule.j] and (sides[rule.i] == signs * sides[lowered]).any():
        sides[rule.i] = -sides[rule.i]
    yield
