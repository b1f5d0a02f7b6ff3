"""An estimate of the work that a tree still needs.

Each level of a tree lowers the bound by about the same step. So an open node that is k steps above the target
stands for a full binary tree of depth k.
"""

import math
from collections.abc import Sequence

import numpy as np

# The first branchings are too few to average over.
_LEAST_BRANCHINGS = 2
# Closing a node takes about this many times the work of bounding one that stays open.
_CLOSING = 2.0
# No tree is finished at this depth, and the estimate must not overflow.
_DEEPEST = 100


class Estimate:
    """It learns the step from the branchings that it is shown, whose `work` it adds up."""

    def __init__(self) -> None:
        self.work = 0.0
        self._total = 0.0
        self._count = 0

    def observe(self, above: float, below: Sequence[float]) -> None:
        """The distances to the target of a node, and of the leaves of the subtree that has replaced it."""
        if len(below) > 1:
            depth = math.log2(len(below))
            # Work on a leaf ends once it is closed, which shows only that its step was no shorter than this.
            least = self._total / self._count if self._count else 0.0
            steps = [(above - gap) / depth if gap >= 0 else max(above / depth, least) for gap in below]
            self._total += sum(steps) / len(steps)
            self._count += 1
            self.work += sum(1 if gap >= 0 else _CLOSING for gap in below) + len(below) - 2

    def work_left(self, gaps: Sequence[float]) -> float | None:
        """For open nodes at these distances from the target."""
        if self._count < _LEAST_BRANCHINGS or self._total <= 0:
            return None
        leaves = 2 ** np.clip(np.array(gaps) / (self._total / self._count), 1, _DEEPEST)
        return float((_CLOSING * leaves + leaves - 2).sum())
