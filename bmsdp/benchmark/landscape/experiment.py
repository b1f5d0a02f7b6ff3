"""The rank experiment: where the trust-region method ends from random starts, at each rank."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.slack import rescaled
from bmsdp.errors import InputError
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.descent.trust_region import minimise
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.numerics.manifolds.spheres import Spheres, random_point
from bmsdp.problems.graph import Graph
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.paper import rtr
from bmsdp.sdp.solvers.protocol import Options

# A certificate shows a global optimum if its relative gap is at most this.
GAP = 1e-8
# A start not certified at the paper's gradient goes on to this one, so that slow is not taken for stuck.
_FINE_GRADIENT = 1e-10


@dataclass(frozen=True)
class Level:
    """The starts at one rank. Those that are neither optimal nor suboptimal are undecided."""

    rank: int
    optimal: int  # The certificate shows a global optimum.
    suboptimal: int  # The gradient has vanished, and the objective is short of the optimum.
    shortfalls: tuple[float, ...]  # Of each start's objective, relative to the optimum.

    @property
    def undecided(self) -> int:
        return len(self.shortfalls) - self.optimal - self.suboptimal

    @property
    def share(self) -> float:
        return self.optimal / len(self.shortfalls)


@dataclass(frozen=True)
class Landscape:
    """primal ≤ SDP optimum ≤ bound. `optimal_rank` is the least rank of a certified point, if any."""

    graph: Graph
    seed: int
    primal: float
    bound: float
    optimal_rank: int | None
    levels: tuple[Level, ...]

    @property
    def threshold(self) -> int:
        """The least p with p(p + 1)/2 > n."""
        return (math.isqrt(8 * self.graph.nodes + 1) + 1) // 2


@dataclass(frozen=True)
class _End:
    """What is kept of a run: a certificate holds a whole factor."""

    primal: float
    bound: float
    rank: int
    is_optimal: bool
    is_stationary: bool


def _descend(graph: Graph, problem: Spheres, Y: np.ndarray, tolerance: float) -> _End:
    """Go to this gradient, and if the point is not certified there, on to the fine one."""
    at = minimise(problem, Y, tolerance).iterate
    found = judge(graph.weights, at.Y)
    fine = max(_FINE_GRADIENT, problem.gradient_floor)
    if found.gap > GAP and min(at.gradient_norm, tolerance) > fine:
        at = minimise(problem, at.Y, fine).iterate
        found = judge(graph.weights, at.Y)
    return _End(found.primal, found.bound, found.rank, found.gap <= GAP, at.gradient_norm <= fine)


def explore(graph: Graph, ranks: range, starts: int, seed: int, note: Callable[[str], object]) -> Landscape:
    """Run the experiment. `note` gets a line as each rank is done.

    A start depends only on the seed, its rank and its number. Raises MemoryError if no proof would fit.
    """
    if graph.edges == 0:
        raise InputError(f"{graph.name} has no edges, so every point is optimal")
    C = graph.weights
    Cholesky(C)  # The judge would fall back on Lanczos, which cannot resolve the gap.
    problem = Spheres(rescaled(C)[0])
    runs = dict[int, list[_End]]()
    with blas_threads(1):
        # Taken to the fine gradient, so that columns which the optimum does not need have died.
        solved = staircase.solve(C, Options(tol=GAP / 10, seed=seed)).point
        reference = _descend(graph, problem, as_rows(solved), _FINE_GRADIENT)
        for rank in ranks:
            ends = runs[rank] = []
            for start in range(starts):
                Y = random_point(graph.nodes, rank, np.random.default_rng([seed, rank, start]))
                ends.append(_descend(graph, problem, Y, rtr.GRADIENT_TOLERANCE))
            note(f"rank {rank}: {sum(end.is_optimal for end in ends)} of {starts} starts optimal")
    every = [reference, *(end for ends in runs.values() for end in ends)]
    primal = max(end.primal for end in every)
    bound = min(end.bound for end in every)
    scale = max(abs(bound), float(np.abs(C.data).max()))
    levels = tuple(_level(rank, ends, primal, scale) for rank, ends in runs.items())
    optimal_rank = min((end.rank for end in every if end.is_optimal), default=None)
    return Landscape(graph, seed, primal, bound, optimal_rank, levels)


def _level(rank: int, ends: list[_End], best: float, scale: float) -> Level:
    shortfalls = tuple((best - end.primal) / scale for end in ends)
    stuck = [
        end.is_stationary and not end.is_optimal and short > GAP
        for end, short in zip(ends, shortfalls, strict=True)
    ]
    return Level(rank, sum(end.is_optimal for end in ends), sum(stuck), shortfalls)
