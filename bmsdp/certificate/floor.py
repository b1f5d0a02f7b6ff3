"""What is known of λmin(S) from below, and the one such fact that takes no work."""

from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.proof import Proof
from bmsdp.certificate.slack import Slack
from bmsdp.linalg.roundoff import UNDERFLOW, gamma

FAILURE_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Floor:
    """S − shift·I + Diag(margins) ⪰ 0, where the diagonal is `S.shifted_diagonal(shift)` as rounded."""

    shift: float
    margins: np.ndarray
    proof: Proof
    is_cut_short: bool = False  # With more time the shift might have been far higher.

    @property
    def failure_probability(self) -> float | None:
        """None for a proof."""
        return FAILURE_PROBABILITY if self.proof is Proof.LANCZOS else None


def gershgorin(S: Slack, label: Proof) -> Floor:
    """The shift that makes S diagonally dominant. It is proved, whatever its label."""
    shift = float(np.min(-S.mu - S.radii))
    rounding = gamma(np.diff(S.C.indptr) + 8.0) * (S.radii + np.abs(S.mu) + abs(shift))
    return Floor(shift, rounding + UNDERFLOW * len(S.mu), label, is_cut_short=True)
