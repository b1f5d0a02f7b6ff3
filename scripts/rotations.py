"""Time the synchronisation of rotations by `bmsdp.solve_sdp` and by pymanopt, and print Markdown.

Both end with the same certificate. Pymanopt is given every advantage: for each seed, only its fastest run
counts among several ranks and gradient tolerances that reach the certified gap.
"""

import argparse
import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymanopt
from scipy.sparse import bsr_array, coo_array, csr_array
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

import bmsdp
from bmsdp.numerics.manifolds.stiefels import Stiefels
from bmsdp.sdp.judge.smooth import lower_bound
from bmsdp.sdp.smooth import staircase as smooth
from bmsdp.sdp.smooth.form import read_matrix, real_form
from bmsdp.system.machine import cpu_model

# The certified gap that both solvers must reach, which is the default of `solve_sdp`.
TOL = 1e-8
# The standard deviation of a measurement's error, in radians about each axis.
NOISE = 0.2
# Pymanopt's ranks. The first is the surest to reach the optimum, and its time then caps the others.
RANKS = (8, 6, 5, 4)
# Pymanopt's tolerances on the gradient's norm, which are tried in turn until the gap is reached.
GRADIENTS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
# Each pose is measured against the next, and against this many others, at most this far ahead.
GRAPHS = {"random": (4, None), "chain": (1, 30)}


@dataclass(frozen=True)
class Run:
    """Process time, with and without the certificate."""

    seconds: float
    solving_seconds: float | None
    objective: float
    gap: float
    rank: int


def instance(count: int, others: int, reach: int | None, seed: int) -> csr_array:
    """Minus the symmetric matrix whose block (i, j) is a noisy RᵢRⱼᵀ, on a connected graph."""
    rng = np.random.default_rng(seed)
    first = np.tile(np.arange(count), 1 + others)
    steps = np.concatenate([np.ones(count, int), rng.integers(2, min(reach or count, count), others * count)])
    i, j = np.unique(np.sort([first, (first + steps) % count], axis=0), axis=1)
    truth = Rotation.from_quat(rng.standard_normal((count, 4))).as_matrix()
    noise = Rotation.from_rotvec(NOISE * rng.standard_normal((len(i), 3))).as_matrix()
    starts = coo_array((np.ones(len(i)), (i, j)), shape=(count, count)).tocsr().indptr
    upper = bsr_array((truth[i] @ noise @ truth[j].mT, j, starts), shape=(3 * count, 3 * count))
    return csr_array(-(upper + upper.T))


def run_bmsdp(C: csr_array, seed: int) -> Run:
    """One call, which checks its input, finds its rank and proves its bound."""
    started = time.process_time()
    result = bmsdp.solve_sdp(C, "blocks", block_size=3, tol=TOL, seed=seed)
    return Run(time.process_time() - started, None, result.objective, result.gap, result.factor.shape[1])


def _pymanopt_problem(C: csr_array, rank: int) -> pymanopt.Problem:
    """Its points are the slices Yᵢᵀ. CY and the multipliers are computed once per point."""
    manifold = pymanopt.manifolds.Stiefel(rank, 3, k=C.shape[0] // 3, retraction="polar")  # QR is slower.
    function = pymanopt.function.numpy(manifold)
    latest: list[np.ndarray] = []

    def product(V: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((C @ V.mT.reshape(-1, rank)).reshape(-1, 3, rank).mT)

    def at(point: np.ndarray) -> list[np.ndarray]:
        if not latest or latest[0] is not point:
            CY = product(point)
            blocks = point.mT @ CY
            latest[:] = point, CY, (blocks + blocks.mT) / 2
        return latest

    @function
    def cost(point: np.ndarray) -> float:
        return float(np.vdot(point, at(point)[1])) / 2

    @function
    def gradient(point: np.ndarray) -> np.ndarray:
        _, CY, blocks = at(point)
        return CY - point @ blocks

    @function
    def hessian(point: np.ndarray, V: np.ndarray) -> np.ndarray:
        return manifold.projection(point, product(V) - V @ at(point)[2])

    return pymanopt.Problem(manifold, cost, riemannian_gradient=gradient, riemannian_hessian=hessian)


def _certify(C: csr_array, Y: np.ndarray) -> tuple[float, float]:
    """The objective and the gap, by the certificate of `solve_sdp`."""
    form = real_form(*read_matrix(C), 3)
    program = form.program
    objective = form.objective(Y)
    manifold = Stiefels(program.varying, 3)
    S = program.slack(manifold.multiplier_matrix(manifold.evaluate(manifold.nearest(Y))))
    # One Cholesky test at the whole tolerance is the least that a proof can cost.
    resolution = 0.99 * TOL * program.scale(objective)
    bound = lower_bound(program, S, np.linalg.qr(Y)[0], np.random.default_rng(0), resolution=resolution)
    return objective * 2.0**form.exponent, (objective - bound.value) / program.scale(objective)


def run_pymanopt(C: csr_array, rank: int, gradient: float, seed: int, time_limit: float) -> Run:
    """Pymanopt's trust regions at a fixed rank, and then the certificate."""
    start = np.linalg.qr(np.random.default_rng(seed).standard_normal((C.shape[0] // 3, rank, 3)))[0]
    started = time.process_time()
    optimizer = pymanopt.optimizers.TrustRegions(min_gradient_norm=gradient, max_time=time_limit, verbosity=0)
    point = optimizer.run(_pymanopt_problem(C, rank), initial_point=start).point
    solving = time.process_time() - started
    objective, gap = _certify(C, point.mT.reshape(-1, rank))
    return Run(time.process_time() - started, solving, objective, gap, rank)


def best_pymanopt(C: csr_array, seed: int) -> Run | None:
    """The fastest run that is certified. A rank is given up once it is too slow to be that."""
    best = None
    for rank in RANKS:
        for gradient in GRADIENTS:
            record = math.inf if best is None else best.seconds
            # Pymanopt's limit is on the wall clock, which may run well ahead of process time.
            run = run_pymanopt(C, rank, gradient, seed, 4 * record)
            if run.gap <= TOL and run.seconds < record:
                best = run
            if run.gap <= TOL or (run.solving_seconds or 0.0) > record:
                break
    return best


def _median(runs: list[Run], figure: Callable[[Run], float | None]) -> str:
    values = [value for run in runs if (value := figure(run)) is not None]
    return f"{statistics.median(values):.3f}" if values else "-"


def report(count: int, seeds: int) -> None:
    """Two rows for each measurement graph: medians of the times, and the worst gap."""
    print(f"{count} rotations, noise {NOISE} rad, {seeds} starts, one thread of {cpu_model()}.\n")
    print("| graph | edges | solver | certified | seconds | without proof | rank | objective | gap |")
    print("| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    smooth.warm_up(3)
    for name, (others, reach) in GRAPHS.items():
        C = instance(count, others, reach, 0)
        run_bmsdp(C, 0)
        ours = []
        theirs = []
        for seed in range(seeds):
            ours.append(run_bmsdp(C, seed))
            theirs.append(best_pymanopt(C, seed))
        for solver, attempts in (("bmsdp", ours), ("pymanopt", theirs)):
            runs = [run for run in attempts if run is not None and run.gap <= TOL]
            cells = [name, str(C.nnz // 18), solver, f"{len(runs)}/{seeds}"]
            cells += [_median(runs, lambda run: run.seconds), _median(runs, lambda run: run.solving_seconds)]
            cells.append(", ".join(map(str, sorted({run.rank for run in runs}))) or "-")
            worst = max(runs, key=lambda run: run.gap, default=None)
            cells += ["-", "-"] if worst is None else [f"{worst.objective:.4f}", f"{worst.gap:.1e}"]
            print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rotations", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="random starts; default: 3")
    arguments = parser.parse_args()
    if arguments.rotations < 3 or arguments.seeds < 1:
        parser.error("give at least 3 rotations and 1 seed")
    with threadpool_limits(1):
        report(arguments.rotations, arguments.seeds)


if __name__ == "__main__":
    main()
