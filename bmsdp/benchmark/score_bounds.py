"""The bound that samples are set against. It is kept, so that scoring in a loop solves each graph once."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from bmsdp.certificate.cut import Weights
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.proved import Proved
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.system.signals import requesting_stop

if TYPE_CHECKING:
    from bmsdp.pipeline.tracking import Progress

# A proved bound holds on to its graph's weights, at some 50 bytes for an edge or a node. Those that were used
# longest ago are dropped beyond this many, which is over twice the whole Gset.
_MOST_KEPT = 4_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound:
    """What a solve found of `weights`: a bound on their cuts, and its own best cut, `sides`.

    It knows nothing of a model's offset or sense, so it serves every input that has these weights.
    """

    weights: Weights
    value: Proved | Fraction
    proof: str
    failure_probability: float | None
    sides: np.ndarray
    stop_reason: str

    def conclude(self, instance: Instance, sides: np.ndarray) -> Conclusion:
        """What the bound says of a solution of `instance`, whose weights must equal these."""
        return replace(instance, weights=self.weights).conclude(sides, self.value)


# By the graph's checksum, whether the solve was exact, and its budget. The last used comes last.
_kept: dict[tuple[str, bool, float | None], Bound] = {}
_lock = threading.Lock()


def find_bound(
    instance: Instance,
    start: np.ndarray,
    budget: float | None,
    on_progress: Callable[[Progress], object] | None = None,
) -> tuple[Bound | None, bool]:
    """The bound, and whether Ctrl-C cut its solve short. There is none if that ended before it had a point.

    An instance in whole numbers gets an exact solve from the cut `start`, and one in doubles the relaxation.
    """
    exact = isinstance(instance.weights, WholeWeights)
    key = (instance.graph.sha256, exact, budget)
    bound = _kept.get(key)
    was_interrupted = False
    if bound is None or not _are_equal(bound.weights, instance.weights):
        bound, was_interrupted = _solve(instance, exact, start, budget, on_progress)
    if bound is not None and not was_interrupted:
        _keep(key, bound)
    return bound, was_interrupted


def _are_equal(first: Weights, second: Weights) -> bool:
    """For weights with one checksum. That covers their doubles, but two models may round to the same ones."""
    if not (isinstance(first, WholeWeights) and isinstance(second, WholeWeights)):
        return True
    return first.unit == second.unit and all(
        np.array_equal(ours, theirs)
        for ours, theirs in ((first.u, second.u), (first.v, second.v), (first.w, second.w))
    )


def _keep(key: tuple[str, bool, float | None], bound: Bound) -> None:
    with _lock:
        _kept.pop(key, None)
        _kept[key] = bound
        size = sum(map(_size, _kept.values()))
        while size > _MOST_KEPT and len(_kept) > 1:
            size -= _size(_kept.pop(next(iter(_kept))))


def _size(bound: Bound) -> int:
    return bound.weights.nodes + len(bound.weights.w)


def _solve(
    instance: Instance,
    exact: bool,
    start: np.ndarray,
    budget: float | None,
    on_progress: Callable[[Progress], object] | None,
) -> tuple[Bound | None, bool]:
    from bmsdp.pipeline.solve import Request, Solve
    from bmsdp.pipeline.warm_up import on_other_cores

    request = Request(exact=exact, rounding_only=not exact, budget=budget, starts=[start] if exact else [])
    with on_other_cores(request, instance.graph.nodes):
        solve = Solve(instance.graph, request, on_progress=on_progress)
        with suppress(KeyboardInterrupt), requesting_stop(solve.budget.stop_request):
            solve.run()
    was_interrupted = solve.budget.was_interrupted
    if (outcome := solve.outcome()) is None:
        if was_interrupted or solve.relaxation.status is Status.TIME_LIMIT:
            return None, was_interrupted
        error = RuntimeError if solve.relaxation.status is Status.FAILED else MemoryError
        raise error(f"the bound: {solve.relaxation.message}; you can score without a bound")
    bound = Bound(
        weights=outcome.instance.weights,
        value=outcome.bound,
        proof=outcome.proof,
        failure_probability=outcome.chance,
        sides=outcome.sides,
        stop_reason=str(outcome.stop_reason),
    )
    return bound, was_interrupted
