"""Someone's samples, set against the optimum, the best known cut and a bound."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bmsdp.benchmark.report.numbers import format_setting
from bmsdp.benchmark.sample_values import SampleValues, sample_values
from bmsdp.benchmark.score_bounds import Bound, find_bound
from bmsdp.certificate.instance import Conclusion
from bmsdp.io.partitions import Partitions
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut
from bmsdp.problems.problem import Problem

if TYPE_CHECKING:
    from bmsdp.pipeline.tracking import Progress

# A value that is this near to a known optimum, as a share of it, may be the optimum before it was rounded.
_PERHAPS_ROUNDED = 1e-4
_WHY_UNPROVED = {
    "budget": "the budget ran out",
    "memory_limit": "the memory ran out",
    "interrupted": "the solve was interrupted",
    "within_tolerance": "the solve came only within its tolerance of the bound",
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Score:
    """The best of the samples, with cut ≤ maximum cut ≤ upper_bound, and figures for all of them.

    The bound is proved where `proof` is "cholesky". `optimal` says that the best sample, whose index is
    `best_sample`, is proved to be optimal. All but `cut` and `upper_bound` are in the input's own terms.

    `optimum_source` is "proved", or "given" for the caller's known optimum. `approximation_ratio` is
    `mean_objective` over `optimum`, and `optimal_share` is the share of the `shots` that reach it. All four
    are None while the optimum is unknown.

    `feasible_share` is the share of the shots that obey every constraint. The best and the mean are of those,
    and are None if there are none.
    """

    cut: float | None
    upper_bound: float | None
    proof: str | None
    failure_probability: float | None
    optimal: bool
    best_known_cut: int | None
    share_of_best_known: float | None
    problem: str
    objective: float | None
    objective_bound: float | None
    distance: float | None
    samples: int
    shots: float
    feasible_share: float
    best_sample: int | None
    mean_objective: float | None
    optimum: float | None
    optimum_source: str | None
    approximation_ratio: float | None
    optimal_share: float | None
    notes: tuple[str, ...]
    objectives: np.ndarray
    counts: np.ndarray
    sides: np.ndarray | None

    def __repr__(self) -> str:
        shown = ["cut"] if self.problem == "maxcut" else ["problem", "objective"]
        if self.optimum is None:
            shown += ["upper_bound" if self.problem == "maxcut" else "objective_bound", "failure_probability"]
        shown += ["mean_objective"] if self.samples > 1 else []
        shown += ["feasible_share"] if self.feasible_share < 1 else []
        shown += ["optimum", "optimum_source", "approximation_ratio", "optimal_share"]
        values = {name: value for name in shown if (value := getattr(self, name)) is not None}
        return f"Score({', '.join(f'{name}={value!r}' for name, value in values.items())})"


class Scored(NamedTuple):
    """A score, the bound if there is one, and what that says of the best sample.

    `warnings` are those of the score's notes that say why a figure that was asked for is missing.
    """

    score: Score
    bound: Bound | None
    conclusion: Conclusion | None
    warnings: list[str]
    was_interrupted: bool


def score(
    graph: Graph,
    partitions: Partitions,
    *,
    exact: bool = False,
    budget: float | None = None,
    known_optimum: float | None = None,
    with_bound: bool = True,
    on_progress: Callable[[Progress], object] | None = None,
) -> Scored:
    """The bound is that of a plain `solve`, or of an exact one."""
    problem, counts = graph.problem, partitions.counts
    values = sample_values(problem, partitions.sides)
    feasible = values.broken < 0
    best = objective = mean = cut = sides = None
    if values.is_best[first := int(values.is_best.argmax())]:
        best = first
        sides, objective = partitions.sides[best].copy(), float(values.objectives[best])
        cut = objective if problem.kind == "maxcut" else float(problem.whole.value(sides))
        mean = _mean(values.objectives[feasible], counts[feasible])

    starts = [] if sides is None else [sides]
    bound, was_interrupted = (
        find_bound(graph, starts, exact, budget, on_progress) if with_bound else (None, False)
    )
    conclusion = bound.conclude(sides, cut, objective) if bound else None
    own = bound.own if bound else None
    is_optimal = conclusion is not None and conclusion.optimal
    is_bounded = conclusion is not None and not conclusion.infeasible

    optimum = objective if is_optimal else own.objective if own and own.optimal else None
    source, is_reached = "proved", values.is_best & is_optimal
    warnings = []
    if with_bound and (bound is None or (exact and optimum is None and is_bounded)):
        warnings.append(_why_unproved(bound))
    if known_optimum is not None:
        if objection := _objection(known_optimum, graph, objective, own):
            warnings.append(f"the known optimum {format_setting(known_optimum)} is not used: {objection}")
        elif optimum is None:
            optimum, source = known_optimum, "given"
            misses = np.where(feasible, np.abs(values.objectives - optimum), np.inf)
            is_reached = misses <= _rounding_error(problem, optimum)
            warnings += [] if is_reached.any() else _near_misses(optimum, misses, counts)

    notes = [
        *partitions.notes,
        *_rival_notes(problem, partitions, values),
        *_broken_notes(problem, values, counts),
    ]
    shots = float(counts.sum())
    best_known = _best_known(graph)
    objective_bound = conclusion.objective_bound if conclusion and is_bounded else None
    found = Score(
        cut=cut,
        upper_bound=conclusion.upper_bound if conclusion and is_bounded else None,
        proof=bound.proof if bound else None,
        failure_probability=bound.failure_probability if bound else None,
        optimal=is_optimal,
        best_known_cut=best_known,
        share_of_best_known=cut / best_known if best_known and cut is not None else None,
        problem=problem.kind,
        objective=objective,
        objective_bound=objective_bound,
        distance=0.0 if is_optimal else _distance(objective_bound, objective),
        samples=len(counts),
        shots=int(shots) if shots.is_integer() else shots,
        feasible_share=_mean(feasible, counts),
        best_sample=best,
        mean_objective=mean,
        optimum=optimum,
        optimum_source=None if optimum is None else source,
        approximation_ratio=_ratio(mean, optimum, problem.maximise),
        optimal_share=None if optimum is None else _mean(is_reached, counts),
        notes=(*notes, *warnings),
        objectives=values.objectives,
        counts=counts,
        sides=None if sides is None else graph.own(sides),
    )
    return Scored(found, bound, conclusion, warnings, was_interrupted)


def _best_known(graph: Graph) -> int | None:
    return best_known_cut(graph.sha256) if graph.problem.kind == "maxcut" else None


def _mean(values: np.ndarray, counts: np.ndarray) -> float:
    """Scaling by a power of two rounds nothing and prevents overflow. Equal values have that very mean."""
    if len(values) == 1:
        return float(values[0])
    weights = np.ldexp(counts.astype(np.float64), -math.frexp(counts.sum())[1])
    mean = float(np.average(values, weights=weights))
    return min(max(mean, float(values.min())), float(values.max()))


def _distance(bound: float | None, objective: float | None) -> float | None:
    return None if bound is None or objective is None else abs(bound - objective)


def _ratio(mean: float | None, optimum: float | None, maximise: bool) -> float | None:
    """None unless a maximum is positive or a minimum negative, or worse samples would get a larger ratio."""
    if mean is None or optimum is None or not (optimum > 0 if maximise else optimum < 0):
        return None
    ratio = min(mean / optimum, 1.0)  # A known optimum may be a rounding error short of the samples' values.
    return ratio + 0.0 if math.isfinite(ratio) else None


def _broken_notes(problem: Problem, values: SampleValues, counts: np.ndarray) -> list[str]:
    if not problem.constraints or not (is_broken := values.broken >= 0).any():
        return []
    row = int(np.bincount(values.broken[is_broken], counts[is_broken]).argmax())
    name, first = problem.constraints.names[row], int((values.broken == row).argmax()) + 1
    if len(counts) == 1:
        return [f"the solution breaks the constraint {name}"]
    share = f"{100 * _mean(is_broken, counts):.3g}%"
    return [f"{share} of the shots are infeasible; for example, sample {first} breaks the constraint {name}"]


def _rival_notes(problem: Problem, partitions: Partitions, ours: SampleValues) -> list[str]:
    """A note if another reading of the samples does better, since it may be the one that was meant."""
    if partitions.rival is None:
        return []
    order, how = partitions.rival
    references = problem.whole.nodes - len(order)
    theirs = sample_values(problem, partitions.sides[:, np.append(np.arange(references), order + references)])
    sign, counts = (1 if problem.maximise else -1), partitions.counts
    if (ours.broken >= 0).any() or (theirs.broken >= 0).any():
        is_better = _mean(theirs.broken < 0, counts) > _mean(ours.broken < 0, counts)
        return [f"{how}, more samples would be feasible: check which is meant"] * is_better
    our_best, their_best = (each.objectives[each.is_best.argmax()] for each in (ours, theirs))
    if sign * their_best > sign * our_best:
        return [f"{how}, it would score {their_best:.12g} and not {our_best:.12g}: check which is meant"]
    is_better = sign * _mean(theirs.objectives - ours.objectives, counts) > _rounding_error(problem, our_best)
    return [f"{how}, the samples would have a better mean: check which is meant"] * is_better


def _why_unproved(bound: Bound | None) -> str:
    if bound is None:
        return "the solve ended before it had a bound"
    why = f"the optimum is not proved, as {_WHY_UNPROVED.get(bound.stop_reason, 'the gap stayed open')}"
    if bound.own.objective is None:
        return why
    low, high = sorted((bound.own.objective, bound.own.objective_bound))
    lies = "lies" if bound.failure_probability is None else "very probably lies"
    return f"{why}; it {lies} between {format_setting(low)} and {format_setting(high)}"


def _rounding_error(problem: Problem, value: float) -> float:
    """How far from a solution's value someone's own sum of it may be. It is 0 for whole numbers.

    The errors of a long sum grow as the square root of its length, since they have both signs.
    """
    whole = problem.whole
    if (problem.slope * whole.divisor).denominator == problem.constant.denominator == 1:
        return 0.0
    size = float(2 * whole.total * whole.unit + abs(problem.constant)) + abs(float(value))
    return sys.float_info.epsilon * size * math.sqrt(whole.nodes + len(whole.w))


def _objection(known: float, graph: Graph, best_sample: float | None, own: Conclusion | None) -> str | None:
    """Why `known` cannot be the optimum, if anything shows that. `own` is about the solve's own solution."""
    problem = graph.problem
    error = _rounding_error(problem, known)

    def beats(first: float, second: float) -> bool:
        return (first - second if problem.maximise else second - first) > error

    if best_sample is not None and beats(best_sample, known):
        return f"a sample beats it, with {format_setting(best_sample)}"
    if own and own.infeasible:
        return "no solution obeys the constraints"
    if own and own.objective is not None:
        if own.optimal and abs(own.objective - known) > error:
            return f"the optimum is proved to be {format_setting(own.objective)}"
        if beats(own.objective, known):
            return f"there is a solution that beats it, with {format_setting(own.objective)}"
    if own and beats(known, own.objective_bound):
        return f"it is beyond the bound, {format_setting(own.objective_bound)}"
    if (published := _best_known(graph)) is not None and published > known:
        return f"the best known cut beats it, with {published}"
    step = problem.slope * problem.whole.divisor
    nearest = problem.constant + round((Fraction(known) - problem.constant) / step) * step
    if abs(float(nearest) - known) > error:
        return (
            f"no solution can have that value, as values come in steps of {format_setting(float(abs(step)))}"
        )
    return None


def _near_misses(known: float, misses: np.ndarray, counts: np.ndarray) -> list[str]:
    """A warning if samples miss a known optimum by so little that the user may have rounded it."""
    last_place = 10.0 ** -len(np.format_float_positional(known).partition(".")[2])
    is_near = misses <= min(last_place / 2, _PERHAPS_ROUNDED * abs(known))
    if known.is_integer() or not is_near.any():
        return []
    share = f"{100 * _mean(is_near, counts):.3g}%"
    return [f"{share} of the shots miss the known optimum only beyond its last digit, so give all its digits"]
