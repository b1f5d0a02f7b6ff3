"""The dual slack matrix S, and the scaling under which it is tested."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import absolute_row_sums
from bmsdp.numerics.roundoff import gamma, unit_scale

# The error of a sum grows with this, and its time with the inverse.
_LONGEST_RUN = 32


def rescaled(C: csr_array) -> tuple[csr_array, int]:
    """C·2⁻ᵉ with its largest entry between 1 and 2, and e. Exact, but for entries that underflow."""
    exponent = unit_scale(C.data)
    if exponent == 0:
        return C, 0
    C.sum_duplicates()  # SciPy sorts in place when it likes, and the two share their indices.
    return csr_array((np.ldexp(C.data, -exponent), C.indices, C.indptr), shape=C.shape), exponent


@dataclass(frozen=True)
class Slack:
    """S = C − Diag(μ), for a symmetric C with no diagonal."""

    C: csr_array
    mu: np.ndarray

    def __call__(self, V: np.ndarray) -> np.ndarray:
        product = self.C @ V
        product -= self.mu[:, None] * V
        return product

    @cached_property
    def radii(self) -> np.ndarray:
        """Of Gershgorin's discs, whose centres are −μ."""
        return absolute_row_sums(self.C)

    @cached_property
    def total(self) -> tuple[float, float]:
        """1ᵀC1, and a bound on its error. Short runs of entries are summed, and then their sums exactly."""
        data = self.C.data
        run = min(self.C.nnz // len(self.mu) + 1, _LONGEST_RUN)
        total = math.fsum(np.add.reduceat(data, np.arange(0, len(data), run)).tolist())
        return total, gamma(run + 2.0) * float(self.radii.sum())

    def shifted_diagonal(self, shift: float) -> np.ndarray:
        """The diagonal of S − shift·I."""
        return -self.mu - shift
