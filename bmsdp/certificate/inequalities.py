"""Inequalities that every cut obeys, and the graph that their multipliers reweight.

With sides x and Xᵢⱼ = xᵢxⱼ, a cut weighs Σ w(1 − Xᵢⱼ)/2 over the edges. Adding γ/2 times an inequality's
slack, for any γ ≥ 0, lowers no cut's weight, and gives a cut's weight in another graph plus a constant.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.merging import MOST_WEIGHT, Merging, Terms, edge_terms, summed
from bmsdp.certificate.products import BYTES_PER_TERM, Products, Splits, product_terms
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.numerics.roundoff import gamma
from bmsdp.problems.constraints import Constraints

# An odd sum joins every two of its nodes, so a short file could otherwise describe a huge graph.
LONGEST_SUM = 31


@dataclass(frozen=True, eq=False)
class Family:
    """Inequality k has the next `lengths[k]` of `nodes`, which count from 1 and each carry a sign."""

    lengths: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    nodes: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    multipliers: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Odd cycles, odd sums, products and splits. Nodes may repeat, and need not be joined by edges.

    In a cycle of k nodes, s is a node's sign and belongs to the step to the next node; the last steps to the
    first. An odd number of signs are negative, so some step has s·X = −1: Σ s·X ≤ k − 2.
    A sum has an odd number of nodes, so it is not zero: (Σ s·x)² ≥ 1.
    """

    cycles: Family = field(default_factory=Family)
    sums: Family = field(default_factory=Family)
    products: Products = field(default_factory=Products)
    splits: Splits = field(default_factory=Splits)

    def __len__(self) -> int:
        return sum(len(kind.multipliers) for kind in vars(self).values())


def _negatives(family: Family, n: int, name: str) -> np.ndarray:
    """How many negative signs each inequality has, once the family is seen to be well formed."""
    lengths = family.lengths
    nodes = family.nodes
    multipliers = family.multipliers
    if len(lengths) != len(multipliers) or (lengths < 3).any() or lengths.sum() != len(nodes):
        raise Rejected(f"the lengths of the {name}s are not all 3 or more, or do not fit their other lists")
    if ((nodes == 0) | (np.abs(nodes) > n)).any():
        raise Rejected(f"one of the {name}s has a node that is not from 1 to {n}")
    if not (multipliers >= 0).all():
        raise Rejected(f"one of the {name}s has a negative multiplier")
    return np.add.reduceat((nodes < 0).astype(np.int64), np.cumsum(lengths) - lengths)


def _cycle_terms(cycles: Family, n: int) -> tuple[Terms, np.ndarray]:
    """γ/2·(k − 2 − Σ s·X) is Σ γs·(1 − X)/2 and the constant γ·(negatives − 1)."""
    negatives = _negatives(cycles, n, "cycle")
    if (negatives % 2 == 0).any():
        raise Rejected("a cycle is not odd: it has an even number of negative signs")
    ends = np.cumsum(cycles.lengths)
    following = np.arange(1, len(cycles.nodes) + 1)
    following[ends - 1] = ends - cycles.lengths
    u = np.abs(cycles.nodes) - 1
    weights = np.sign(cycles.nodes) * np.repeat(cycles.multipliers, cycles.lengths)
    return (u, u[following], weights), cycles.multipliers * (negatives - 1)


def _sum_terms(sums: Family, n: int) -> tuple[Terms, np.ndarray]:
    """γ/4·((Σ s·x)² − 1) is Σ −γss′·(1 − X)/2 over the pairs, and the constant γ·((Σ s)² − 1)/4."""
    negatives = _negatives(sums, n, "sum")
    if (sums.lengths % 2 == 0).any() or (sums.lengths > LONGEST_SUM).any():
        raise Rejected(f"a sum does not have an odd number of nodes, up to {LONGEST_SUM}")
    later = np.repeat(np.cumsum(sums.lengths), sums.lengths) - 1 - np.arange(len(sums.nodes))
    first = np.repeat(np.arange(len(later)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    u = np.abs(sums.nodes) - 1
    signs = np.sign(sums.nodes)
    weights = -signs[first] * signs[second] * np.repeat(sums.multipliers, sums.lengths)[first]
    return (u[first], u[second], weights), sums.multipliers * (((sums.lengths - 2 * negatives) ** 2 - 1) // 4)


def reweighted(
    C: csr_array, inequalities: Inequalities, constraints: Constraints, merging: Merging, limits: Limits
) -> tuple[csr_array, float, float]:
    """C′, a constant and a margin: no feasible cut of the merged graph C weighs more than it does in C′, plus
    those two."""
    cycles, sums, products, splits = vars(inequalities).values()
    if not (len(inequalities) or len(cycles.nodes) or len(sums.nodes)):
        return C, 0.0, 0.0
    n = C.shape[0]
    lengths = sums.lengths.clip(0, LONGEST_SUM)  # A sum adds a weight between every two of its nodes.
    terms = len(cycles.nodes) + int(lengths @ (lengths - 1)) // 2
    limits.require_memory(BYTES_PER_TERM * terms, "a leaf's inequalities")
    with np.errstate(over="ignore", invalid="ignore"):
        cycle_terms, cycle_constants = _cycle_terms(cycles, n)
        sum_terms, sum_constants = _sum_terms(sums, n)
        parts = [edge_terms(C), cycle_terms, sum_terms]
        constant = size = float(cycle_constants.sum() + sum_constants.sum())
        margin = 0.0
        if len(products.multipliers) or len(splits.multipliers):
            added, added_constant, margin = product_terms(products, splits, constraints, merging, limits)
            parts.append(added)
            constant += added_constant
            size += abs(added_constant)
        u, v, w = map(np.concatenate, zip(*parts, strict=True))
        if not np.abs(w).sum() + size < MOST_WEIGHT:
            raise Rejected("the multipliers are too large")
    graph, error = summed(n, (u, v, w))
    roundings = len(cycles.lengths) + len(sums.lengths) + 2.0
    return graph, constant, margin + error + 2 * gamma(roundings) * size
