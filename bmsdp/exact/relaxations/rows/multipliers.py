"""The multipliers of one node's rows: in the descent, and as a proof states them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import Products, slack_sizes
from bmsdp.exact.relaxations.rows import equalities, products
from bmsdp.exact.relaxations.rows.forms import Forms
from bmsdp.exact.relaxations.rows.terms import NO_PRODUCTS, ProductTerms
from bmsdp.numerics.kernels.rows import for_kernels, zero_rows
from bmsdp.problems.constraints import Constraints

# An equality's ρ, in units of the relaxation's scale.
_EQUALITY_PENALTY = 3.0
# A product's ρ times its squared gradient, in units of the cliques' penalty.
_PRODUCT_PENALTY = 4.0
# Products that share a form add up their stiffness, so ρ falls with this power of their number.
_SHARING_POWER = 0.5
# A form's squared value counts as this much more, since it changes in the course of a round.
_LEAST_SQUARE = 0.1
# What the checker allows for rounding, as a share of the absolute terms and for each form that they involve.
_ROUNDING = 2.0**-52


class Stated(NamedTuple):
    """Products for a leaf, the matrix that they add to W, and the most that rounding may cost the proof."""

    products: Products
    matrix: csr_array
    margin: float


class RowMultipliers:
    """For the weights `W`, which are those of the node's graph times 2^−`exponent`.

    `pairs` are the products in use, with the multipliers γ. The descent takes `projected_W` in place of W.
    """

    def __init__(
        self, constraints: Constraints, merging: Merging, W: csr_array, exponent: int, inherited: Products
    ) -> None:
        self.forms = forms = Forms(constraints, merging)
        self._exponent = exponent
        self._sizes = np.append(slack_sizes(constraints), np.ones(2 * forms.nodes)) / forms.lengths
        self._single = forms.matrix.astype(np.float32)
        self._for_kernels = for_kernels(forms.matrix, np.float32)
        self._squares = forms.matrix.multiply(forms.matrix)
        self.pairs, gamma = products.inherited(forms, inherited)
        self.gamma = np.ldexp(gamma, -exponent).astype(np.float32)
        self.projected_W = W
        self._Q = self._R = np.zeros((0, forms.nodes))
        self._whitening = np.zeros((0, 0))
        if self.has_equalities:
            self._Q, self._R, self._whitening = equalities.basis(forms.matrix[forms.equalities[0]].toarray())
            self.projected_W = equalities.projected(W, self._Q, self._R)
        self.projection = equalities.NO_PROJECTION

    @property
    def has_equalities(self) -> bool:
        return self.forms.equalities.size > 0

    def start(self, rank: int, scale: float) -> None:
        """Make the `projection` for a factor of this rank."""
        self.projection = equalities.projection(self._Q, self._R, _EQUALITY_PENALTY * scale, rank)

    def separate(self, Y: np.ndarray, rng: np.random.Generator) -> None:
        """Drop the products that have no multiplier, and add violated ones."""
        if len(self.forms.slacks):
            active = self.pairs[:, self.gamma > 0]
            found = products.violated(self.forms, Y, active, rng)
            self.pairs = np.hstack([active, found])
            self.gamma = np.append(self.gamma[self.gamma > 0], np.zeros(found.shape[1], np.float32))

    def terms(
        self, Y: np.ndarray, node_scales: np.ndarray, penalty: float
    ) -> tuple[ProductTerms, np.ndarray]:
        """The products as the descent takes them, with γ itself and no copy; and what the rows add to the
        curvature of each row of Y."""
        curvatures = np.zeros(len(Y))
        curvatures[0] = self.projection.rho * (self._Q[:, 0] ** 2).sum()
        if not len(self.gamma):
            return NO_PRODUCTS, curvatures.astype(np.float32)
        used, pairs = np.unique(self.pairs, return_inverse=True)
        pairs = pairs.reshape(2, -1)
        softness = (self._squares @ np.append(0, 1 / node_scales[1:]))[used]
        softness[(softness == 0) & (used < 2 * self.forms.rows)] = 1 / node_scales.mean()  # A broken row.
        Z, H = zero_rows(2 * len(used), Y.shape[1], np.float32).reshape(2, len(used), -1)
        Z[:] = self._single[used] @ Y
        squares = (np.einsum("ij,ij->i", Z, Z) + _LEAST_SQUARE)[pairs[::-1]]
        shared = softness * np.bincount(pairs.ravel()) ** _SHARING_POWER
        rho = _PRODUCT_PENALTY * penalty / (shared[pairs] * squares).sum(axis=0)
        stiffness = np.bincount(self.pairs.ravel(), (rho * squares / 8).ravel(), len(self._sizes))
        multipliers = self.gamma, rho.astype(np.float32), np.zeros_like(self.gamma)
        terms = ProductTerms(self._for_kernels, used, pairs, Z, H, *multipliers)
        return terms, (curvatures + stiffness @ self._squares).astype(np.float32)

    def balance(
        self, M: np.ndarray | csr_array, Y: np.ndarray, mu: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The μ and the H with which (M − Diag(μ))Y + QᵀH is about zero, from an estimate of μ."""
        Z = self._Q @ Y
        PY = Y - self._R.T @ Z
        G = M @ PY - mu[:, None] * PY
        H = self.projection.rho * Z - self._R @ G
        return mu + np.einsum("ij,ij->i", G + self._Q.T @ H, Y), H

    def tight_at(self, sides: np.ndarray) -> np.ndarray:
        """Whether each product is zero at this cut."""
        return (np.abs(self.forms.matrix @ sides) * self.forms.lengths < 0.5)[self.pairs].any(axis=0)

    def stated_equalities(self, h: np.ndarray, unit: float, margin: float) -> Stated:
        """Each equality's −r², with as large a multiplier as this margin for rounding allows; and its r, with
        the multiplier that adds Qᵀh·x₀ to Mx. Those leave the squares less to do, and at a cut nothing."""
        pairs = self.forms.equalities
        count = pairs.shape[1]
        sizes = self._sizes[pairs].prod(axis=0)
        gamma = margin / (self._rounding(pairs) * sizes * count)
        linear = 2 * self._whitening @ h
        with_one = [np.where(linear < 0, *pairs), np.full(count, 2 * self.forms.rows)]
        units = np.append(gamma * sizes / 4, np.full(count, unit))
        return self.stated(np.hstack([pairs, with_one]), np.append(gamma, np.abs(linear)), units)

    def _rounding(self, pairs: np.ndarray) -> float:
        return _ROUNDING * (2 * self.forms.nodes + len(np.unique(pairs[0])) + 16)

    def stated(self, pairs: np.ndarray, gamma: np.ndarray, unit: float | np.ndarray) -> Stated:
        """The products with these multipliers, each rounded so that no entry changes by more than `unit`."""
        forms = self.forms
        sizes = self._sizes[pairs].prod(axis=0)
        to_cuts = np.ldexp(0.25, self._exponent) / forms.lengths[pairs].prod(axis=0)
        with np.errstate(all="ignore"):
            scales = 10 ** np.ceil(-np.log10(unit * to_cuts / sizes))
            multipliers = np.rint(gamma * to_cuts * scales) / scales
        kept = np.flatnonzero(multipliers > 0)
        pairs, gamma = pairs[:, kept], (multipliers / to_cuts)[kept]
        half = forms.matrix.T @ (
            csr_array((-gamma / 2, pairs), shape=(len(forms.lengths),) * 2) @ forms.matrix
        )
        margin = self._rounding(pairs) * float(gamma @ sizes[kept])
        first, second = forms.numbers(pairs)
        return Stated(Products(first, second, multipliers[kept]), csr_array(half + half.T), margin)
