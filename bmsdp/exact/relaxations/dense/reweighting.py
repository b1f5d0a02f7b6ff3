"""The graph M = W − Σ γ·bbᵀ that multipliers give, and estimates of λmin(M − Diag(μ)) that spare the checker.

No cut x weighs more than (`constant` − xᵀMx)/4.
"""

import math
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate import inequalities
from bmsdp.certificate.slack import Slack
from bmsdp.exact.relaxations.families import cliques
from bmsdp.sdp.judge.spectrum import lanczos

# Up to this many nodes, dense matrices are quicker than sparse ones.
DENSE_NODES = 700
# An estimate from LAPACK is lowered by this share of the accuracy, so that the checker's test passes.
_DENSE_MARGIN = 1 / 100
# A Ritz value is above λmin, so it is lowered by more.
_LANCZOS_MARGIN = 1 / 50
# Lanczos ends once its value falls by less than this share of the accuracy from one reading to the next.
_LANCZOS_SETTLED = 1 / 200
# If this many readings find nothing below a floor, the checker's test is worth a try.
_READINGS_TO_REFUTE = 3


class Reweighting(Protocol):
    constant: float

    def times(self, Y: np.ndarray) -> np.ndarray:
        """MY."""

    def may_exceed(self, mu: np.ndarray, floor: float) -> bool:
        """False only if λmin is not above the floor."""

    def lambda_min(self, mu: np.ndarray, accuracy: float) -> float:
        """Meant to be no more than λmin, and within a small part of `accuracy` of it."""


def reweighting(W: csr_array, table: np.ndarray, gamma: np.ndarray) -> Reweighting:
    return _Dense(W, table, gamma) if W.shape[0] <= DENSE_NODES else _Sparse(W, table, gamma)


class _Dense:
    def __init__(self, W: csr_array, table: np.ndarray, gamma: np.ndarray) -> None:
        self._M, self.constant = cliques.reweighted(W.toarray(), table, gamma)

    def times(self, Y: np.ndarray) -> np.ndarray:
        return self._M @ Y

    def may_exceed(self, mu: np.ndarray, floor: float) -> bool:
        try:
            np.linalg.cholesky(self._M - np.diag(mu + floor))
        except np.linalg.LinAlgError:
            return False
        return True

    def lambda_min(self, mu: np.ndarray, accuracy: float) -> float:
        return float(np.linalg.eigvalsh(self._M - np.diag(mu))[0]) - _DENSE_MARGIN * accuracy


class _Sparse:
    def __init__(self, W: csr_array, table: np.ndarray, gamma: np.ndarray) -> None:
        active = cliques.as_family(table[gamma > 0], gamma[gamma > 0])
        self._M, constant, _ = inequalities.reweighted(W, inequalities.Inequalities(sums=active))
        self.constant = 4 * constant + float(self._M.sum())

    def times(self, Y: np.ndarray) -> np.ndarray:
        return self._M @ Y

    def may_exceed(self, mu: np.ndarray, floor: float) -> bool:
        return self._ritz_value(mu, floor, accuracy=0.0, most_readings=_READINGS_TO_REFUTE) > floor

    def lambda_min(self, mu: np.ndarray, accuracy: float) -> float:
        value = self._ritz_value(mu, -math.inf, _LANCZOS_SETTLED * accuracy, len(lanczos.READINGS))
        return value - _LANCZOS_MARGIN * accuracy

    def _ritz_value(self, mu: np.ndarray, floor: float, accuracy: float, most_readings: int) -> float:
        """Lanczos goes on until its value is below the floor, or falls by less than `accuracy`."""
        previous = math.inf
        # Only the upper ends are used, so the probability does not matter.
        readings = lanczos.intervals(Slack(self._M, mu), np.random.default_rng(0), 0.5, math.inf)
        for count, (_, value) in enumerate(readings, 1):
            if value <= floor or previous - value < accuracy or count == most_readings:
                break
            previous = value
        return value
