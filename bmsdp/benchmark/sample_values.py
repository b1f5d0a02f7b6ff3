"""The exact values of many samples at once."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.problem import Problem

# Whole numbers of up to this many bits are doubles, and so are their sums and differences in pairs.
_EXACT_BITS = 51
# This many entries of the samples are multiplied at once, so that they stay in the cache.
_ENTRIES_AT_ONCE = 2**16
# A dense product is the faster one where at least this share of the matrix is filled.
_DENSE_SHARE = 0.03


class SampleValues(NamedTuple):
    """Each sample's objective, rounded once, and the first constraint that it breaks, or −1.

    `is_best` says that a sample is feasible, and that no feasible one is better by its exact value.
    """

    objectives: np.ndarray
    broken: np.ndarray
    is_best: np.ndarray


def sample_values(problem: Problem, samples: np.ndarray) -> SampleValues:
    """`samples` has a row of ±1 for each sample."""
    if len(samples) == 1 and not problem.constraints:
        return SampleValues(np.array([problem.objective(samples[0])]), np.array([-1]), np.array([True]))
    distinct, places = _distinct_rows(samples)
    cuts = _whole_cuts(problem.whole, distinct)
    objectives = _rounded(problem.constant, problem.slope * problem.whole.unit, cuts)
    broken = np.full(len(distinct), -1)
    if rows := problem.constraints:
        step = _ENTRIES_AT_ONCE // (len(rows) + len(rows.a)) + 1
        for first in range(0, len(distinct), step):
            is_broken = rows.broken(distinct[first : first + step])
            broken[first : first + step] = np.where(is_broken.any(axis=1), is_broken.argmax(axis=1), -1)
    is_best = (broken < 0) & (cuts == cuts[broken < 0].max(initial=cuts.min()))
    return SampleValues(objectives[places], broken[places], is_best[places])


def _distinct_rows(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and the place of each row among them."""
    packed = np.ascontiguousarray(np.packbits(samples > 0, axis=1))
    width = packed.shape[1]
    if width <= 8:  # Integers sort much faster than strings of bytes.
        keys = np.pad(packed, ((0, 0), (0, 8 - width))).view(np.uint64)
    else:
        keys = packed.view(f"V{width}")
    distinct_keys, places = np.unique(keys.ravel(), return_inverse=True)
    rows = np.empty(len(distinct_keys), np.intp)
    rows[places] = np.arange(len(samples))
    return samples[rows], places


def _whole_cuts(weights: WholeWeights, samples: np.ndarray) -> np.ndarray:
    """Each sample's cut, in the weights' unit.

    The weights are split into digits so short that products in floating point round nothing.
    """
    digit_bits = _EXACT_BITS - len(weights.w).bit_length()
    magnitudes = np.abs(weights.w)
    signs = np.where(weights.w < 0, -1.0, 1.0)
    cuts = np.zeros(len(samples), weights.w.dtype)
    for shift in range(0, int(magnitudes.max(initial=0)).bit_length(), digit_bits):
        digits = signs * ((magnitudes >> shift) & (2**digit_bits - 1)).astype(np.float64)
        if digits.any():
            cuts += _cuts_in_doubles(weights, digits, samples).astype(np.int64).astype(cuts.dtype) << shift
    return cuts


def _cuts_in_doubles(weights: WholeWeights, w: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """(Σ wᵢⱼ − Σ wᵢⱼxᵢxⱼ)/2 for each sample x, with `w` in place of the edges' own weights."""
    nodes = weights.nodes
    upper = csr_array((w, (weights.u, weights.v)), shape=(nodes, nodes))
    if len(w) >= _DENSE_SHARE * nodes**2:
        upper = upper.toarray()
    step = max(_ENTRIES_AT_ONCE // nodes, 1)
    agreements = np.empty(len(samples))
    for first in range(0, len(samples), step):
        x = samples[first : first + step].T.astype(np.float64, order="C")
        agreements[first : first + step] = np.einsum("ij,ij->j", upper @ x, x)
    return (w.sum() - agreements) / 2


def _rounded(constant: Fraction, step: Fraction, multiples: np.ndarray) -> np.ndarray:
    """The doubles nearest to `constant` + `step` · `multiples`. Python divides integers with one rounding."""
    numerators = multiples.astype(object) * (step.numerator * constant.denominator)
    numerators += constant.numerator * step.denominator
    return (numerators / (constant.denominator * step.denominator)).astype(np.float64)
