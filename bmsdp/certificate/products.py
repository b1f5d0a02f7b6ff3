"""Inequalities that are products of two linear forms: those that follow from constraints, and splits.

A form is a vector f over the nodes, and its value is x₀·(f·x), where node 0 is the reference. So the product
of two is (f·x)(g·x), which reweights the graph as any other inequality does.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array, vstack

from bmsdp.certificate.merging import MOST_WEIGHT, Merging, Terms
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.numerics.roundoff import UNDERFLOW, gamma
from bmsdp.problems.constraints import Constraints

# What a leaf holds at its peak for each weight that an inequality adds.
BYTES_PER_TERM = 110
# Halves add up without rounding below twice this.
_EXACT_HALVES = 2.0**51


@dataclass(frozen=True, eq=False)
class Products:
    """Each adds its multiplier times two forms that are not negative at any feasible point.

    With R rows, form k is a·z − low of row k, and −k is high − a·z. Form R + j is 1 − zⱼ, and −(R + j) is zⱼ,
    for the merged node j. Both count from 1, so form R + 1 is the constant 1. A multiplier may be negative
    only if one of its forms is an equality's, which is zero.
    """

    first: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    second: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    multipliers: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Splits:
    """Each row b of `forms` has whole numbers with an odd sum, and adds its multiplier times ((b·x)² − 1)/4.

    With b·x = 2r − 1, that is r(r − 1) for a whole r, which is not negative at any point.
    """

    forms: np.ndarray | csr_array = field(default_factory=lambda: np.empty((0, 0), np.int64))
    multipliers: np.ndarray = field(default_factory=lambda: np.empty(0))


@lru_cache(maxsize=1)
def _unmerged_forms(constraints: Constraints) -> csr_array:
    """With z = (1 − x₀x)/2. Each entry is rounded once."""
    middle = constraints.least + constraints.greatest
    constants = np.concatenate([middle - 2 * constraints.low, 2 * constraints.high - middle])
    count = len(constants)
    at_reference = (constants.astype(np.float64), np.zeros(count, np.int64), np.arange(count + 1))
    slopes = vstack([-constraints.A, constraints.A], "csr")
    return (csr_array(at_reference, shape=slopes.shape) + slopes) / 2


def slack_forms(constraints: Constraints, merging: Merging) -> csr_array:
    """The forms 1 to R, and then −1 to −R, on the merged nodes."""
    F = _unmerged_forms(constraints)
    parts = F.data * merging.signs[F.indices], merging.groups[F.indices], F.indptr.copy()
    forms = csr_array(parts, shape=(F.shape[0], merging.size))
    forms.sum_duplicates()
    return forms


def slack_sizes(constraints: Constraints) -> np.ndarray:
    """For each of those, the sum of the absolute numbers that went into it."""
    return abs(_unmerged_forms(constraints)).sum(axis=1)


def literal_forms(m: int) -> csr_array:
    """Each 1 − zⱼ, and then each zⱼ."""
    nodes = np.column_stack([np.zeros(2 * m, np.int64), np.tile(np.arange(m), 2)])
    halves = np.repeat([[0.5, 0.5], [0.5, -0.5]], m, axis=0)
    return csr_array((halves.ravel(), nodes.ravel(), np.arange(0, 4 * m + 1, 2)), shape=(2 * m, m))


def _places(products: Products, constraints: Constraints, m: int) -> np.ndarray:
    """Of each product's two forms among the slacks and then the literals, once it is seen to be valid."""
    rows = len(constraints)
    if not len(products.first) == len(products.second) == len(products.multipliers):
        raise Rejected("the lists of the products differ in length")
    signed = np.array([products.first, products.second], np.int64)
    k = np.abs(signed) - 1
    if ((k < 0) | (k >= rows + m)).any():
        raise Rejected(f"a product has a form that is none of the {rows} rows and {m} nodes")
    is_zero = np.append(constraints.low == constraints.high, np.zeros(m, np.bool_))
    if not ((products.multipliers >= 0) | is_zero[k].any(axis=0)).all():
        raise Rejected("a product has a negative multiplier, and no equality")
    return np.where(k < rows, k + rows * (signed < 0), k + rows + m * (signed < 0))


def _split_forms(splits: Splits, m: int) -> csr_array:
    count = len(splits.multipliers)
    forms = csr_array(splits.forms if count else (0, m), dtype=np.int64)
    if forms.shape != (count, m) or (forms.sum(axis=1) % 2 == 0).any():
        raise Rejected(f"a split does not have {m} whole numbers with an odd sum")
    if not (splits.multipliers >= 0).all():
        raise Rejected("a split has a negative multiplier")
    return forms.astype(np.float64)


def product_terms(
    products: Products, splits: Splits, constraints: Constraints, merging: Merging, limits: Limits
) -> tuple[Terms, float, float]:
    """The weights and the constant that these add to a cut, and at least what rounding has changed of that.

    They add xᵀMx = 1ᵀM1 − 2·Σ Mᵢⱼ(1 − Xᵢⱼ)/2, with M = FᵀΓF for the forms F and the multipliers Γ.
    """
    m = merging.size
    B = _split_forms(splits, m)
    F = vstack([slack_forms(constraints, merging), literal_forms(m), B], "csr")
    sizes = np.concatenate([slack_sizes(constraints), np.ones(2 * m), abs(B).sum(axis=1)]).clip(min=1)
    of_splits = np.arange(F.shape[0] - B.shape[0], F.shape[0])
    f, g = (np.append(places, of_splits) for places in _places(products, constraints, m))
    multipliers = np.append(products.multipliers, splits.multipliers / 4)

    lengths = np.diff(F.indptr).astype(np.float64)
    terms = lengths[g].sum() + min(lengths[f] @ lengths[g], m * m)
    limits.require_memory(int(BYTES_PER_TERM * terms), "a leaf's products")
    if not (size := float(np.abs(multipliers) @ (sizes[f] * sizes[g]))) < MOST_WEIGHT:
        raise Rejected("the multipliers are too large")
    M = (F.T.tocsr() @ (csr_array((multipliers, (f, g)), shape=(F.shape[0],) * 2) @ F)).tocoo()
    constant = math.fsum([*M.data.tolist(), *(-splits.multipliers / 4).tolist()])

    # A term of M passes through the merging of two forms, the sum over Γ's row, and the sum over those rows.
    in_row = np.bincount(f)
    longest = 0 if sizes.max() < _EXACT_HALVES else np.diff(constraints.indptr).max(initial=0)
    roundings = 2.0 * longest + in_row.max() + np.count_nonzero(in_row) + 8
    error = 2 * (gamma(roundings) * size + UNDERFLOW * float(sizes[f] @ sizes[g]))
    return (M.row, M.col, -2 * M.data), constant, float(error)
