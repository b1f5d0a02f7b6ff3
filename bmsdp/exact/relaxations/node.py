"""A node of the tree before and after it is bounded, and the protocol of the engines that bound it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging, merged
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.families import cliques, cycles
from bmsdp.sdp.solvers.protocol import Options

# The mean of two rows that is shorter than this has no reliable direction.
_SHORTEST_ROW = 1e-3


@dataclass(frozen=True)
class Tuning:
    """The settings that the dense engine has found to suit a node, from which its children start."""

    penalty: float = 1.0  # A factor on the augmented Lagrangian's penalty.
    least_rank: int = 0


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The cuts that obey a `merging`: each weighs what it does in `graph`, plus `offset`.

    An engine starts from the factor Y and from the inequalities with their multipliers, all on `graph`.
    """

    merging: Merging
    graph: csr_array
    offset: float
    Y: np.ndarray
    inequalities: Inequalities
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def is_root(self) -> bool:
        return not self.merging.path


@dataclass(frozen=True, eq=False)
class Open:
    """A node whose proved bound is too high, and the pair of nodes on which to branch."""

    leaf: Leaf
    merging: Merging
    Y: np.ndarray
    branch: Branch
    tuning: Tuning = field(default_factory=Tuning)

    def child(self, C: csr_array, sign: int) -> Subproblem:
        """The child in which the sides of the branch's two nodes have this product."""
        merging = self.merging.then(self.branch, sign)
        graph, offset = merged(C, merging)
        inequalities = Inequalities(
            cycles.merged(self.leaf.inequalities.cycles, Merging(len(self.Y)).then(self.branch, sign)),
            cliques.merged(self.leaf.inequalities.sums, self.branch, sign),
        )
        return Subproblem(merging, graph, offset, self._merged_factor(sign), inequalities, self.tuning)

    def _merged_factor(self, sign: int) -> np.ndarray:
        """Y with the mean of the branch's two rows, weighted by |μ|, in place of both."""
        i, j = self.branch
        weights = np.abs(self.leaf.mu[[i, j]])
        share = weights[1] / weights.sum() if weights.sum() else 0.5
        row = (1 - share) * self.Y[i] + share * sign * self.Y[j]
        length = np.linalg.norm(row)
        Y = np.delete(self.Y, j, axis=0)
        if length > _SHORTEST_ROW:
            Y[i] = row / length
        return Y


class Engine(Protocol):
    """Bounds a subproblem whose graph has an edge, and offers `best` the cuts that it finds on the way.

    The result is a leaf if its bound is below `best.target`, or is only probable. At the deadline a root is
    returned with the bound that it has reached, and a child raises TimeoutError.
    """

    def __call__(
        self, best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
    ) -> Leaf | Open: ...
