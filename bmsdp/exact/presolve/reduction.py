"""Presolve: applying reductions until none is found, and the way back to the graph's own nodes.

The files beside this one only propose. The checker tests each witness as the reduction is applied.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from bmsdp.certificate import enumeration
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.reductions import DominatingEdge, Pair, ReducedGraph, Reduction, Separator, Tightening
from bmsdp.exact.presolve import coefficients, dominating, pairs, separators
from bmsdp.exact.presolve.backtracking import Stage, completions
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import is_past

# A round reads the whole graph, so another follows only if this one removed this share of the nodes.
_LEAST_PROGRESS = 0.005
# After a change at a node, its row is read again unless it is longer than this. The next round reads the
# rest.
_LONGEST_ROW = 64
# A batch costs as much as removing this many nodes one by one,
_LEAST_BATCH = 16
# and one more for so many edges of the graph.
_EDGES_PER_STEP = 100


class Presolve:
    """With `keeps_ties`, only reductions that keep every maximum cut are made. It stops at the deadline.

    Given `reductions`, it makes just those, or raises `Rejected`.
    """

    def __init__(
        self,
        weights: WholeWeights,
        limits: Limits,
        *,
        keeps_ties: bool = False,
        reductions: Iterable[Reduction] | None = None,
    ) -> None:
        self.graph = ReducedGraph(weights, limits)
        self.reductions: list[Reduction] = []
        self.is_removed = np.zeros(weights.nodes, np.bool_)
        self._deadline = limits.deadline
        self._least_slack = 1 if keeps_ties else 0
        self._stages: list[Stage] = []
        self._changed: dict[int, None] = {}  # An ordered set.
        if reductions is not None:
            for rule in reductions:
                self._apply(rule)
            return
        self._remove_in_batches()
        self._reduce_changed_nodes()
        self._repeat_rounds()
        if self._tighten_coefficients():
            self._repeat_rounds()

    @property
    def has_lowered_weights(self) -> bool:
        """Whether the graph that is left has smaller penalties, whatever its size."""
        return any(isinstance(rule, Tightening) for rule in self.reductions)

    def _remove_in_batches(self) -> None:
        """Nodes of low degree, for as long as they are many. The few that are then left go one by one."""
        rng = np.random.default_rng(0)
        while not is_past(self._deadline):
            u, v, _ = self.graph.edges()
            nodes = separators.batch(len(self.is_removed), u, v, rng)
            if len(nodes) < _LEAST_BATCH + (len(u) + len(self.is_removed) / 10) / _EDGES_PER_STEP:
                self._changed = dict.fromkeys(nodes.tolist())
                return
            self._stages.append(
                partial(separators.against_their_fields, nodes, *self.graph.remove_all(nodes))
            )
            self.is_removed[nodes] = True
            self.reductions += map(Separator, nodes[:, None].tolist())

    def _repeat_rounds(self) -> None:
        while not is_past(self._deadline) and self._round():
            pass

    def _tighten_coefficients(self) -> bool:
        """This removes no node, so it comes last. Returns whether it has changed anything."""
        before = len(self.reductions)
        for rule in coefficients.candidates(self.graph.result()[0].C):
            if not is_past(self._deadline) and coefficients.pays(self.graph, rule):
                self._apply(rule)
        return len(self.reductions) > before

    def _round(self) -> bool:
        """Try each kind of reduction, the cheapest first. Returns whether another round is due."""
        C = self.graph.result()[0].C
        if C.nnz == 0:
            return False
        before = len(self.reductions)
        enough = _LEAST_PROGRESS * np.count_nonzero(np.diff(C.indptr))
        for rules in (dominating.across_cuts(C), pairs.candidates(self.graph, C)):
            self._try_each(rules)
            self._reduce_changed_nodes()
            if len(self.reductions) - before > enough:
                return True
        return False

    def _reduce_changed_nodes(self) -> None:
        """The rules that look at one node alone."""
        while self._changed and not is_past(self._deadline):
            node, _ = self._changed.popitem()
            degree = len(self.graph.row(node))
            if 0 < degree <= separators.MOST_BOUNDARY:
                self._apply(Separator([node]))
            elif 0 < degree <= _LONGEST_ROW and (rule := dominating.at_node(self.graph, node)):
                self._try_each([rule])

    def _try_each(self, rules: Iterable[Pair | DominatingEdge]) -> None:
        """Candidates are from the graph as it was, so they may no longer hold."""
        for rule in rules:
            if is_past(self._deadline):
                return
            is_there = not (self.is_removed[rule.i] or self.is_removed[rule.j])
            if is_there and self.graph.slack(rule) >= self._least_slack:
                self._apply(rule)

    def _apply(self, rule: Reduction) -> None:
        if isinstance(rule, Tightening):
            removed = []
            stage = coefficients.way_back(self.graph, rule)
        elif isinstance(rule, Separator):
            removed = rule.nodes
            stage = separators.way_back(self.graph, rule)
        else:
            removed = [rule.i]
            stage = partial(_following, rule.i, rule.j, self.graph.sign(rule))
            self._changed[rule.j] = None
        for node in removed:
            self._changed.update(dict.fromkeys(self.graph.row(node)))
        self.graph.apply(rule)
        for node in removed:
            self.is_removed[node] = True
        self._stages.append(stage)
        self.reductions.append(rule)

    def completions(self, sides: np.ndarray) -> Iterator[np.ndarray]:
        """Each best way to put the removed nodes back into a cut of what is left. All are one array."""
        return completions(self._stages[::-1], sides.copy())


def _following(i: int, j: int, sign: int, sides: np.ndarray) -> Iterator[None]:
    sides[i] = sign * sides[j]
    yield


def warm_up() -> None:
    """Compile, or load, the kernels of presolve and enumeration."""
    u, v = np.triu_indices(5, 1)
    complete = WholeWeights.summed(5, u, v, np.ones(len(u), np.int64), Fraction(1))
    Presolve(complete, Limits())
    enumeration.maximum(complete, Fraction(0), Limits())
