"""From the multipliers and the factor of a dense relaxation to a leaf that the checker has tested.

Four times a cut's weight is at most a constant less xᵀMx, for the reweighted graph M. So for any μ, with
S = M − Diag(μ), no cut weighs more than (constant − Σμ − n·λmin(S))/4.
"""

import math
from typing import NamedTuple

import numpy as np

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph
from bmsdp.certificate.merging import add_up
from bmsdp.certificate.products import Products
from bmsdp.certificate.proved import Limits
from bmsdp.exact.relaxations.dense.relaxation import Relaxation
from bmsdp.exact.relaxations.dense.reweighting import Reweighting
from bmsdp.exact.relaxations.families.cliques import as_family
from bmsdp.exact.relaxations.leaf import judge_leaf, tested
from bmsdp.exact.relaxations.node import Subproblem
from bmsdp.exact.relaxations.rows.forms import MOST_PROJECTED
from bmsdp.numerics.manifolds.spheres import normalise_rows
from bmsdp.sdp.judge.proof import Proof

# This share of the absolute weights is far more than rounding can cost a proof, so any machine can repeat it.
_MARGIN = 2.0**-40
# Rounding the multipliers to a unit raises the bound by about 2.5·n units: at most a quarter of the slack.
_UNITS_PER_NODE = 10
# Powers of ten are exact doubles up to this exponent.
_MOST_DIGITS = 22
# A value that is this many bits above the largest weight is beyond any cut's.
_FAR_BITS = 60
# Squaring the equalities may cost this share of the slack in rounding errors.
_SQUARING_SHARE = 0.1


class _Dual(NamedTuple):
    gamma: np.ndarray
    products: Products
    graph: Reweighting
    mu: np.ndarray  # With it, S leaves Y no normal parts.
    margin: float


class Proofs:
    """A slack is how much a bound may lose, in the relaxation's units."""

    def __init__(self, problem: Subproblem, relaxation: Relaxation) -> None:
        self._best = problem.best
        self._problem = problem
        self._relaxation = relaxation
        self._n = len(relaxation.Y)
        self.margin = _MARGIN * max(float(np.abs(relaxation.W.data).sum()), 1.0)
        # A graph that was too large for a Cholesky test is so still.
        self.are_probable = bool(self._best.failure_probability) and self._n > MOST_PROJECTED

    def scaled(self, value: float) -> float:
        """The weight of a cut of C, as that of a cut of the relaxation's graph. It never overflows."""
        exponent = self._relaxation.exponent
        far = math.ldexp(1.0, min(exponent + _FAR_BITS, 1023))
        return math.ldexp(min(max(value - self._problem.offset, -far), far), -exponent)

    def prove(self, claim: float, slack: float) -> Leaf | None:
        """A leaf with the bound `claim` on cuts of C, if the relaxation as it stands proves that."""
        dual = self._dual(slack)
        # The barrier's μ keeps S away from singular, but its loss may be more than the claim allows.
        mu = dual.mu - self._relaxation.barrier_mu
        return self._tested(claim, dual, mu if self._room(claim, dual, mu) > 0 else dual.mu, slack)

    def prove_at_cut(self, claim: float, sides: np.ndarray, slack: float) -> Leaf | None:
        """The same, by complementary slackness with a cut of the relaxation's graph.

        If that cut alone solves the relaxation, the bound is its weight to double precision, even though the
        multipliers are rough.
        """
        dual = self._dual(slack, sides)
        return self._tested(claim, dual, dual.mu, slack)

    def _room(self, claim: float, dual: _Dual, mu: np.ndarray) -> float:
        """The claim holds if n·λmin(S) is above minus this."""
        return float(mu.sum() - dual.graph.constant + 4 * (self.scaled(claim) - dual.margin))

    def _tested(self, claim: float, dual: _Dual, mu: np.ndarray, slack: float) -> Leaf | None:
        mu = self._rounded(mu, slack)
        room = self._room(claim, dual, mu)
        if room <= 0 or not dual.graph.may_exceed(mu, -room / self._n):  # Most attempts end here.
            return None
        return self._leaf(dual, mu, claim)

    def best_leaf(self, slack: float) -> Leaf:
        """A leaf with the bound that the relaxation as it stands proves."""
        relaxation = self._relaxation
        dual = self._dual(slack)
        if self.are_probable:
            earlier = self._best.failure_probability or 0.0
            return judge_leaf(
                self._best, self._inequalities(dual), relaxation.Y, earlier, proof=Proof.LANCZOS
            )
        mu = self._rounded(dual.mu - relaxation.barrier_mu, slack)
        accuracy = 4 * max(slack, dual.margin) / self._n
        lambda_min = dual.graph.lambda_min(mu, accuracy)
        while True:
            bound = (dual.graph.constant - mu.sum() - self._n * lambda_min) / 4 + dual.margin
            if leaf := self._leaf(
                dual, mu, add_up(math.ldexp(bound, relaxation.exponent), self._problem.offset)
            ):
                return leaf
            accuracy *= 4  # Lanczos has stopped too early.
            lambda_min -= accuracy

    def _dual(self, slack: float, sides: np.ndarray | None = None) -> _Dual:
        """In double precision, for the factor; or for a cut, with the inequalities that are tight at it."""
        relaxation = self._relaxation
        rows = relaxation.rows
        slack = max(slack, self.margin)
        gamma = self._rounded(relaxation.gamma, slack)
        Y = normalise_rows((relaxation.Y if sides is None else sides[:, None]).astype(np.float64))
        if sides is not None:
            table = relaxation.table
            gamma *= np.abs((np.append(0, sides)[np.abs(table)] * np.sign(table)).sum(axis=1)) == 1
        # Lanczos would not converge beside the squared equalities.
        is_dense = rows is not None and rows.has_equalities
        graph = Reweighting.of(relaxation.W, relaxation.table, gamma, is_dense=is_dense)
        if rows is None:
            return _Dual(gamma, Products(), graph, np.einsum("ij,ij->i", graph.M @ Y, Y), self.margin)

        multipliers = rows.gamma if sides is None else rows.gamma * rows.tight_at(sides)
        unit = slack / (_UNITS_PER_NODE * self._n)
        stated = rows.stated(rows.pairs, multipliers, unit)
        graph = graph.plus(stated.matrix)
        diagonal = stated.matrix.diagonal() - rows.projected_W.diagonal() - relaxation.loads()
        mu, H = rows.balance(graph.M, Y, relaxation.state.mu - diagonal)
        squares = rows.stated_equalities(H @ Y[0], unit, _SQUARING_SHARE * slack)
        lists = zip(vars(stated.products).values(), vars(squares.products).values(), strict=True)
        return _Dual(
            gamma,
            Products(*map(np.concatenate, lists)),
            graph.plus(squares.matrix),
            mu - squares.matrix.diagonal(),
            self.margin + stated.margin + squares.margin,
        )

    def _rounded(self, multipliers: np.ndarray, slack: float) -> np.ndarray:
        """With no more decimal digits in the units of C than this slack needs: they fill a certificate."""
        exponent = self._relaxation.exponent
        unit = max(slack, self.margin) / (_UNITS_PER_NODE * self._n)
        digits = math.ceil(-math.log10(unit) - exponent * math.log10(2))
        multipliers = multipliers.astype(np.float64)
        if abs(digits) >= _MOST_DIGITS:
            return multipliers
        return np.ldexp(np.ldexp(multipliers, exponent).round(digits), -exponent)

    def _inequalities(self, dual: _Dual) -> Inequalities:
        is_active = dual.gamma > 0
        gamma = np.ldexp(dual.gamma[is_active], self._relaxation.exponent)
        cliques = as_family(self._relaxation.table[is_active], gamma)
        return Inequalities(sums=cliques, products=dual.products, splits=self._problem.inequalities.splits)

    def _leaf(self, dual: _Dual, mu: np.ndarray, bound: float) -> Leaf | None:
        best, inequalities = self._best, self._inequalities(dual)
        node = ReweightedGraph(best.C, self._problem.merging, inequalities, Limits(), best.constraints)
        return tested(node, Leaf(inequalities, np.ldexp(mu, self._relaxation.exponent), bound))
