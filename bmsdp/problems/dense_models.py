"""The graph of a model whose terms are a dense matrix, made without listing or sorting them."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.graph import compressed
from bmsdp.problems.limits import check_weights
from bmsdp.problems.numbers import DOUBLE_BITS, as_multiples

# So many entries stay in the processor's cache while they are added up.
_BLOCK = 1 << 15


class DenseTerms(NamedTuple):
    """Each entry of Q is a term. A pair's edge weighs `scale` · (Qᵢⱼ + Qⱼᵢ), rounded once in `weights`."""

    Q: np.ndarray
    is_qubo: bool
    scale: float
    weights: csr_array

    @classmethod
    def of(cls, name: str, Q: np.ndarray, kind: str, maximise: bool) -> "DenseTerms":
        check_weights(name, Q[Q != 0], "coefficient")
        is_qubo = kind == "qubo"
        W = np.zeros((len(Q) + 1, len(Q) + 1))
        np.add(Q, Q.T, out=W[1:, 1:])
        W[0, 1:] = W[1:, 0] = -_row_and_column_sums(Q) if is_qubo else Q.diagonal()
        W *= (scale := (0.5 if is_qubo else 1) * (-1 if maximise else 1))
        weights = compressed(name, W)
        del W
        return cls(Q.copy(), is_qubo, scale, weights)

    def whole_weights(self, decimal: bool | None) -> tuple[WholeWeights, Fraction, bool]:
        """The graph with nothing rounded, the sum of the terms, and whether they are read as decimals."""
        Q, n = self.Q, len(self.Q)
        if np.array_equal(np.rint(Q), Q) and np.abs(Q).sum() < 2 ** (DOUBLE_BITS - 1):
            return WholeWeights.of_matrix(self.weights), Fraction(Q.sum()), False
        whole, unit, is_decimal = as_multiples(Q[Q != 0] * np.sign(self.scale), decimal)
        M = np.zeros(Q.shape, whole.dtype)
        M[Q != 0] = whole
        del whole
        row_sums = M.sum(axis=1)
        linear = -row_sums - M.sum(axis=0) if self.is_qubo else M.diagonal()
        w = np.concatenate([linear, *(M[k, k + 1 :] + M[k + 1 :, k] for k in range(n))])
        is_edge = w != 0
        u, v = (ends.astype(np.int32)[is_edge] for ends in np.triu_indices(n + 1, 1))
        weights = WholeWeights.of_sorted(n + 1, u, v, w[is_edge], unit * abs(Fraction(self.scale)))
        total = int(row_sums.sum()) * unit * (1 if self.scale > 0 else -1)
        if not is_decimal:
            weights.with_doubles(self.weights, are_exact=False)
        return weights, total, is_decimal


def _row_and_column_sums(Q: np.ndarray) -> np.ndarray:
    """The exact sum of row k and column k, rounded once.

    Adding and subtracting a large power of two keeps only an entry's leading bits, and those add up with no
    error (Rump, Ogita and Oishi, 2008). What is left of the entries is treated likewise, until nothing is.
    """
    n = len(Q)
    room = (4 * n).bit_length()
    top = math.frexp(max(Q.max(initial=0), -Q.min(initial=0)))[1] + room
    sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(n))
    for start in range(0, n, step := _BLOCK // max(n, 1) + 1):
        rest, exponent = Q[start : start + step], top
        while exponent == top or rest.any():
            leading = rest + 2.0**exponent
            leading -= 2.0**exponent
            sums[exponent][start : start + step] += leading.sum(axis=1)
            sums[exponent] += leading.sum(axis=0)
            rest, exponent = rest - leading, exponent + room - DOUBLE_BITS
    return np.array([math.fsum(parts) for parts in zip(*sums.values(), strict=True)])
