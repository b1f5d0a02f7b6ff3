"""Scoring a heuristic's answers outside its worker, so that they outlive a crash and cost it no time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bmsdp.benchmark.records.record import TargetRecord, sides_text
from bmsdp.benchmark.targets import tie_width
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut

# A thinned trace is never behind by more than this factor in time, so a decade takes at most 50 steps.
_TIME_RESOLUTION = 1.1
# The time to each of these shares of the best known cut stays exact.
_MILESTONES = (0.99, 0.995, 0.999, 1.0)


class Tally:
    """The best answer of one run, and its improvements.

    Answers are ranked by the input's own objective, with the sign that makes more better.
    """

    def __init__(self, graph: Graph, target: TargetRecord | None = None) -> None:
        self._graph = graph
        self._sign = 1 if graph.problem.maximise else -1
        self._enough = math.inf
        if target is not None and target.value is not None:
            self._enough = self._sign * target.value - tie_width(graph, target.value)
        self._is_optimum = target is not None and target.optimal
        self._best: np.ndarray | None = None
        self._steps: list[list[float]] = []  # The seconds, the signed objective and the cut.

    def add(self, seconds: float, bits: np.ndarray, earlier: Sequence[Sequence[float]] = ()) -> None:
        """Score a `heuristics.Answer`."""
        problem = self._graph.problem
        seconds = round(seconds, 6)
        for row in bits:
            sides = 2 * np.unpackbits(row, count=self._graph.nodes).view(np.int8) - 1
            if self._best is not None and np.array_equal(sides, self._best):
                continue
            value = self._sign * problem.objective(sides)
            if self._steps and value <= self._steps[-1][1]:
                continue
            if self._steps and self._steps[-1][0] == seconds:
                self._steps.pop()
            cut = value if problem.kind == "maxcut" else float(problem.whole.value(sides))
            if earlier and cut and math.isclose(earlier[-1][1], cut):
                self._add_listed(earlier[:-1], seconds, value, cut)
            self._steps.append([seconds, value, cut])
            self._best = sides

    def _add_listed(self, steps: Sequence[Sequence[float]], seconds: float, value: float, cut: float) -> None:
        """A program's own list counts once it has ended in a partition that does weigh what it says."""
        empty = self._sign * float(self._graph.problem.constant)
        for when, weight in steps:
            last = self._steps[-1] if self._steps else [0.0, -math.inf, -math.inf]
            if last[0] <= when < seconds and last[2] < weight < cut:
                self._steps.append([when, empty + weight * ((value - empty) / cut), weight])

    def seconds_to_optimum(self) -> float | None:
        """When the run reached a proved optimum; None if it has not, or none is known."""
        is_reached = self._is_optimum and self._steps and self._steps[-1][1] >= self._enough
        return self._steps[-1][0] if is_reached else None

    def fields(self) -> dict[str, Any]:
        """For the run's `CutRecord`."""
        if self._best is None:
            return {}
        known = best_known_cut(self._graph.sha256)
        milestones = [share * known for share in _MILESTONES] if known else []
        steps = thinned(self._steps, [*milestones, self._enough])
        fields = {
            "cut": steps[-1][2],
            "trace": [[seconds, cut] for seconds, _, cut in steps],
            "sides": sides_text(self._best),
            "tie": tie_width(self._graph, steps[-1][1]),
        }
        if self._graph.problem.kind != "maxcut":
            fields["objective"] = self._sign * steps[-1][1]
            fields["objective_trace"] = [[seconds, self._sign * value] for seconds, value, _ in steps]
        return fields


def thinned(trace: list[list[float]], milestones: list[float]) -> list[list[float]]:
    """Without the steps that a better one soon follows. The first to reach each milestone stays."""
    kept = trace[:1]
    since = None  # The time of the earliest step that has been left out since the last that was kept.
    for before, step, after in zip(trace, trace[1:], [*trace[2:], None], strict=False):
        since = step[0] if since is None else since
        is_milestone = any(before[1] < milestone <= step[1] for milestone in milestones)
        if is_milestone or after is None or after[0] > _TIME_RESOLUTION * since:
            kept.append(step)
            since = None
    return kept
