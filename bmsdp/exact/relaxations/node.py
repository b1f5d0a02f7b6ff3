"""A node of the tree before and after it is bounded, and the protocol of the engines that bound it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging, merged
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.families import cliques, cycles
from bmsdp.exact.relaxations.rows import products
from bmsdp.problems.constraints import Constraints
from bmsdp.sdp.solvers.protocol import Options

# A mean of rows that is shorter than this has no reliable direction.
_SHORTEST_ROW = 1e-3


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The cuts that obey a `merging` and the `constraints`.

    Each weighs what it does in `graph`, plus `offset`. An engine starts from the factor Y and from the
    inequalities with their multipliers, all on `graph`.
    """

    merging: Merging
    graph: csr_array
    offset: float
    Y: np.ndarray
    inequalities: Inequalities
    constraints: Constraints | None = None
    penalty: float = 1.0  # The factor on the dense engine's penalty that has suited the parent.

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
    masses: np.ndarray | None = None  # How firmly each row of Y is held where it is, if they differ.
    penalty: float = 1.0

    def descendant(self, best: Best, merging: Merging) -> Subproblem:
        """The node that this longer path leads to."""
        steps = Merging(len(self.Y), merging.path[len(self.merging.path) :])
        inequalities = merged_inequalities(self.leaf.inequalities, best, steps)
        graph, offset = merged(best.C, merging)
        Y = self._merged_factor(steps)
        return Subproblem(merging, graph, offset, Y, inequalities, best.constraints, self.penalty)

    def _merged_factor(self, steps: Merging) -> np.ndarray:
        """The weighted mean of the rows of each group."""
        masses = np.ones(len(self.Y)) if self.masses is None else self.masses
        shares = masses / np.bincount(steps.groups, masses)[steps.groups]
        Y = csr_array((shares * steps.signs, (steps.groups, np.arange(len(shares))))) @ self.Y
        is_short = np.linalg.norm(Y, axis=1) < _SHORTEST_ROW
        Y[is_short] = self.Y[np.unique(steps.groups, return_index=True)[1][is_short]]
        return (Y / np.linalg.norm(Y, axis=1, keepdims=True)).astype(np.float32)


def merged_inequalities(inequalities: Inequalities, best: Best, steps: Merging) -> Inequalities:
    """On the graph that these further steps leave."""
    return Inequalities(
        cycles.merged(inequalities.cycles, steps),
        cliques.merged(inequalities.sums, steps),
        products.merged(inequalities.products, len(best.constraints or ()), steps),
    )


class Engine(Protocol):
    """Bounds a subproblem that has an edge or a constraint, and offers `best` the cuts that it finds.

    The result is a leaf if its bound is below `best.target`, or is only probable. At the deadline a root is
    returned with the bound that it has reached, and a child raises TimeoutError.
    """

    def __call__(
        self, best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
    ) -> Leaf | Open: ...
