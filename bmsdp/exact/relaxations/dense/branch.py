"""The choice of the two nodes on which to branch."""

import numpy as np

from bmsdp.certificate.merging import Branch
from bmsdp.exact.relaxations.dense.relaxation import Relaxation

# A branch is chosen among this many nodes.
_CANDIDATES = 512


def masses(relaxation: Relaxation) -> np.ndarray:
    """|μ|, without the diagonal of the cliques: how firmly each row of Y is held."""
    return np.abs(relaxation.state.mu + relaxation.loads()) + 1e-30


def best_branch(relaxation: Relaxation) -> Branch:
    """A pair whose Xᵢⱼ is far from ±1, and whose cliques and diagonal entries have large multipliers.

    The small terms decide only where there are no cliques, or where every Xᵢⱼ is ±1.
    """
    mu = masses(relaxation)
    strengths = (relaxation.loads() + 1e-6 * mu) * np.sqrt(mu)
    nodes = np.sort(np.argsort(strengths)[-_CANDIDATES:])
    Y = relaxation.Y[nodes]
    scores = np.triu(np.outer(strengths[nodes], strengths[nodes]) * (1.001 - (Y @ Y.T) ** 2), 1)
    i, j = divmod(int(scores.argmax()), len(nodes))
    return Branch(int(nodes[i]), int(nodes[j]))
