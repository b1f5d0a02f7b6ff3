"""The paper's stopping rules are absolute, and were set for weights of ±1."""

import numpy as np
from scipy.sparse import csr_array


def in_unit_weights(C: csr_array) -> csr_array:
    """C over its largest absolute weight. It has the same minimisers, whatever units the weights were in."""
    largest = np.abs(C.data).max(initial=0.0)
    return C if largest in (0.0, 1.0) else csr_array((C.data / largest, C.indices, C.indptr), shape=C.shape)
