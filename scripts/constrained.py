"""Solve constrained models exactly on one thread, check each proof twice, and time SCIP beside that.

    python scripts/constrained.py FILE... [--budget 30] [--scip]

Times are processor seconds, without reading the file or loading kernels. A run that the budget ends
counts with that time. `--scip` needs pyscipopt.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint

import bmsdp

SECOND_CHECKER = Path(__file__).with_name("check_proof.py")


def ours(path: Path, budget: float) -> tuple[float, str]:
    """The time, and the rest of a row of the table."""
    graph = bmsdp.load(path)
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof")
        started = time.process_time()
        result = bmsdp.solve(graph, exact=True, threads=1, budget=budget, certificate=proof)
        seconds = time.process_time() - started
        terms = Path(folder, "terms")
        subprocess.run(
            [sys.executable, "-m", "bmsdp", "export", path, terms, "--format", "terms"], check=True
        )
        options = ["--problem", graph.problem.kind, *["--maximise"] * graph.problem.maximise]
        command = [sys.executable, *map(str, (SECOND_CHECKER, terms, proof)), *options]
        second = subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
        checks = "both" if bmsdp.verify(graph, proof).verified and not second.returncode else "REJECTED"
        cells = (
            result.objective,
            result.objective_bound,
            result.branch_nodes,
            proof.stat().st_size // 1000,
            checks,
        )
    return seconds, " | ".join(map(str, cells))


def scip(path: Path, budget: float) -> tuple[float, str]:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": budget, "timing/clocktype": 1})
    model.optimize()
    return model.getSolvingTime(), f"{model.getPrimalbound():.10g} | {model.getDualbound():.10g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--budget", type=float, default=30.0)
    parser.add_argument("--scip", action="store_true")
    arguments = parser.parse_args()
    Q = np.random.default_rng(0).integers(-9, 10, (50, 50))
    bmsdp.solve(bmsdp.qubo(Q, constraints=LinearConstraint(np.ones(50), 9, 9)), exact=True, threads=1)

    names = ["model", "seconds", "objective", "bound", "nodes", "proof, kB", "checkers"]
    names += ["SCIP's seconds", "its objective", "its bound"] * arguments.scip
    print("|", " | ".join(names), "|\n" + "|---" * len(names) + "|")
    ratios = []
    for path in arguments.files:
        runs = [solver(path, arguments.budget) for solver in (ours, scip)[: 1 + arguments.scip]]
        ratios.append(runs[-1][0] / runs[0][0])
        print(f"| {path.stem} |", *(f"{seconds:.2f} | {rest} |" for seconds, rest in runs), flush=True)
    if arguments.scip:
        mean = math.exp(np.log(ratios).mean())
        print(f"\nSCIP takes {mean:.1f} times as long, as a geometric mean.")


if __name__ == "__main__":
    main()
