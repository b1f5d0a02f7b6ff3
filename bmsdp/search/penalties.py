"""Guessing the equalities that a QUBO holds as penalties p·r². Nothing rests on the guess being right.

The penalty on a row a adds p·aᵢaⱼ to the weight of each pair of its nodes. So the heaviest edge lies in a
row, whose other nodes are heavily joined to both its ends. That row is taken out, and so on, until every
weight that is left is small beside the penalties. Node 0, the reference, is in every row, and is left aside.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from bmsdp.problems.constraints import Constraints, Row

# A row's weights to all other nodes are held as a dense matrix, of 128 MB at most.
_MOST_NODES = 4096
# The objective's weights may be up to this share of a penalty. With more, coefficients round the wrong way.
_NOISE = 0.4
# A row's least coefficient is tried up to this.
_LARGEST_LEAST = 1000
# Coefficients up to this have products that doubles hold with digits to spare.
_LARGEST = 2**22


class Penalties(NamedTuple):
    """A cut s weighs its weight in `rest(C)`, less Σₖ `weights`ₖ·(`rows`ₖ·s)²/4, plus a constant."""

    rows: csr_array
    weights: np.ndarray

    def through(self, sides: np.ndarray) -> "Penalties":
        """With the reference's coefficients, the right-hand sides, such that `sides` pay nothing."""
        rows = self.rows.tolil()
        rows[:, 0] = 0
        rows[:, 0] = -int(sides[0]) * (rows.tocsr() @ sides.astype(np.int64))[:, None]
        return Penalties(rows.tocsr(), self.weights)

    def rest(self, C: csr_array) -> csr_array:
        """The graph without the penalties."""
        rows = self.rows.astype(np.float64)
        penalties = rows.T @ diags_array(self.weights) @ rows
        return csr_array(C - (penalties - diags_array(penalties.diagonal())))

    def constraints(self) -> Constraints:
        """That no penalty is paid."""
        A = self.rows[:, 1:]
        totals = (self.rows.sum(axis=1) // 2).tolist()
        columns, coefficients = (np.split(part, A.indptr[1:-1]) for part in (A.indices, A.data))
        rows = (Row("", j, a.tolist(), b, b) for j, a, b in zip(columns, coefficients, totals, strict=True))
        return Constraints.of("a penalty", "qubo", A.shape[1], rows)


class _Penalty(NamedTuple):
    nodes: np.ndarray
    a: np.ndarray
    p: float


class _Remainder:
    """A graph less the penalties found so far. `heaviest` has the largest absolute weight at each node."""

    def __init__(self, C: csr_array) -> None:
        self._C = C
        self.found: list[_Penalty] = []
        self._at: dict[int, list[int]] = {}
        self.heaviest = np.zeros(C.shape[0])
        nodes = np.flatnonzero(np.diff(C.indptr))
        self.heaviest[nodes] = np.maximum.reduceat(np.abs(C.data) * (C.indices > 0), C.indptr[nodes])
        self.heaviest[0] = 0

    def rows(self, nodes: np.ndarray) -> np.ndarray:
        rows = self._C[nodes].toarray().astype(np.float64, copy=False)
        for row, node in zip(rows, nodes.tolist(), strict=True):
            for members, a, p in (self.found[k] for k in self._at.get(node, ())):
                row[members] -= p * a[members == node] * a
            row[[0, node]] = 0
        return rows

    def take_out(self, penalty: _Penalty) -> bool:
        """Returns False, and does nothing, unless that removes most of the weight among the row's nodes."""
        nodes, a, p = penalty
        rows = self.rows(nodes)
        before = np.abs(rows[:, nodes]).sum()
        rows[:, nodes] -= p * (np.outer(a, a) - np.diag(a * a))
        if np.abs(rows[:, nodes]).sum() > (1 - _NOISE) * before:
            return False
        self.heaviest[nodes] = np.abs(rows).max(axis=1)
        for node in nodes.tolist():
            self._at.setdefault(node, []).append(len(self.found))
        self.found.append(penalty)
        return True


def _whole_multiple(v: np.ndarray) -> np.ndarray | None:
    """The least whole numbers that are nearly proportional to v, whose first entry is the largest."""
    sizes = np.abs(v)
    unit = np.quantile(sizes[(1 - _NOISE) * sizes <= sizes.min()], 0.5, method="lower")
    if sizes.max() > _LARGEST * unit:
        return None
    ratios = v / unit
    multiples = np.arange(1.0, _LARGEST_LEAST + 1)
    for ratio in ratios[:: len(v) // 16 + 1]:
        errors = np.abs(multiples * ratio - np.rint(multiples * ratio))
        multiples = multiples[errors * np.sqrt(multiples * abs(ratios[0])) <= _NOISE]
    return np.rint(multiples[0] * ratios) if len(multiples) else None


def _rows_through(remainder: _Remainder, i: int) -> Iterator[_Penalty]:
    """The rows that fit the weights at both ends of i's heaviest edge, the longest first."""
    (first,) = remainder.rows(np.array([i]))
    j = int(np.abs(first).argmax())
    (second,) = remainder.rows(np.array([j]))
    strengths = np.minimum(np.abs(first), np.abs(second))
    others = np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths * _LARGEST > abs(first[j]))]
    falls = np.append(strengths[others[1:]], 0)[: len(others)] < (1 - _NOISE) * strengths[others]
    for count in np.flatnonzero(falls)[::-1] + 1:
        rest = others[:count]
        # The weights at i are p·aᵢ·a, but for i's own.
        v = np.append([first[j] * np.median(first[rest] / second[rest]), first[j]], first[rest])
        if v[0] > 0 and (a := _whole_multiple(v)) is not None and a.all():
            seen = np.concatenate([v[1:], second[rest]])
            products = np.concatenate([a[0] * a[1:], a[1] * a[2:]])
            p = float(np.median(seen / products))
            if np.abs(seen - p * products).max() <= _NOISE * p:
                yield _Penalty(np.append([i, j], rest), a, p)


def find_penalties(C: csr_array) -> Penalties | None:
    """Rows of three or more variables that explain all the heavy weights, if there are any.

    Their column 0 is empty: the objective's linear terms hide it, and a good cut tells it `through`.
    """
    n = C.shape[0]
    # Where all weights are alike, as in the Gset, there is no objective beneath them.
    if n > _MOST_NODES or not C.nnz or np.abs(C.data).min() == np.abs(C.data).max():
        return None
    remainder = _Remainder(C)
    least = 0.0
    while remainder.heaviest.max() > _NOISE * least:
        rows = _rows_through(remainder, int(remainder.heaviest.argmax()))
        if len(remainder.found) > n / 2 or not any(map(remainder.take_out, rows)):
            return None
        least = min(least or np.inf, remainder.found[-1].p)
    if not remainder.found:
        return None
    nodes, a, weights = zip(*remainder.found, strict=True)
    starts = np.cumsum([0, *map(len, nodes)])
    matrix = csr_array((np.concatenate(a).astype(np.int64), np.concatenate(nodes), starts), (len(nodes), n))
    return Penalties(matrix.sorted_indices(), np.array(weights))
