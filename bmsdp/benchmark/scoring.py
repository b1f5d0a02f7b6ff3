"""Someone's samples, set against the optimum, the best known cut and a bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bmsdp.benchmark.sample_values import SampleValues, sample_values
from bmsdp.benchmark.score_bounds import Bound, find_bound
from bmsdp.benchmark.targets import tie_width
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.io.notes import Doubt
from bmsdp.io.partitions import Partitions
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut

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
    """

    cut: float
    upper_bound: float | None
    proof: str | None
    failure_probability: float | None
    optimal: bool
    best_known_cut: int | None
    share_of_best_known: float | None
    problem: str
    objective: float
    objective_bound: float | None
    distance: float | None
    samples: int
    shots: float
    best_sample: int
    mean_objective: float
    optimum: float | None
    optimum_source: str | None
    approximation_ratio: float | None
    optimal_share: float | None
    notes: tuple[str, ...]
    objectives: np.ndarray
    counts: np.ndarray
    sides: np.ndarray

    def __repr__(self) -> str:
        shown = ["cut"] if self.problem == "maxcut" else ["problem", "objective"]
        if self.optimum is None:
            shown += ["upper_bound" if self.problem == "maxcut" else "objective_bound", "failure_probability"]
        shown += ["mean_objective"] if self.samples > 1 else []
        shown += ["optimum", "optimum_source", "approximation_ratio", "optimal_share"]
        values = {name: value for name in shown if (value := getattr(self, name)) is not None}
        return f"Score({', '.join(f'{name}={value!r}' for name, value in values.items())})"


class Scored(NamedTuple):
    """A score, and what the bound says of its best sample if there is a bound."""

    score: Score
    instance: Instance
    conclusion: Conclusion | None
    was_interrupted: bool


class _Optimum(NamedTuple):
    value: float
    source: str
    is_reached: np.ndarray  # By each sample.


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
    """The bound is that of a plain `solve`, or of an exact one, and the input's numbers are read as there."""
    whole = Instance.in_whole_numbers(graph, decimal=None if exact else False)
    instance = whole if exact else Instance.in_doubles(graph)
    values = sample_values(whole, partitions.sides)
    best = int(values.is_best.argmax())
    sides = partitions.sides[best].copy()
    objective = float(values.objectives[best])
    cut = float(instance.weights.value(sides))

    bound, was_interrupted = find_bound(instance, sides, budget, on_progress) if with_bound else (None, False)
    conclusion = bound.conclude(instance, sides) if bound else None
    own = bound.conclude(instance, bound.sides) if bound else None

    notes = list(partitions.notes)
    optimum = _proved_optimum(values, conclusion, own)
    if with_bound and (bound is None or (exact and optimum is None)):
        notes.append(Doubt(_why_unproved(graph, bound, own)))
    if known_optimum is not None:
        if objection := _objection(known_optimum, whole, objective, own):
            notes.append(Doubt(f"the known optimum {_text(known_optimum)} is not used: {objection}"))
        elif optimum is None:
            is_reached = np.abs(values.objectives - known_optimum) <= _rounding_error(graph, known_optimum)
            optimum = _Optimum(known_optimum, "given", is_reached)

    counts = partitions.counts
    mean = _mean(values.objectives, counts)
    if optimum:
        notes += _near_misses(optimum, whole, values.objectives, counts)
    shots = float(counts.sum())
    best_known = _best_known(graph)
    found = Score(
        cut=cut,
        upper_bound=conclusion.upper_bound if conclusion else None,
        proof=bound.proof if bound else None,
        failure_probability=bound.failure_probability if bound else None,
        optimal=conclusion is not None and conclusion.optimal,
        best_known_cut=best_known,
        share_of_best_known=cut / best_known if best_known else None,
        problem=graph.problem.kind,
        objective=objective,
        objective_bound=conclusion.objective_bound if conclusion else None,
        distance=_distance(conclusion, objective) if conclusion else None,
        samples=len(counts),
        shots=int(shots) if shots.is_integer() else shots,
        best_sample=best,
        mean_objective=mean,
        optimum=optimum.value if optimum else None,
        optimum_source=optimum.source if optimum else None,
        approximation_ratio=_ratio(mean, optimum.value, graph.problem.maximise) if optimum else None,
        optimal_share=_mean(optimum.is_reached, counts) if optimum else None,
        notes=tuple(notes),
        objectives=values.objectives,
        counts=counts,
        sides=sides,
    )
    return Scored(found, instance, conclusion, was_interrupted)


def _best_known(graph: Graph) -> int | None:
    return best_known_cut(graph.sha256) if graph.problem.kind == "maxcut" else None


def _mean(values: np.ndarray, counts: np.ndarray) -> float:
    """Scaling by a power of two rounds nothing and prevents overflow. Equal values have that very mean."""
    weights = np.ldexp(counts.astype(np.float64), -math.frexp(counts.sum())[1])
    mean = float(np.average(values, weights=weights))
    return min(max(mean, float(values.min())), float(values.max()))


def _distance(conclusion: Conclusion, objective: float) -> float:
    """An optimum that is no double is rounded one way as a value, and may be rounded the other as a bound."""
    return 0.0 if conclusion.optimal else abs(conclusion.objective_bound - objective)


def _ratio(mean: float, optimum: float, maximise: bool) -> float | None:
    """None unless a maximum is positive or a minimum negative, or worse samples would get a larger ratio."""
    if not (optimum > 0 if maximise else optimum < 0):
        return None
    ratio = min(mean / optimum, 1.0)  # A known optimum may be a rounding error short of the samples' values.
    return ratio + 0.0 if math.isfinite(ratio) else None


def _proved_optimum(
    values: SampleValues, of_sample: Conclusion | None, own: Conclusion | None
) -> _Optimum | None:
    """The optimum, if the best sample or the solve's own solution meets the bound."""
    if of_sample and of_sample.optimal and of_sample.objective is not None:
        return _Optimum(of_sample.objective, "proved", values.is_best)
    if own and own.optimal and own.objective is not None:
        return _Optimum(own.objective, "proved", np.zeros_like(values.is_best))
    return None


def _why_unproved(graph: Graph, bound: Bound | None, own: Conclusion | None) -> str:
    if bound is None or own is None or own.objective is None:
        return "the solve ended before it had a bound"
    cause = _WHY_UNPROVED.get(bound.stop_reason, "the solve could not close the gap")
    if graph.lost_digits:
        cause = "some numbers were rounded as they were read"
    low, high = sorted((own.objective, own.objective_bound))
    lies = "lies" if bound.failure_probability is None else "very probably lies"
    return f"the optimum is not proved, as {cause}; it {lies} between {_text(low)} and {_text(high)}"


def _rounding_error(graph: Graph, value: float) -> float:
    """How far from a solution's value someone's own sum of it may be. It is 0 for whole numbers.

    The errors of a long sum grow as the square root of its length, since they have both signs.
    """
    return tie_width(graph, value) * math.sqrt(graph.nodes + graph.edges)


def _objection(known: float, whole: Instance, best_sample: float, own: Conclusion | None) -> str | None:
    """Why `known` cannot be the optimum, if anything shows that. `own` is about the solve's own solution."""
    error = _rounding_error(whole.graph, known)

    def beats(first: float, second: float) -> bool:
        return (first - second if whole.graph.problem.maximise else second - first) > error

    if beats(best_sample, known):
        return f"a sample beats it, with {_text(best_sample)}"
    if own and own.objective is not None:
        if own.optimal and abs(own.objective - known) > error:
            return f"the optimum is proved to be {_text(own.objective)}"
        if beats(own.objective, known):
            return f"there is a solution that beats it, with {_text(own.objective)}"
        if beats(known, own.objective_bound):
            return f"it is beyond the bound, {_text(own.objective_bound)}"
    if (published := _best_known(whole.graph)) is not None and published > known:
        return f"the best known cut beats it, with {published}"
    step = whole.slope * whole.weights.divisor
    nearest = whole.constant + round((Fraction(known) - whole.constant) / step) * step
    if abs(float(nearest) - known) > error:
        return f"no solution can have that value, as values come in steps of {_text(float(abs(step)))}"
    return None


def _near_misses(optimum: _Optimum, whole: Instance, objectives: np.ndarray, counts: np.ndarray) -> list[str]:
    """A doubt if samples miss the optimum by so little that the user may think of them as optimal."""
    reach = _rounding_error(whole.graph, optimum.value)
    cause = "only by the rounding of the input's numbers"
    if optimum.source == "given" and not optimum.is_reached.any() and not optimum.value.is_integer():
        last_place = 10.0 ** -len(np.format_float_positional(optimum.value).partition(".")[2])
        reach = min(last_place / 2, _PERHAPS_ROUNDED * abs(optimum.value))
        cause = "only beyond its last digit, so give all its digits"
    is_near = (np.abs(objectives - optimum.value) <= reach) & ~optimum.is_reached
    if not is_near.any():
        return []
    share = f"{100 * _mean(is_near, counts):.3g}%"
    return [Doubt(f"{share} of the shots are not counted as optimal, but miss the optimum {cause}")]


def _text(value: float) -> str:
    return repr(value).removesuffix(".0")
