"""Someone's partitions, set against the best known cut and a bound."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bmsdp.certificate import cut as cuts
from bmsdp.graphs.graph import Graph
from bmsdp.graphs.gset.catalogue import best_known_cut
from bmsdp.io.partitions import Partitions
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.solvers.protocol import Status


@dataclass(frozen=True, eq=False, kw_only=True)
class Score:
    """The best of the samples: cut ≤ maximum cut ≤ upper_bound.

    The bound is proved where `proof` is "cholesky". `objective`, `objective_bound`, `distance` and
    `mean_objective` are in the terms of the input. `best_sample` counts from 0.
    """

    cut: float
    upper_bound: float
    proof: str
    failure_probability: float | None
    optimal: bool
    best_known_cut: int | None
    share_of_best_known: float | None
    problem: str
    objective: float
    objective_bound: float
    distance: float
    samples: int
    best_sample: int
    mean_objective: float
    notes: tuple[str, ...]
    sides: np.ndarray = field(repr=False)


class _Bound(NamedTuple):
    value: float
    proof: str
    failure_probability: float | None
    divisor: float


# By checksum, so that scoring in a loop solves the relaxation once.
_BOUNDS: dict[str, _Bound] = {}


def _bound(graph: Graph) -> _Bound:
    if graph.sha256 not in _BOUNDS:
        solve = Solve(graph, Request(rounding_only=True))
        solve.run()
        if (found := solve.outcome()) is None:
            failed = solve.relaxation.status is Status.FAILED
            raise (RuntimeError if failed else MemoryError)(f"the bound: {solve.relaxation.message}")
        _BOUNDS[graph.sha256] = _Bound(found.upper_bound, found.proof, found.chance, found.divisor)
    return _BOUNDS[graph.sha256]


def score(graph: Graph, partitions: Partitions) -> Score:
    """The bound is the plain relaxation's, as from `solve` with its defaults."""
    problem = graph.problem
    objectives = np.array([problem.objective(sides) for sides in partitions.sides])
    best = int(objectives.argmax() if problem.maximise else objectives.argmin())
    cut, objective = cuts.score(graph.weights, partitions.sides[best]), float(objectives[best])
    bound, known = _bound(graph), best_known_cut(graph.sha256) if problem.kind == "maxcut" else None
    is_exact = problem.exact and bound.divisor > 0 and bound.failure_probability is None
    return Score(
        cut=cut.value,
        upper_bound=bound.value,
        proof=bound.proof,
        failure_probability=bound.failure_probability,
        optimal=is_exact and cut.value >= bound.value,
        best_known_cut=known,
        share_of_best_known=cut.value / known if known else None,
        problem=problem.kind,
        objective=objective,
        objective_bound=problem.objective_bound(bound.value),
        distance=abs(problem.objective_bound(bound.value) - objective),
        samples=len(objectives),
        best_sample=best,
        mean_objective=float(np.average(objectives, weights=partitions.counts)),
        notes=partitions.notes,
        sides=cut.sides,
    )
