"""The two tests that prove a lower bound on λmin(S): Gershgorin's discs, and a Cholesky factorisation."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.proved import Fact
from bmsdp.certificate.slack import Slack
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.roundoff import UNDERFLOW, gamma


class ProvedFloor(Fact):
    """S − shift·I + Diag(margins) ⪰ 0, where the diagonal is `S.shifted_diagonal(shift)` as rounded."""

    S: Slack
    shift: float
    margins: np.ndarray


def gershgorin(S: Slack) -> ProvedFloor:
    """The shift that makes S diagonally dominant."""
    shift = float(np.min(-S.mu - S.radii))
    rounding = gamma(np.diff(S.C.indptr) + 8.0) * (S.radii + np.abs(S.mu) + abs(shift))
    return ProvedFloor.issue(S=S, shift=shift, margins=rounding + UNDERFLOW * len(S.mu))


class CholeskyTest:
    """For any number of slack matrices C − Diag(μ) with one C, which is ordered once.

    Making one raises FactorTooLarge if the factorisation would not fit in the memory.
    """

    def __init__(
        self,
        C: csr_array,
        memory_bytes: int | None = None,
        deadline: float = math.inf,
        like: Cholesky | None = None,
    ) -> None:
        self._C = C
        self.cholesky = Cholesky(C, memory_bytes, deadline, frugal=True, like=like)

    def run(self, S: Slack, shift: float, deadline: float = math.inf, threads: int = 1) -> ProvedFloor | None:
        """The floor at `shift`, if S − shift·I has a Cholesky factor."""
        if S.C is not self._C:
            raise ValueError("this test is for another matrix")
        if not self.cholesky.factor(S.shifted_diagonal(shift), deadline, threads):
            return None
        return ProvedFloor.issue(S=S, shift=shift, margins=self.cholesky.margins())
