"""Presolve: applying reductions until none is found, and the way back to the graph's own nodes.

The files beside this one only propose. The checker tests each witness as the reduction is applied.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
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
        degrees = np.bincount(np.concatenate([weights.u, weights.v]), minlength=weights.nodes)
        self._changed.update(dict.fromkeys(np.flatnonzero((degrees > 0) & (degrees <= 3)).tolist()))
        with suppress(TimeoutError):  # From a separator's sweep, which then has changed nothing.
            self._reduce_changed_nodes()
            self._repeat_rounds()
            if self._tighten_coefficients():
                self._repeat_rounds()

    @property
    def has_lowered_weights(self) -> bool:
        """Whether the graph that is left has smaller penalties, whatever its size."""
        return any(isinstance(rule, Tightening) for rule in self.reductions)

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
        for rules in (dominating.across_cuts(C), pairs.candidates(self.graph, C), separators.candidates(C)):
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

    def _try_each(self, rules: Iterable[Pair | DominatingEdge | Separator]) -> None:
        """Candidates are from the graph as it was, so they may no longer hold."""
        for rule in rules:
            if is_past(self._deadline):
                return
            if isinstance(rule, Separator):
                rule = Separator([node for node in rule.nodes if not self.is_removed[node]])
                if rule.nodes and len(self.graph.around(rule.nodes)[0]) <= separators.MOST_BOUNDARY:
                    self._apply(rule)
            elif not self.is_removed[[rule.i, rule.j]].any() and self.graph.slack(rule) >= self._least_slack:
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
