"""A node of the tree, once it has been bounded."""

from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging


@dataclass(frozen=True, eq=False)
class Open:
    """A node whose proved bound is too high. Its children start from the leaf's inequalities and from Y."""

    leaf: Leaf
    merging: Merging
    Y: np.ndarray
    branch: Branch

    def child_factor(self, sign: int) -> np.ndarray:
        """Y with the branch's two rows merged, the more firmly held counting for more."""
        (i, j), Y = self.branch, np.delete(self.Y, self.branch.j, axis=0)
        holds = np.abs(self.leaf.mu[[i, j]])
        share = holds[1] / holds.sum() if holds.sum() else 0.5
        row = (1 - share) * self.Y[i] + share * sign * self.Y[j]
        if (length := np.linalg.norm(row)) > 1e-3:  # Opposite rows cancel, and then the first will do.
            Y[i] = row / length
        return Y


def lifted(sides: np.ndarray, merging: Merging) -> np.ndarray:
    """A cut of the merged graph as a cut of the whole."""
    return sides[merging.groups] * merging.signs
