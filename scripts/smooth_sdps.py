"""Time `bmsdp.solve_sdp`, with its proof and on one thread, and print Markdown.

A problem is a g2o file, or one of `eigenvalue`, `dense-eigenvalue`, `phases` and `communities`.
"""

import argparse
import resource
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, random_array
from scipy.sparse.linalg import eigsh
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

import bmsdp


def connection_laplacian(path: str) -> tuple[csr_array, int]:
    """C and d for the rotations of a pose graph: ⟨C, X⟩ = Σ κ‖Rⱼ − RᵢRᵢⱼ‖², with SE-Sync's weights κ."""
    edges = []
    for kind, *fields in filter(None, map(str.split, Path(path).read_text("utf-8").splitlines())):
        if kind == "EDGE_SE2":
            R, kappa = Rotation.from_euler("z", float(fields[4])).as_matrix()[:2, :2], float(fields[10])
        elif kind == "EDGE_SE3:QUAT":
            information = np.zeros((6, 6))
            information[np.triu_indices(6)] = np.array(fields[9:], float)
            information += np.triu(information, 1).T
            kappa = 1.5 / np.trace(np.linalg.inv(information[3:, 3:]))
            R = Rotation.from_quat(np.array(fields[5:9], float)).as_matrix()
        else:
            continue
        edges.append((int(fields[0]), int(fields[1]), R, kappa))
    i, j, R, weights = map(np.array, zip(*edges, strict=True))
    count, d, _ = R.shape
    edge, row, column = np.indices(R.shape)

    def placed(blocks: np.ndarray, nodes: np.ndarray) -> coo_array:
        places = (d * edge + row).ravel(), (d * nodes[edge] + column).ravel()
        shape = d * count, d * (max(i.max(), j.max()) + 1)
        return coo_array(((np.sqrt(weights)[:, None, None] * blocks).ravel(), places), shape)

    residuals = (placed(np.eye(d), j) - placed(R.mT, i)).tocsr()
    return (residuals.T @ residuals).tocsr(), d


def eigenvalue(rng: np.random.Generator) -> tuple[Any, ...]:
    """A random symmetric matrix of 5,000 rows with 10 entries in each."""
    A = random_array((5000, 5000), density=1e-3, rng=rng, data_sampler=rng.standard_normal)
    return (A + A.T).tocsr(), "trace"


def dense_eigenvalue(rng: np.random.Generator) -> tuple[Any, ...]:
    """A Gaussian symmetric matrix of 2,000 rows."""
    A = rng.standard_normal((2000, 2000))
    return A + A.T, "trace"


def phases(rng: np.random.Generator) -> tuple[Any, ...]:
    """PhaseCut, for a signal of 128 numbers and six times as many complex Gaussian measurements."""
    A, x = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape) for shape in [(768, 128), (128,)])
    b = np.abs(A @ x)
    return b[:, None] * (np.eye(768) - A @ np.linalg.pinv(A)) * b, "diagonal"


def communities(rng: np.random.Generator) -> tuple[Any, ...]:
    """A stochastic block model of 4,000 nodes in two halves, less its mean, which makes it dense."""
    side = np.arange(4000) < 2000
    A = np.triu([rng.random(4000) < np.where(side == own, 0.02, 0.004) for own in side], 1)
    A |= A.T
    return A.mean() - A, "diagonal"


def timed(call: Callable[[], object], repeats: int) -> float:
    """The least processor time."""
    return min(timeit.repeat(call, timer=time.process_time, repeat=repeats, number=1))


def report(name: str, seed: int, repeats: int) -> None:
    """One row."""
    makers = {
        make.__name__.replace("_", "-"): make for make in (eigenvalue, dense_eigenvalue, phases, communities)
    }
    if name in makers:
        C, *constraint = makers[name](np.random.default_rng(seed))
    else:
        C, d = connection_laplacian(name)
        constraint = ["blocks", d]
    result = bmsdp.solve_sdp(C, *constraint)  # This also loads the kernels.
    seconds = timed(lambda: bmsdp.solve_sdp(C, *constraint), repeats)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    peer = f"{timed(lambda: eigsh(C, 1, which='SA'), repeats):.3g}" if constraint == ["trace"] else ""
    figures = f"{result.objective:.10g} | {result.lower_bound:.10g} | {seconds:.3g} | {peer} | {peak:.2f}"
    print(f"| {Path(name).stem} | {C.shape[0]} | {result.status} | {figures} |", flush=True)


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", metavar="PROBLEM")
    parser.add_argument("--seed", type=int, default=0, help="of a random problem; default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    arguments = parser.parse_args()
    print("| problem | n | status | objective | lower bound | seconds | `eigsh` | peak so far, GB |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    with threadpool_limits(1):
        for name in arguments.problems:
            report(name, arguments.seed, arguments.repeats)


if __name__ == "__main__":
    main()
