"""The linear forms of one node, numbered as the checker's `Products` number them."""

import numpy as np
from scipy.sparse import csr_array, vstack

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import literal_forms, slack_forms
from bmsdp.exact.relaxations.rows.propagation import ROUNDING
from bmsdp.problems.constraints import Constraints

# Multiplying a form by itself or by its variables joins every two of them. A proof affords this many pairs.
_MOST_PAIRS = 7e6
# Equalities need dense algebra on all nodes, which takes seconds at this many. Beyond, they count as ranges.
MOST_PROJECTED = 2500


class Forms:
    """`matrix` has the 2R slacks and then the 2n literals, each divided by its length beyond the reference.

    A form is known by its place there. Of the slacks that can be negative, each pair in `equalities` adds up
    to zero, and each in `ranges` to another constant. `slacks` are those of no equality.

    Only the `wide` slacks are worth multiplying by any literal. For one of two variables, triangles imply all
    but one product. One that is too long is only multiplied by 1, so that the proof stays sparse.
    """

    def __init__(self, constraints: Constraints, merging: Merging) -> None:
        self.rows = len(constraints)
        self.nodes = merging.size
        F = vstack([slack_forms(constraints, merging), literal_forms(self.nodes)], "csr")
        F.sum_duplicates()
        F.eliminate_zeros()
        counts = np.diff(F.indptr)
        owners = np.repeat(np.arange(len(counts)), counts)
        slopes = np.where(F.indices > 0, F.data, 0)
        lengths = np.sqrt(np.bincount(owners, slopes**2, len(counts)))
        self.lengths = np.where(lengths > 0, lengths, 1.0)
        self.matrix = csr_array((F.data / self.lengths[owners], F.indices, F.indptr), shape=F.shape)

        constants = np.bincount(owners, F.data - slopes, len(counts))
        binding = np.flatnonzero(constants < np.bincount(owners, np.abs(slopes), len(counts)))
        is_long = _beyond_the_budget(counts, binding)
        pairs = self._opposite(binding[~is_long[binding]])
        widths = (constants / self.lengths)[pairs]
        is_equality = np.abs(widths.sum(axis=0)) <= ROUNDING * np.abs(widths).sum(axis=0)
        is_equality &= max(self.nodes, is_equality.sum()) <= MOST_PROJECTED
        self.equalities, self.ranges = pairs[:, is_equality], pairs[:, ~is_equality]
        self.slacks = np.setdiff1d(binding, self.equalities)
        is_short = np.isin(np.arange(len(counts)), self.slacks) & ~is_long
        is_wide = is_short & (np.bincount(owners, slopes != 0, len(counts)) > 2)
        self.wide = np.flatnonzero(is_wide)
        is_last = np.diff(owners, append=-1) != 0
        own = np.flatnonzero((is_wide[owners] | is_short[owners] & is_last) & (slopes != 0))
        with_one = np.flatnonzero(is_wide | is_long)
        self.own_products = np.hstack(
            [
                [owners[own], self.literals(F.indices[own], -slopes[own])],
                [with_one, np.full(len(with_one), 2 * self.rows)],
            ]
        )

    def _opposite(self, forms: np.ndarray) -> np.ndarray:
        """Pairs whose slopes are opposite, found by their values at a random point. A model may state the
        two limits of a range in two rows."""
        point = np.append(0, np.random.default_rng(0).standard_normal(self.nodes - 1))
        values = (self.matrix @ point)[forms]
        order = np.lexsort((values, np.abs(values).astype(np.float32)))
        left, right = values[order[:-1]], values[order[1:]]
        places = np.flatnonzero((left < 0) & (np.abs(left + right) < ROUNDING))
        return forms[order[np.array([places, places + 1])]]

    def literals(self, nodes: np.ndarray, signs: np.ndarray) -> np.ndarray:
        """The places of (x₀ + sign·xⱼ)/2."""
        return 2 * self.rows + nodes + self.nodes * (signs < 0)

    def places(self, numbers: np.ndarray) -> np.ndarray:
        """From the checker's signed numbers."""
        k = np.abs(numbers) - 1
        return np.where(k < self.rows, k + self.rows * (numbers < 0), self.literals(k - self.rows, numbers))

    def numbers(self, places: np.ndarray) -> np.ndarray:
        """The inverse of `places`."""
        is_slack = places < 2 * self.rows
        is_negative, k = np.divmod(
            np.where(is_slack, places, places - 2 * self.rows), np.where(is_slack, self.rows, self.nodes)
        )
        return (k + 1 + self.rows * ~is_slack) * (1 - 2 * is_negative)


def _beyond_the_budget(counts: np.ndarray, forms: np.ndarray) -> np.ndarray:
    """Which of all forms are among the longest of these, for which the pairs do not suffice."""
    is_long = np.zeros(len(counts), np.bool_)
    lengths = np.sort(counts[forms]).astype(np.float64)
    over = lengths[np.cumsum(lengths**2 / 4) > _MOST_PAIRS]
    if len(over):
        is_long[forms] = counts[forms] >= over[0]
    return is_long
