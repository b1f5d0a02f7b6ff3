"""The bound that samples are set against. It is kept, so that scoring in a loop solves each problem once."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.proved import Proved
from bmsdp.problems.graph import Graph
from bmsdp.problems.problem import Problem
from bmsdp.sdp.solvers.protocol import Status

if TYPE_CHECKING:
    from bmsdp.pipeline.tracking import Progress

# A bound holds on to its graph, at some 50 bytes for an edge or a node. Those that were used longest ago are
# dropped beyond this many, which is over twice the whole Gset.
_MOST_KEPT = 4_000_000


class Bound(NamedTuple):
    """What a solve found: a bound on the cuts of `instance`, and what that says of its `own` solution."""

    instance: Instance
    value: Proved | Fraction
    own: Conclusion
    proof: str
    failure_probability: float | None
    stop_reason: str

    def conclude(self, sides: np.ndarray | None, cut: float | None, objective: float | None) -> Conclusion:
        """What the bound says of a sample. Only one that is within a rounding of it may be optimal."""
        if cut is None or math.nextafter(cut, math.inf) >= self.own.upper_bound:
            return self.instance.conclude(sides, self.value)
        return replace(self.own, sides=sides, cut=cut, objective=objective, optimal=False)


_kept: dict[Hashable, Bound] = {}  # The last used comes last.
_lock = threading.Lock()


def find_bound(
    graph: Graph,
    starts: list[np.ndarray],
    exact: bool,
    budget: float | None,
    on_progress: Callable[[Progress], object] | None,
) -> tuple[Bound | None, bool]:
    """The bound, and whether Ctrl-C cut its solve short. There is none if that ended too early."""
    problem = graph.problem
    key = graph.sha256, problem.constraints.sha256, problem.slope, problem.constant, exact, budget
    with _lock:
        if (bound := _kept.pop(key, None)) and _have_equal_weights(bound.instance.graph.problem, problem):
            _kept[key] = bound
            return bound, False

    from bmsdp.pipeline.solve import Request, solved

    searches = exact or bool(problem.constraints)
    request = Request(
        exact=exact, rounding_only=not searches, budget=budget, starts=starts if searches else ()
    )
    solve = solved(graph, request, on_progress)
    was_interrupted = solve.budget.was_interrupted
    if (found := solve.outcome()) is None:
        if was_interrupted or solve.relaxation.status is Status.TIME_LIMIT:
            return None, was_interrupted
        raise solve.failure()
    own = found.instance.conclude(found.sides, found.bound)
    bound = Bound(found.instance, found.bound, own, found.proof, found.chance, str(found.stop_reason))
    if not was_interrupted:
        with _lock:
            _kept[key] = bound
            while len(_kept) > 1 and sum(map(_size, _kept.values())) > _MOST_KEPT:
                del _kept[next(iter(_kept))]
    return bound, was_interrupted


def _have_equal_weights(first: Problem, second: Problem) -> bool:
    """A checksum covers only the doubles, and two problems may round to the same ones."""
    a, b = first.whole, second.whole
    return a is b or (a.unit == b.unit and all(map(np.array_equal, (a.u, a.v, a.w), (b.u, b.v, b.w))))


def _size(bound: Bound) -> int:
    return bound.instance.graph.nodes + bound.instance.graph.edges
