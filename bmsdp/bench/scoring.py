"""Someone's partitions, set against the best known cut and a bound."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from bmsdp.certificate import cut as cuts
from bmsdp.graphs.graph import Graph
from bmsdp.graphs.gset.catalogue import best_known_cut
from bmsdp.io.partitions import Partitions
from bmsdp.pipeline.outcome import Outcome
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


@lru_cache(maxsize=8)  # Scoring in a loop solves the relaxation once.
def relaxation(graph: Graph) -> Outcome:
    solve = Solve(graph, Request(rounding_only=True))
    solve.run()
    if (found := solve.outcome()) is None:
        failed = solve.relaxation.status is Status.FAILED
        raise (RuntimeError if failed else MemoryError)(f"the bound: {solve.relaxation.message}")
    return found


def score(graph: Graph, partitions: Partitions) -> Score:
    """The bound is the plain relaxation's, as from `solve` with its defaults."""
    problem = graph.problem
    objectives = np.array([problem.objective(sides) for sides in partitions.sides])
    best = int(objectives.argmax() if problem.maximise else objectives.argmin())
    cut, objective = cuts.score(graph.weights, partitions.sides[best]), float(objectives[best])
    bound, known = relaxation(graph), best_known_cut(graph.sha256) if problem.kind == "maxcut" else None
    found = bound.instance.conclude(cut.sides, bound.bound)
    return Score(
        cut=cut.value,
        upper_bound=found.upper_bound,
        proof=bound.proof,
        failure_probability=bound.chance,
        optimal=found.optimal,
        best_known_cut=known,
        share_of_best_known=cut.value / known if known else None,
        problem=problem.kind,
        objective=objective,
        objective_bound=found.objective_bound,
        distance=abs(found.objective_bound - objective),
        samples=len(objectives),
        best_sample=best,
        mean_objective=float(np.average(objectives, weights=partitions.counts)),
        notes=partitions.notes,
        sides=cut.sides,
    )
