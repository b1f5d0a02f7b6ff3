"""The graph M that multipliers give, and estimates of λmin(M − Diag(μ)) that spare the checker."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from bmsdp.certificate.inequalities import Inequalities, reweighted
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.slack import Slack
from bmsdp.exact.relaxations.families import cliques
from bmsdp.problems.constraints import NO_CONSTRAINTS
from bmsdp.sdp.judge.spectrum import lanczos

# Up to this many nodes, dense matrices are quicker than sparse ones.
DENSE_NODES = 700
# An estimate is lowered by this share of the accuracy, so that the checker's test passes.
_MARGIN = 1 / 50
# Lanczos ends once its value falls by less than this share of the accuracy from one reading to the next.
_LANCZOS_SETTLED = 1 / 200
# If this many readings find nothing below a floor, the checker's test is worth a try.
_READINGS_TO_REFUTE = 3


class Reweighting(NamedTuple):
    """No feasible cut x weighs more than (`constant` − xᵀMx)/4. M has a zero diagonal."""

    M: np.ndarray | csr_array
    constant: float

    @classmethod
    def of(cls, W: csr_array, table: np.ndarray, gamma: np.ndarray, *, is_dense: bool) -> "Reweighting":
        """M = W − Σ γ·bbᵀ."""
        if is_dense or W.shape[0] <= DENSE_NODES:
            return cls(*cliques.reweighted(W.toarray(), table, gamma))
        active = Inequalities(sums=cliques.as_family(table[gamma > 0], gamma[gamma > 0]))
        M, constant, _ = reweighted(W, active, NO_CONSTRAINTS, Merging(W.shape[0]), Limits())
        return cls(M, 4 * constant + float(M.sum()))

    def plus(self, A: csr_array) -> "Reweighting":
        """For a symmetric A with xᵀAx ≤ 0 at every feasible cut."""
        diagonal = A.diagonal()
        return Reweighting(self.M + (A - diags_array(diagonal)), self.constant - diagonal.sum())

    def may_exceed(self, mu: np.ndarray, floor: float) -> bool:
        """False only if λmin is not above the floor."""
        if not isinstance(self.M, np.ndarray):
            return self._ritz_value(mu, floor, accuracy=0.0, most_readings=_READINGS_TO_REFUTE) > floor
        try:
            np.linalg.cholesky(self.M - np.diag(mu + floor))
        except np.linalg.LinAlgError:
            return False
        return True

    def lambda_min(self, mu: np.ndarray, accuracy: float) -> float:
        """Meant to be no more than λmin, and within a small part of `accuracy` of it."""
        if isinstance(self.M, np.ndarray):
            value = float(np.linalg.eigvalsh(self.M - np.diag(mu))[0])
        else:
            value = self._ritz_value(mu, -math.inf, _LANCZOS_SETTLED * accuracy, len(lanczos.READINGS))
        return value - _MARGIN * accuracy

    def _ritz_value(self, mu: np.ndarray, floor: float, accuracy: float, most_readings: int) -> float:
        """Lanczos goes on until its value is below the floor, or falls by less than `accuracy`."""
        previous = math.inf
        # Only the upper ends are used, so the probability does not matter.
        readings = lanczos.intervals(Slack(self.M, mu), np.random.default_rng(0), 0.5, math.inf)
        for count, (_, value) in enumerate(readings, 1):
            if value <= floor or previous - value < accuracy or count == most_readings:
                break
            previous = value
        return value
