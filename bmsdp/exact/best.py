"""The best cut and the best bound of one graph so far, to which every phase offers its findings."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.cut import Cut, least_bound, rounded_down
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.parts import Rounding
from bmsdp.certificate.proved import Limits, Proved, is_proof_for
from bmsdp.certificate.reductions import Reduction
from bmsdp.certificate.tree import Entry, claim, prove_tree
from bmsdp.problems.constraints import Constraints
from bmsdp.problems.exact import WholeWeights, double_above, double_below

# A Cholesky test cannot tell apart two bounds that differ by much less than this share of the absolute
# weights. WholeWeights with a smaller divisor must be rounded, or left to exact leaves.
RESOLUTION = 2.0**-37


class Probable(NamedTuple):
    """A bound that rests on Lanczos. It is no proof, and the checker never takes it for one."""

    value: Fraction
    failure_probability: float


@dataclass(frozen=True, eq=False)
class Part:
    """The tree of the subgraph on the ascending `nodes`, or on all, after its `rounding` if it has one."""

    tree: Sequence[Entry]
    nodes: np.ndarray | None = None
    rounding: Rounding | None = None


class Evidence(NamedTuple):
    """What a certificate file records of a bound."""

    parts: Sequence[Part]
    reductions: Sequence[Reduction] = ()


class Best:
    """value ≤ maximum cut ≤ bound. It starts with no bound, and from the empty cut if that is feasible.

    Only feasible cuts count. Until there is one, `value` is below every cut, and a bound that meets it proves
    that there is none.

    Any thread may make offers, and `on_change` is called after each improvement. With `keeps_ties`, a node
    stays open unless its bound is below the cut.
    """

    def __init__(
        self,
        weights: WholeWeights,
        on_change: Callable[[], object] = lambda: None,
        *,
        keeps_ties: bool = False,
        memory_bytes: int | None = None,
    ) -> None:
        self.weights = weights
        self.keeps_ties = keeps_ties
        empty = Cut(np.ones(weights.nodes, np.int8), 0.0)
        self._cut = empty if self._is_feasible(empty.sides) else None
        self.value = Fraction(0) if self._cut else least_bound(weights)  # Of the cut, exactly.
        self.bound: Proved | Probable | None = None
        self.evidence = Evidence(())
        self.leaf: Leaf | None = None  # The best with no branch above it.
        self.memory_bytes = memory_bytes
        self._on_change = on_change
        self._lock = threading.Lock()

    @property
    def C(self) -> csr_array:
        """The weights as doubles."""
        return self.weights.C

    @property
    def constraints(self) -> Constraints | None:
        return self.weights.constraints

    @property
    def has_cut(self) -> bool:
        return self._cut is not None

    @property
    def cut(self) -> Cut:
        """Raises LookupError unless it `has_cut`."""
        if self._cut is None:
            raise LookupError("no feasible cut is known")
        return self._cut

    @property
    def sides(self) -> np.ndarray | None:
        """Of the cut, if there is one."""
        return self._cut.sides if self._cut else None

    def _is_feasible(self, sides: np.ndarray) -> bool:
        return not self.constraints or self.constraints.hold(sides)

    def offer_cut(self, sides: np.ndarray) -> bool:
        """Score a vector of ±1, and say whether it is the new best."""
        sides = np.where(sides > 0, np.int8(1), np.int8(-1))
        value = self.weights.value(sides)
        with self._lock:
            if value <= self.value or not self._is_feasible(sides):
                return False
            self.value = value
            self._cut = Cut(sides, float(value))
        self._on_change()
        return True

    def offer_leaf(self, leaf: Leaf) -> None:
        """Offer a bound on the whole graph from one relaxation."""
        if self.leaf is None or leaf.bound < self.leaf.bound:
            self.leaf = leaf
        if leaf.failure_probability is None:
            self.offer_tree([leaf])
        else:
            value = rounded_down(claim(self.weights, leaf), self.weights)
            self.offer_bound(Probable(value, leaf.failure_probability), Evidence([Part([leaf])]))

    def offer_tree(self, tree: Sequence[Entry]) -> None:
        """Offer the bound of a tree. The checker tests every leaf that it has not yet proved."""
        self.offer_bound(prove_tree(self.weights, tree, Limits(self.memory_bytes)), Evidence([Part(tree)]))

    def offer_bound(self, bound: Proved | Probable, evidence: Evidence) -> None:
        """Keep the lower bound. Of equal ones keep a proved one, then the larger tree, and then the newer."""
        if not isinstance(bound, Probable) and not is_proof_for(bound, self.weights):
            raise ValueError("this bound was not proved for this graph")
        with self._lock:
            if self.bound is not None and _rank(bound, evidence) > _rank(self.bound, self.evidence):
                return
            self.bound = bound
            self.evidence = evidence
        self._on_change()

    @property
    def bound_and_evidence(self) -> tuple[Proved | Probable | None, Evidence]:
        """The two as they belong together, whatever other threads are offering."""
        with self._lock:
            return self.bound, self.evidence

    @property
    def upper_bound(self) -> float:
        """The bound as a double."""
        return math.inf if self.bound is None else double_above(self.bound.value)

    @property
    def failure_probability(self) -> float | None:
        """None unless the bound is only probable."""
        return self.bound.failure_probability if isinstance(self.bound, Probable) else None

    @property
    def target(self) -> float:
        """A leaf with a bound below this needs no more work."""
        room = 0 if self.keeps_ties else self.weights.divisor
        return double_below(self.value + room - self.weights.excess)

    @property
    def is_closed(self) -> bool:
        """Whether there is nothing left to gain."""
        return self.bound is not None and not self.keeps_ties and self.bound.value <= self.value

    @property
    def is_proved_closed(self) -> bool:
        """The same, by a bound that is more than probable."""
        return self.is_closed and isinstance(self.bound, Proved)

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proved that no cut obeys the constraints."""
        return not self.has_cut and isinstance(self.bound, Proved) and self.bound.value <= self.value

    def cannot_close(self, merging: Merging) -> bool:
        """Whether a node holds the best cut, and the target is too near that cut for a bound with a
        margin."""
        if not self.has_cut:
            return False
        if self.target - self.cut.value > RESOLUTION * float(np.abs(self.C.data).sum()) / 8:
            return False
        return merging.restricted(self.cut.sides) is not None


def _rank(bound: Proved | Probable, evidence: Evidence) -> tuple[Fraction, bool, int]:
    return bound.value, isinstance(bound, Probable), -sum(len(part.tree) for part in evidence.parts)
