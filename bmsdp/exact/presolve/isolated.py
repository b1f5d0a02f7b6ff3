"""Setting aside the nodes that have no edge, where they would be most of the relaxation's work."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.sdp.judge.judge import Certificate, relative_gap

# Fewer isolated nodes than this cost nothing that matters.
_FEW = 1000


def nodes_to_keep(C: csr_array) -> np.ndarray | None:
    """The nodes that have an edge, or one if there is none; or None for all."""
    kept = np.flatnonzero(np.diff(C.indptr)) if C.nnz else np.arange(1)
    return kept if C.shape[0] - len(kept) > max(len(kept), _FEW) else None


def with_isolated_nodes(own: Certificate, kept: np.ndarray | None, whole: csr_array) -> Certificate:
    """From a certificate for the kept nodes to one for the whole graph, whose SDP has the same optimum."""
    if kept is None:
        return own
    n = whole.shape[0]
    mu = np.full(n, -own.lambda_min)
    mu[kept] = own.mu
    # By columns, the zeros are never written and so take no memory.
    factor = np.zeros((n, own.factor.shape[1]), order="F")
    factor[:, 0] = 1.0
    factor[kept] = own.factor
    gap = relative_gap(whole, own.primal, own.bound) if whole.nnz else 0.0
    return replace(own, gap=gap, mu=mu, factor=factor, proved=None)
