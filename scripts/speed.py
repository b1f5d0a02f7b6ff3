"""Time each feature on a tiny, a usual and a tenfold input, beside a reference, and print a Markdown table.

Each measurement has a process of its own, on one thread. To time another version, put its checkout on
PYTHONPATH. Peak memory is read from Linux's /proc.
"""

import argparse
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from dwave.samplers import SimulatedAnnealingSampler
from scipy.sparse.linalg import eigsh

import bmsdp

# A call is repeated for this long, and its least time counts.
SECONDS = 0.5
# Our call, and the reference's.
Calls = tuple[Callable[[], object], Callable[[], object]]


def command(*arguments: str) -> Callable[[], object]:
    return partial(
        subprocess.run, [sys.executable, "-m", "bmsdp", *arguments], check=True, capture_output=True
    )


def python(code: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, "-c", code], check=True)


def sparse(n: int, seed: int) -> str:
    return f"random:{n}:{3 * n}:{seed}"


def dense(n: int, seed: int) -> np.ndarray:
    upper = np.triu(np.random.default_rng(seed).integers(-100, 101, (n, n)), 1).astype(float)
    return upper + upper.T


def annealing(model: Any) -> Callable[[], object]:
    return partial(SimulatedAnnealingSampler().sample, model, num_reads=10, seed=0)


def load_file(name: str, read: Callable[[str], object], n: int, seed: int) -> Calls:
    command("export", sparse(n, seed), name)()
    return partial(bmsdp.load, name), partial(read, name)


def load_npy(n: int, seed: int) -> Calls:
    np.save("g.npy", dense(n, seed))
    return partial(bmsdp.load, "g.npy"), partial(np.load, "g.npy")


def load_lp(n: int, seed: int) -> Calls:
    model = dimod.ConstrainedQuadraticModel.from_bqm(dimod.BQM(dense(n, seed), "BINARY"))
    Path("m.lp").write_text(dimod.lp.dumps(model.relabel_variables({k: f"x{k}" for k in range(n)})))
    return partial(bmsdp.load, "m.lp"), partial(dimod.lp.load, "m.lp")


def load_networkx(n: int, seed: int) -> Calls:
    graph = nx.gnm_random_graph(n, 3 * n, seed)
    return partial(bmsdp.load, graph), partial(nx.to_scipy_sparse_array, graph)


def qubo(n: int, seed: int) -> Calls:
    Q = dense(n, seed)
    return partial(bmsdp.qubo, Q), partial(dimod.BQM, Q, "BINARY")


def solve(make: Callable[[int, int], Any], n: int, seed: int, **options: Any) -> Calls:
    graph = bmsdp.load(make(n, seed))
    return partial(bmsdp.solve, graph, **options), annealing(dimod.BQM({}, graph.weights.todok(), 0, "SPIN"))


def solve_dense(n: int, seed: int) -> Calls:
    W = dense(n, seed)
    return partial(bmsdp.solve, W), annealing(dimod.BQM(W, "SPIN"))


def solve_command(n: int, seed: int) -> Calls:
    return command("solve", sparse(n, seed)), python("import numba, scipy.sparse")


def sampler(n: int, seed: int) -> Calls:
    model = dimod.generators.gnm_random_bqm(n, 3 * n, "SPIN", random_state=seed)
    return partial(bmsdp.Sampler().sample, model), annealing(model)


def constrained(n: int, seed: int) -> Calls:
    model = dimod.ConstrainedQuadraticModel.from_bqm(dimod.BQM(dense(n, seed), "BINARY"))
    model.add_constraint([(k, 1) for k in range(n)], "==", n // 4)
    return partial(bmsdp.solve, model), annealing(dimod.cqm_to_bqm(model)[0])


def score_one(n: int, seed: int) -> Calls:
    graph = nx.gnm_random_graph(n, 3 * n, seed)
    sides = np.random.default_rng(seed).choice([-1, 1], n)
    ours = partial(bmsdp.score, bmsdp.load(graph), sides, bound=False)
    return ours, partial(nx.cut_size, graph, np.flatnonzero(sides > 0).tolist())


def score_many(count: int, seed: int) -> Calls:
    model = dimod.generators.gnm_random_bqm(100, 300, "SPIN", random_state=seed)
    samples = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (count, 100))
    return partial(bmsdp.score, bmsdp.load(model), samples, bound=False), partial(model.energies, samples)


def verify(n: int, seed: int) -> Calls:
    graph = bmsdp.load(sparse(n, seed))
    bmsdp.solve(graph, certificate="g.cutproof")
    return partial(bmsdp.verify, graph, "g.cutproof"), partial(eigsh, graph.weights, 1, which="SA")


def bench(count: int, seed: int) -> Calls:
    graphs = f"torus:10x10:{seed}..{seed + count - 1}"
    loop = f"import bmsdp\nfor k in range({seed}, {seed + count}): bmsdp.solve(f'torus:10x10:{{k}}')"
    return lambda: command("bench", graphs, "--solvers", "staircase", "--out", os.urandom(8).hex())(), python(
        loop
    )


def present(name: str, count: int, seed: int) -> Calls:
    command(
        "bench", f"torus:10x10:{seed}..{seed + count - 1}", "--solvers", "staircase,rtr", "--out", "runs"
    )()
    return command(name, "runs"), python("import pandas; pandas.read_json('runs/runs.jsonl', lines=True)")


NODES = 20, 10_000, 100_000
SOLVED_NODES = 20, 1_000, 10_000
# Tenfold entries.
DENSE_NODES = 20, 500, 1_580
GRAPHS = 1, 10, 100
ANNEALING = "10 reads of dwave-samplers' annealer"
# By feature: the reference, the sizes, and what makes the two calls.
CASES: dict[str, tuple[str, tuple[int, ...], Callable[[int, int], Calls]]] = {
    "`load`, Gset format": ("`read_csv`", NODES, partial(load_file, "g.txt", partial(pd.read_csv, sep=" "))),
    "`load`, CSV": ("`read_csv`", NODES, partial(load_file, "g.csv", pd.read_csv)),
    "`load`, Matrix Market": ("`mmread`", NODES, partial(load_file, "g.mtx", scipy.io.mmread)),
    "`load`, NetworkX": ("`to_scipy_sparse_array`", NODES, load_networkx),
    "`load`, dense `.npy`": ("`numpy.load`", DENSE_NODES, load_npy),
    "`load`, dense LP": ("`dimod.lp.load`", (20, 200, 630), load_lp),
    "`qubo`, dense": ("`dimod.BQM`", DENSE_NODES, qubo),
    "`solve`, sparse": (ANNEALING, SOLVED_NODES, partial(solve, sparse)),
    "`solve`, dense": (ANNEALING, DENSE_NODES, solve_dense),
    "`solve`, the command": ("importing numba and SciPy", SOLVED_NODES, solve_command),
    "`solve`, constrained": (ANNEALING, (20, 100, 320), constrained),
    "`Sampler.sample`": (ANNEALING, SOLVED_NODES, sampler),
    "`exact`, dense": (ANNEALING, (20, 40, 80), partial(solve, dense, exact=True)),
    "`exact`, torus": (
        ANNEALING,
        (20, 400, 4_000),
        partial(solve, lambda n, seed: f"torus:{int(n**0.5)}x{n // int(n**0.5)}:{seed}", exact=True),
    ),
    "`score`, one partition": ("`cut_size`", NODES, score_one),
    "`score`, samples": ("dimod's `energies`", (10, 10_000, 100_000), score_many),
    "`verify`": ("one eigenvalue by `eigsh`", SOLVED_NODES, verify),
    "`bench`, graphs": ("a loop over `solve`", GRAPHS, bench),
    "`table`, graphs": ("pandas' `read_json`", GRAPHS, partial(present, "table")),
    "`report`, graphs": ("pandas' `read_json`", GRAPHS, partial(present, "report")),
}


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3


def least_seconds(call: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < SECONDS:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def measure(feature: str, size: int, seed: int) -> tuple[float, float, float]:
    """Our seconds, the reference's, and the megabytes that our call adds, or that its command takes."""
    _, sizes, make = CASES[feature]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make(sizes[0], seed)[0]()  # Imports, and loads the kernels.
        os.mkdir("measured")
        os.chdir("measured")
        ours, reference = make(size, seed)
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        before = megabytes("VmRSS")
        is_command = isinstance(ours(), subprocess.CompletedProcess)
        commands_peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
        peak = commands_peak if is_command else megabytes("VmHWM") - before
        return least_seconds(ours), least_seconds(reference), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "words", nargs="*", default=[""], help="time the features whose names hold one of these"
    )
    parser.add_argument("--seed", type=int, default=int(time.time()) % 10**6)
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(f"Seed {arguments.seed}. A cell has our milliseconds, and then their ratio to the reference's.\n")
    print("| feature | reference | sizes | tiny | usual | tenfold | MB, tenfold |")
    print("|---|---|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for feature, (reference, sizes, _) in CASES.items():
            if any(word in feature for word in arguments.words):
                found = [fresh.submit(measure, feature, size, arguments.seed).result() for size in sizes]
                cells = [f"{float(f'{1e3 * s:.2g}'):,g} ({float(f'{s / r:.2g}'):g}×)" for s, r, _ in found]
                row = (
                    feature,
                    reference,
                    " / ".join(f"{size:,}" for size in sizes),
                    *cells,
                    f"{found[-1][2]:.0f}",
                )
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
