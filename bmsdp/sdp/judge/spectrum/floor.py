"""What is known of λmin(S) from below: a floor that the checker has proved, or a probable one from
Lanczos."""

from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.floor import ProvedFloor
from bmsdp.sdp.judge.proof import Proof

FAILURE_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Floor:
    """S − shift·I + Diag(margins) ⪰ 0. Without `proved`, that is wrong with a small probability."""

    shift: float
    margins: np.ndarray
    proved: ProvedFloor | None = None

    @property
    def proof(self) -> Proof:
        return Proof.CHOLESKY if self.proved else Proof.LANCZOS

    @property
    def failure_probability(self) -> float | None:
        """None for a proof."""
        return None if self.proved else FAILURE_PROBABILITY
