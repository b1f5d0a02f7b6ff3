"""Setting aside the nodes that have no edge, where they would be most of the work."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.tree import Part, add_up
from bmsdp.judge.judge import Certificate, relative_gap

# Fewer isolated nodes than this cost nothing that matters.
_FEW = 1000
# Together they get this share of the others' n·|λ| as their diagonal, so that `verify` finds positive pivots.
_PIVOT_SHARE = 1e-3


class Core:
    """The graph `C` that is left, and the way back to the whole one."""

    def __init__(self, whole: csr_array, *, keep_all: bool = False) -> None:
        self.C, self._n, self._kept = whole, whole.shape[0], None
        kept = np.flatnonzero(np.diff(whole.indptr)) if whole.nnz else np.arange(1)
        if not keep_all and self._n - len(kept) > max(len(kept), _FEW):
            self.C, self._kept = csr_array(whole[kept][:, kept]), kept

    def own_sides(self, sides: np.ndarray) -> np.ndarray:
        """Those of the nodes that are left."""
        return sides if self._kept is None else sides[self._kept]

    def sides(self, own: np.ndarray) -> np.ndarray:
        """For the whole graph."""
        return self._spread(own, 1)

    def parts(self, own: Sequence[Part]) -> Sequence[Part]:
        """For the whole graph."""
        if (kept := self._kept) is None:
            return own
        return [Part(part.tree, kept if part.nodes is None else kept[part.nodes]) for part in own]

    def certificate(self, own: Certificate) -> Certificate:
        """For the whole graph, whose SDP has the same optimum."""
        if self._kept is None:
            return own
        spare = -own.lambda_min * len(self._kept) * _PIVOT_SHARE
        mu = self._spread(own.mu, -own.lambda_min - spare / (self._n - len(self._kept)))
        # By columns, the zeros are never written and so take no memory.
        factor = np.zeros((self._n, own.factor.shape[1]), order="F")
        factor[:, 0], factor[self._kept] = 1.0, own.factor
        bound = add_up(own.bound, spare / 2)
        gap = relative_gap(self.C, own.primal, bound) if self.C.nnz else 0.0
        return replace(own, bound=bound, gap=gap, mu=mu, factor=factor)

    def _spread(self, own: np.ndarray, filling: float) -> np.ndarray:
        if self._kept is None:
            return own
        values = np.full(self._n, filling, own.dtype)
        values[self._kept] = own
        return values
