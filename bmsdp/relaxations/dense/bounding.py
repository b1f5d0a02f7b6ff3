"""The dense engine's bound on one node: rounds until a proof closes it, or branching would be quicker."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family
from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch
from bmsdp.judge.best import Best
from bmsdp.relaxations.dense.proving import Proofs
from bmsdp.relaxations.dense.relaxation import ADVANCE, POLISH, Relaxation
from bmsdp.relaxations.families import cliques, cycles, lists
from bmsdp.relaxations.node import Open, Subproblem
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import check_deadline, is_past


@dataclass(frozen=True)
class Effort:
    """How long a node is worked on before it branches."""

    least_rounds: int
    most_rounds: int
    patience: int  # It branches once, at its latest rate, it would need more rounds than this to close.


# A child starts near its solution, and its own children will go on from where it stops.
CHILD = Effort(least_rounds=3, most_rounds=60, patience=5)
# Every node of the tree starts from what the root has found.
ROOT = Effort(least_rounds=8, most_rounds=180, patience=20)

# A closed leaf claims this share of the way from the best cut to the target.
_CLAIM_SHARE = 0.999
# The error of the Lagrangian in single precision, as a share of the absolute weights.
_NOISE = 1e-6
# A node that no bound can close branches once its gap is down to this many times that error.
_NEAR_ENOUGH = 100
# The factor is rounded to cuts once in this many rounds, and at the end.
_ROUNDS_PER_ROUNDING = 4
# The hyperplanes of each rounding.
_HYPERPLANES = 8
# The barrier's ε starts at this share of the relaxation's scale, and never exceeds it.
_FIRST_BARRIER = 0.025
# It falls by no more than this factor in a round, so that Y can follow.
_BARRIER_FALL = 0.6
# It falls until its loss is this share of the gap.
_LOSS_SHARE = 0.5
# For the bound of a node that stays open, the loss is this share.
_LAST_LOSS_SHARE = 0.15
# A Lagrangian that is this many losses below the claim is polished for a proof.
_LOSSES_TO_POLISH = 1.5
# At this many, a proof is tried with no polish.
_LOSSES_TO_PROVE = 4
# After this many polishes in a row, separation goes on.
_MOST_POLISHES = 4


def bound(
    best: Best, problem: Subproblem, options: Options, rng: np.random.Generator, deadline: float
) -> Leaf | Open:
    """An `Engine`."""
    inherited = problem.inequalities.sums
    if len(problem.inequalities.cycles.lengths):
        inherited = lists.joined(cycles.as_cliques(problem.inequalities.cycles), inherited)
    return _Node(best, problem, Relaxation(problem.graph, problem.Y, inherited, rng)).bound(deadline)


def warm_up() -> None:
    """Compile, or load, the kernels."""
    triangle = Family(np.array([3]), np.array([1, 2, 3]), np.ones(1))
    none = cliques.merged(triangle, Branch(0, 1), 1)
    relaxation = Relaxation(csr_array(1 - np.eye(3)), np.eye(3), none, np.random.default_rng(0))
    relaxation.separate()
    relaxation.descend(ADVANCE, 0.01)
    relaxation.rounded(1)
    cliques.reweighted(relaxation.W, relaxation.table, relaxation.gamma.astype(np.float64))


class _Node:
    """The gap is the Lagrangian less the bound that would close the node, in the relaxation's units."""

    def __init__(self, best: Best, problem: Subproblem, relaxation: Relaxation) -> None:
        self._best = best
        self._problem = problem
        self._relaxation = relaxation
        self._proofs = Proofs(best.C, problem, relaxation)

    def bound(self, deadline: float) -> Leaf | Open:
        relaxation = self._relaxation
        proofs = self._proofs
        effort = ROOT if self._problem.is_root else CHILD
        noise = _NOISE * relaxation.absolute_weight
        epsilon = first_epsilon = _FIRST_BARRIER * relaxation.scale
        values: list[float] = []
        polishes = 0
        for rounds in range(effort.most_rounds):
            if self._problem.is_root and rounds and is_past(deadline):
                break
            check_deadline(deadline)
            if not polishes:
                relaxation.separate()
            value, loss = relaxation.descend(POLISH if polishes else ADVANCE, epsilon)
            values.append(value)
            if len(values) % _ROUNDS_PER_ROUNDING == 0:
                self._offer_cut()

            claim = self._claim()
            gap = value - proofs.scaled(claim)
            if gap < _NEAR_ENOUGH * noise and self._best.cannot_close(self._problem.merging):
                break
            is_tight = abs(gap) < noise
            if is_tight or gap < -loss * (1 if polishes else _LOSSES_TO_PROVE):
                slack = -gap if gap < -noise else proofs.scaled(claim) - proofs.scaled(self._best.cut.value)
                if leaf := proofs.prove(claim, slack):
                    return leaf

            wanted = self._barrier_with_loss(_LOSS_SHARE * abs(gap))
            epsilon = min(max(wanted, _BARRIER_FALL * epsilon), first_epsilon)
            needs_polish = is_tight or gap < (0 if polishes else -_LOSSES_TO_POLISH * loss)
            polishes = polishes + 1 if needs_polish and polishes < _MOST_POLISHES else 0
            if rounds >= effort.least_rounds and gap > max(effort.patience * (values[-3] - value) / 2, 0):
                break
        return self._open(epsilon, abs(gap))

    def _open(self, epsilon: float, gap: float) -> Leaf | Open:
        """The node with the bound that it has. Its children start from the factor before the polish."""
        self._offer_cut()
        branch = self._branch()
        Y = self._relaxation.Y.copy()
        self._relaxation.descend(POLISH, min(epsilon, self._barrier_with_loss(_LAST_LOSS_SHARE * gap)))
        leaf = self._proofs.best_leaf(slack=gap / 10)
        return leaf if leaf.bound < self._best.target else Open(leaf, self._problem.merging, Y, branch)

    def _claim(self) -> float:
        """The bound with which the node would be closed, in the units of C."""
        cut = self._best.cut.value
        target = self._best.target
        return min(cut + _CLAIM_SHARE * (target - cut), math.nextafter(target, -math.inf))

    def _barrier_with_loss(self, loss: float) -> float:
        return 4 * loss / int(min(self._relaxation.Y.shape))

    def _offer_cut(self) -> None:
        sides, value = self._relaxation.rounded(_HYPERPLANES)
        if value > self._proofs.scaled(self._best.cut.value) - self._proofs.margin:
            self._best.offer_cut(self._problem.lifted(sides))

    def _branch(self) -> Branch:
        """A pair whose Xᵢⱼ is far from ±1, and whose cliques have large multipliers.

        The small terms decide only where there are no cliques, or where every Xᵢⱼ is ±1.
        """
        relaxation = self._relaxation
        n = len(relaxation.Y)
        nodes = np.abs(relaxation.table).ravel()
        loads = np.bincount(nodes, np.repeat(relaxation.gamma, cliques.COLUMNS), n + 1)[1:]
        loads = loads + 1e-6 * np.abs(relaxation.state.mu) + 1e-30
        scores = np.outer(loads, loads) * (1.001 - np.abs(relaxation.X()))
        scores[np.tril_indices(n)] = -np.inf
        return Branch(*divmod(int(scores.argmax()), n))
