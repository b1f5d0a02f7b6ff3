"""A node of the tree, before and after it is bounded."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph
from bmsdp.certificate.merging import Branch, Merging, add_up
from bmsdp.certificate.products import Splits
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.families import cliques
from bmsdp.exact.relaxations.rows import products

# A mean of rows that is shorter than this has no reliable direction.
_SHORTEST_ROW = 1e-3


class Subproblem:
    """The cuts of `best`'s graph that obey a `merging`. None weighs more than it does in `graph`, plus
    `offset`.

    The dense engine starts from the factor Y, the inequalities with their multipliers, and the factor on its
    `penalty`. The splits are part of `graph`, so their multipliers stay as they are.
    """

    def __init__(
        self, best: Best, merging: Merging, Y: np.ndarray, inequalities: Inequalities, penalty: float = 1.0
    ) -> None:
        self.best = best
        self.merging = merging
        self.Y = Y
        self.inequalities = inequalities
        self.penalty = penalty
        node = ReweightedGraph(best.C, merging, Inequalities(splits=inequalities.splits), Limits())
        self.graph = node.graph
        self.offset = add_up(*node.constants, 2 * node.margin)


@dataclass(frozen=True, eq=False)
class Open:
    """A node whose proved bound is too high, and the pair of nodes on which to branch."""

    leaf: Leaf
    merging: Merging
    Y: np.ndarray
    branch: Branch
    masses: np.ndarray  # How firmly each row of Y is held where it is.
    penalty: float = 1.0

    def descendant(self, best: Best, merging: Merging) -> Subproblem:
        """The node that this longer path leads to. Its Y has the weighted mean of each group's rows."""
        steps = Merging(len(self.Y), merging.path[len(self.merging.path) :])
        shares = self.masses / np.bincount(steps.groups, self.masses)[steps.groups]
        Y = _merger(steps) @ (shares[:, None] * self.Y)
        is_short = np.linalg.norm(Y, axis=1) < _SHORTEST_ROW
        Y[is_short] = self.Y[np.unique(steps.groups, return_index=True)[1][is_short]]
        inequalities = merged_inequalities(self.leaf.inequalities, best, steps)
        return Subproblem(best, merging, Y / np.linalg.norm(Y, axis=1)[:, None], inequalities, self.penalty)


def merged_inequalities(old: Inequalities, best: Best, steps: Merging) -> Inequalities:
    """On the graph that these further steps leave. The dense engine's leaves have no cycles."""
    splits = old.splits
    return Inequalities(
        sums=cliques.merged(old.sums, steps),
        products=products.merged(old.products, len(best.constraints or ()), steps),
        splits=Splits(splits.forms @ _merger(steps).T, splits.multipliers)
        if len(splits.multipliers)
        else splits,
    )


def _merger(steps: Merging) -> csr_array:
    """The matrix that adds up the signed rows of each group."""
    return csr_array((steps.signs.astype(np.int64), (steps.groups, np.arange(steps.nodes))))
