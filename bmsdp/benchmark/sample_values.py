"""The exact values of many samples at once."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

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
# Among fewer samples, finding the repeats takes longer than weighing them.
_FEW_SAMPLES = 100

# Kept while a problem lives, for scoring in a loop.
_digit_matrices: WeakKeyDictionary[WholeWeights, dict[int, tuple[Any, float]]] = WeakKeyDictionary()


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
    if len(samples) < _FEW_SAMPLES:
        return samples, np.arange(len(samples))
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
    """Each sample's cut, (Σ wᵢⱼ − Σ wᵢⱼxᵢxⱼ)/2, in the weights' unit."""
    if weights not in _digit_matrices:
        _digit_matrices[weights] = dict(_digits(weights))
    cuts = np.zeros(len(samples), weights.w.dtype)
    step = max(_ENTRIES_AT_ONCE // weights.nodes, 1)
    for first in range(0, len(samples), step):
        x = samples[first : first + step].T.astype(np.float64, order="C")
        for shift, (upper, total) in _digit_matrices[weights].items():
            digits = ((total - np.einsum("ij,ij->j", upper @ x, x)) / 2).astype(np.int64)
            cuts[first : first + step] += digits.astype(cuts.dtype) << shift
    return cuts


def _digits(weights: WholeWeights) -> Iterator[tuple[int, tuple[Any, float]]]:
    """The weights in digits so short that products in floating point round nothing: for the place of each
    digit, its upper triangle and its sum."""
    digit_bits = _EXACT_BITS - len(weights.w).bit_length()
    magnitudes = np.abs(weights.w)
    signs = np.where(weights.w < 0, -1.0, 1.0)
    for shift in range(0, int(magnitudes.max(initial=0)).bit_length(), digit_bits):
        digits = signs * ((magnitudes >> shift) & (2**digit_bits - 1)).astype(np.float64)
        if digits.any():
            upper = csr_array((digits, (weights.u, weights.v)), shape=(weights.nodes, weights.nodes))
            is_dense = len(digits) >= _DENSE_SHARE * weights.nodes**2
            yield shift, (upper.toarray() if is_dense else upper, digits.sum())


def _rounded(constant: Fraction, step: Fraction, multiples: np.ndarray) -> np.ndarray:
    """The doubles nearest to `constant` + `step` · `multiples`. Python divides integers with one rounding."""
    numerators = multiples.astype(object) * (step.numerator * constant.denominator)
    numerators += constant.numerator * step.denominator
    return (numerators / (constant.denominator * step.denominator)).astype(np.float64)
