"""The best cut and the best bound so far, which every phase of a solve offers its findings to."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.cut import Cut, divisor, rounded_down, score
from bmsdp.certificate.tree import Leaf, Part, claimed_bound


class Best:
    """cut.value ≤ maximum cut ≤ upper_bound. It starts from the empty cut, with no bound.

    Any thread may make offers. `on_change` is called after each improvement.
    """

    def __init__(
        self, C: csr_array, tol: float = 1e-6, on_change: Callable[[], object] = lambda: None
    ) -> None:
        self.C, self.divisor = C, divisor(C)
        self.cut = Cut(np.ones(C.shape[0], np.int8), 0.0)
        self.parts: Sequence[Part] = ()
        self.bound = math.inf  # Before the divisor rule.
        self.upper_bound = math.inf
        self.failure_probability: float | None = None
        # For show, and set by a tree search as it goes: its size, and a bound that it has not yet proved.
        self.nodes, self.estimate = 0, math.inf
        self._tol, self._largest = tol, float(np.abs(C.data).max(initial=0.0))
        self._on_change, self._lock = on_change, threading.Lock()

    def offer_cut(self, sides: np.ndarray) -> bool:
        """Score a vector of ±1, and say whether it is the new best."""
        cut = score(self.C, np.where(sides > 0, np.int8(1), np.int8(-1)))
        with self._lock:
            if cut.value <= self.cut.value:
                return False
            self.cut = cut
        self._on_change()
        return True

    def offer_bound(self, parts: Sequence[Part]) -> bool:
        """Take the bound of these parts if it is the new best. Each leaf is from `judge_leaf`, or `holds`."""
        bound = claimed_bound(self.C, parts)
        upper_bound = rounded_down(bound, self.divisor)
        leaves = (entry for part in parts for entry in part.tree if isinstance(entry, Leaf))
        chance = sum(leaf.failure_probability or 0.0 for leaf in leaves) or None
        with self._lock:
            held = self.upper_bound, self.failure_probability is not None, self.bound
            if (upper_bound, chance is not None, bound) >= held:
                return False
            self.parts, self.bound, self.failure_probability = parts, bound, chance
            self.upper_bound = upper_bound
        self._on_change()
        return True

    @property
    def target(self) -> float:
        """A bound below this ends the work: it meets the cut or, with no divisor, is within the tolerance."""
        return self.cut.value + (self.divisor or self._tol * max(self.cut.value, self._largest))

    @property
    def is_closed(self) -> bool:
        """Whether there is nothing left to gain."""
        return self.upper_bound < self.target

    @property
    def is_optimal(self) -> bool:
        """Whether the cut is proved to be a maximum cut. With a divisor, its value is exact."""
        return self.divisor > 0 and self.failure_probability is None and self.cut.value >= self.upper_bound
