"""The kinds of evidence for a lower bound on λmin(S)."""

from enum import StrEnum


class Proof(StrEnum):
    """Only a Cholesky test proves a bound. A Lanczos bound is wrong with a small, stated probability."""

    CHOLESKY = "cholesky"
    LANCZOS = "lanczos"

    def __repr__(self) -> str:
        """Results show the plain string."""
        return repr(self.value)
