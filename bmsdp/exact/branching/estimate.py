"""An estimate of the branchings that a tree still needs.

If each branching leaves open children whose bounds are lower by the steps d, then a node that is g above the
target needs about exp(λg) branchings, where the exp(−λd) of one branching add up to 1.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

# The first branching says too little, and the last so many say enough.
_LEAST_BRANCHINGS, _MOST_BRANCHINGS = 2, 1000
# Trial values of λ times the mean step, which is log 2 for a binary tree with equal steps.
_RATES = np.geomspace(0.05, 5, 64)
# No tree with a larger λg is ever finished, and the estimate must not overflow.
_HOPELESS = 100


class Estimate:
    """It learns from the `branchings` that it is shown."""

    def __init__(self) -> None:
        self.branchings = 0
        self._steps: deque[Sequence[float]] = deque(maxlen=_MOST_BRANCHINGS)

    def observe(self, steps: Sequence[float]) -> None:
        """How far below its parent's bound each open child is."""
        self.branchings += 1
        if steps:
            self._steps.append(steps)

    def branchings_left(self, gaps: Sequence[float]) -> float | None:
        """For open nodes at these distances from the target."""
        if len(self._steps) < _LEAST_BRANCHINGS or (steps := np.concatenate(self._steps)).mean() <= 0:
            return None
        rates = _RATES / steps.mean()
        sums = np.exp(-np.outer(rates, steps.clip(0))).sum(axis=1) / len(self._steps)
        rate = rates[np.abs(sums - 1).argmin()]
        sizes = np.expm1(np.minimum(rate * np.array(gaps), _HOPELESS)) / np.expm1(rate * steps.mean())
        return float(np.maximum(sizes, 1).sum())
