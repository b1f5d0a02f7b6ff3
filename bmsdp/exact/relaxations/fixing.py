"""Fixing by reduced costs: branches of which an open node's own multipliers already close one side.

Its leaf has S ⪰ 0, and a cut x weighs xᵀSx/4 less than the bound. Where two sides are given, xᵀSx is at least
a number t that follows from four entries of S⁻¹. Once those two are merged, their μ can rise by t.
"""

from collections.abc import Iterator

import numpy as np

from bmsdp.certificate.leaves import Leaf, ReweightedGraph
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.leaf import closing_bound, tested
from bmsdp.exact.relaxations.node import Open, merged_inequalities

# Each fixing costs a leaf, so they must remove this share of the nodes to pay.
_LEAST_SHARE = 0.2
# Where |Xᵢⱼ| is below this, the pair is hardly ever fixed.
_NEARLY_FIXED = 0.97
# S is shifted by this share of the gap, which makes it invertible, and as much again is left for the test.
_SPARE = 0.03
# Beyond this size, the dense algebra and the leaves cost more than the smaller nodes save.
_MOST_NODES = 300


def fixings(best: Best, node: Open) -> Iterator[tuple[Branch, int, Leaf]]:
    """Branches, each with a sign and with the leaf that closes the side whose product is not that sign.

    Each is on the graph that those before it have left. There are none unless there are many.
    Without constraints there are none either: each leaf would repeat thousands of cliques, for no gain.
    """
    n = len(node.Y)
    if not best.constraints or n > _MOST_NODES:
        return
    pivot = int(node.masses.argmax())
    if (np.abs(node.Y @ node.Y[pivot]) > _NEARLY_FIXED).sum() <= _LEAST_SHARE * n:
        return
    merging, inequalities = node.merging, node.leaf.inequalities
    claim = closing_bound(best)
    if (gap := node.leaf.bound - claim) <= 0:
        return
    graph = ReweightedGraph(best.C, merging, inequalities, Limits(), best.constraints)
    S = graph.graph.toarray() - np.diag(node.leaf.mu)
    S += np.eye(n) * (4 * (node.leaf.bound + _SPARE * gap - sum(graph.constants)) - S.sum()) / n
    gain = 4 * (1 + 2 * _SPARE) * gap
    plan = _plan(S, pivot, gain)
    if len(plan) < _LEAST_SHARE * n:
        return
    for branch, sign in plan:
        other = Merging(len(S)).then(branch, -sign)
        theirs = merged_inequalities(inequalities, best, other)
        wanted = _merged(S, branch, -sign)
        wanted[branch.i, branch.i] -= gain
        graph = ReweightedGraph(best.C, merging.then(branch, -sign), theirs, Limits(), best.constraints)
        # Inequalities that are now trivial have gone. The change is made diagonally dominant.
        mu = (
            np.abs(wanted.diagonal()) - wanted.diagonal() - np.abs(graph.graph.toarray() - wanted).sum(axis=1)
        )
        if not (leaf := tested(graph, Leaf(theirs, mu, claim))):
            return
        yield branch, sign, leaf
        inequalities = merged_inequalities(inequalities, best, Merging(len(S)).then(branch, sign))
        merging, S = merging.then(branch, sign), _merged(S, branch, sign)


def _plan(S: np.ndarray, pivot: int, gain: float) -> list[tuple[Branch, int]]:
    """Branches on the pivot, each with the sign whose opposite has a t above `gain`."""
    K = np.linalg.inv(S)
    plan = []
    while len(K) > 2:
        column, diagonal = K[pivot], K.diagonal()
        determinants = diagonal[pivot] * diagonal - column**2
        determinants[pivot] = np.inf
        t = (diagonal[pivot] + diagonal + 2 * np.abs(column)) / np.maximum(determinants, 1e-300)
        if not t[other := int(t.argmax())] > gain:
            break
        sign = 1 if column[other] > 0 else -1
        branch = Branch(min(pivot, other), max(pivot, other))
        plan.append((branch, sign))
        difference = K[pivot] - sign * K[other]
        K = K - np.outer(difference, difference / (difference[pivot] - sign * difference[other]))
        K = np.delete(np.delete(K, branch.j, axis=0), branch.j, axis=1)
        pivot = branch.i
    return plan


def _merged(S: np.ndarray, branch: Branch, sign: int) -> np.ndarray:
    i, j = branch
    S = S.copy()
    S[i] += sign * S[j]
    S[:, i] += sign * S[:, j]
    return np.delete(np.delete(S, j, axis=0), j, axis=1)
