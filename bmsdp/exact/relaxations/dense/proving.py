"""From the multipliers and the factor of a dense relaxation to a leaf that the checker has tested.

Four times a cut's weight is at most a constant less xᵀMx, for the reweighted graph M. So for any μ, with
S = M − Diag(μ), no cut weighs more than (constant − Σμ − n·λmin(S))/4.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.exact.relaxations.dense.relaxation import Relaxation
from bmsdp.exact.relaxations.dense.reweighting import Reweighting, reweighting
from bmsdp.exact.relaxations.families.cliques import as_family
from bmsdp.exact.relaxations.leaf import judge_leaf, tested
from bmsdp.exact.relaxations.node import Subproblem
from bmsdp.sdp.judge.proof import Proof

# This share of the absolute weights is far more than rounding can cost a proof, so any machine can repeat it.
_MARGIN = 2.0**-40
# Rounding the multipliers to a unit raises the bound by about 2.5·n units, here a tenth of the slack.
_UNITS_PER_NODE = 25
# Powers of ten are exact doubles up to this exponent.
_MOST_DIGITS = 22
# A value that is this many bits above the largest weight is beyond any cut's.
_FAR_BITS = 60


class _Dual(NamedTuple):
    gamma: np.ndarray
    M: Reweighting
    mu: np.ndarray  # yᵢ·(MY)ᵢ.


class Proofs:
    """For a subproblem of the graph C. A slack is how much a bound may lose, in the relaxation's units."""

    def __init__(self, C: csr_array, problem: Subproblem, relaxation: Relaxation) -> None:
        self._C = C
        self._problem = problem
        self._relaxation = relaxation
        self._n = len(relaxation.Y)
        self.margin = _MARGIN * relaxation.absolute_weight

    def scaled(self, value: float) -> float:
        """The weight of a cut of C, as that of a cut of the relaxation's graph. It never overflows."""
        exponent = self._relaxation.exponent
        far = math.ldexp(1.0, min(exponent + _FAR_BITS, 1023))
        return math.ldexp(min(max(value - self._problem.offset, -far), far), -exponent)

    def prove(self, claim: float, slack: float) -> Leaf | None:
        """A leaf with the bound `claim` on cuts of C, if the relaxation as it stands proves that."""
        relaxation = self._relaxation
        dual = self._dual(relaxation.gamma, relaxation.Y, slack)
        # The barrier's μ keeps S away from singular, but its loss may be more than the claim allows.
        mu = dual.mu - relaxation.barrier_mu
        return self._tested(claim, dual, mu if self._room(claim, dual, mu) > 0 else dual.mu, slack)

    def prove_at_cut(self, claim: float, sides: np.ndarray, slack: float) -> Leaf | None:
        """The same, by complementary slackness with a cut of the relaxation's graph.

        If that cut alone solves the relaxation, the bound is its weight to double precision, even though the
        multipliers are rough.
        """
        table = self._relaxation.table
        sums = (np.append(0, sides)[np.abs(table)] * np.sign(table)).sum(axis=1)
        dual = self._dual(self._relaxation.gamma * (np.abs(sums) == 1), sides[:, None], slack)
        return self._tested(claim, dual, dual.mu, slack)

    def _room(self, claim: float, dual: _Dual, mu: np.ndarray) -> float:
        """The claim holds if n·λmin(S) is above minus this."""
        return float(mu.sum() - dual.M.constant + 4 * (self.scaled(claim) - self.margin))

    def _tested(self, claim: float, dual: _Dual, mu: np.ndarray, slack: float) -> Leaf | None:
        mu = self._rounded(mu, slack)
        room = self._room(claim, dual, mu)
        if room <= 0 or not dual.M.may_exceed(mu, -room / self._n):  # Most attempts end here.
            return None
        return tested(self._C, self._problem.merging, self._leaf(dual, mu, claim))

    def best_leaf(self, slack: float) -> Leaf:
        """A leaf with the bound that the relaxation as it stands proves."""
        relaxation = self._relaxation
        merging = self._problem.merging
        dual = self._dual(relaxation.gamma, relaxation.Y, slack)
        mu = self._rounded(dual.mu - relaxation.barrier_mu, slack)
        lambda_min = dual.M.lambda_min(mu, accuracy=4 * max(slack, self.margin) / self._n)
        bound = (dual.M.constant - mu.sum() - self._n * lambda_min) / 4 + self.margin
        leaf = self._leaf(dual, mu, math.ldexp(bound, relaxation.exponent) + self._problem.offset)
        return tested(self._C, merging, leaf) or judge_leaf(
            self._C, merging, leaf.inequalities, relaxation.Y, proof=Proof.CHOLESKY
        )

    def _dual(self, gamma: np.ndarray, Y: np.ndarray, slack: float) -> _Dual:
        """In double precision."""
        relaxation = self._relaxation
        gamma = self._rounded(gamma, slack)
        M = reweighting(relaxation.W, relaxation.table, gamma)
        Y = Y.astype(np.float64)
        Y /= np.sqrt(np.einsum("ij,ij->i", Y, Y))[:, None]
        return _Dual(gamma, M, np.einsum("ij,ij->i", M.times(Y), Y))

    def _rounded(self, multipliers: np.ndarray, slack: float) -> np.ndarray:
        """With no more decimal digits in the units of C than this slack needs: they fill a certificate."""
        exponent = self._relaxation.exponent
        unit = max(slack, self.margin) / (_UNITS_PER_NODE * self._n)
        digits = math.ceil(-math.log10(unit) - exponent * math.log10(2))
        multipliers = multipliers.astype(np.float64)
        if abs(digits) >= _MOST_DIGITS:
            return multipliers
        return np.ldexp(np.ldexp(multipliers, exponent).round(digits), -exponent)

    def _leaf(self, dual: _Dual, mu: np.ndarray, bound: float) -> Leaf:
        exponent = self._relaxation.exponent
        is_active = dual.gamma > 0
        cliques = as_family(self._relaxation.table[is_active], np.ldexp(dual.gamma[is_active], exponent))
        return Leaf(Inequalities(sums=cliques), np.ldexp(mu, exponent), bound)
