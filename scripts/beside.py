"""Measure the first run and the search beside another checkout, and print Markdown. It takes three minutes.

    first       a solve with no compiled kernels
    penalties   `--search 1` on QUBOs with penalties, against a second of dwave-samplers' tabu search
    dense       the time to reach the cut of dwave-samplers' annealer on a complete graph with weights ±1
    threads     the gain of two threads, in the time to reach that annealer's cuts on the hard Gset graphs

The annealer's cuts of the Gset are those that `scripts.cuts peers` has recorded.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

import numpy as np

import bmsdp
from bmsdp.heuristics.search import search, warm_up

from .commands import CHECKOUT
from .journal import Entry, Journal, checksum
from .penalty_qubos import assignment, bisection, knapsack, partition, portfolio, tour

FIRST_RUNS = ("G14", "random:20:95 --exact", "random:60:900 --exact")
# For each family, sizes that give about 150 and about 500 variables.
FAMILIES = {
    partition: (150, 500),
    bisection: (150, 500),
    portfolio: (150, 500),
    knapsack: (150, 480),
    tour: (13, 22),
    assignment: (13, 22),
}
# The relaxation is cut short after so many seconds. On some of these models, that of 4372fbd never ends.
RELAXATION_SECONDS = 2.0
# A search that has not reached its target after so many seconds counts with this time.
LONGEST_RACE = 5.0


def penalty_objectives(seeds: int) -> dict[str, list[float]]:
    """What `--search 1` finds on each model; NaN where the solve fails."""

    def objective(graph: Any) -> float:
        try:
            return bmsdp.solve(graph, search=1, time_limit=RELAXATION_SECONDS).objective
        except RuntimeError:
            return math.nan

    objectives: dict[str, list[float]] = {}
    for family, sizes in FAMILIES.items():
        models = (family(size, seed) for size in sizes for seed in range(seeds))
        graphs = (bmsdp.qubo(Q, offset=offset) for Q, offset in models)
        objectives[family.__name__] = [objective(graph) for graph in graphs]
    return objectives


def tabu_objectives(seeds: int) -> dict[str, list[float]]:
    """The same for a second of dwave-samplers' tabu search."""
    import dimod
    from dwave.samplers import TabuSampler

    def objective(Q: np.ndarray, offset: float) -> float:
        sample = TabuSampler().sample(dimod.BQM(Q, "BINARY"), timeout=1000, seed=0).first.sample
        x = np.array([sample[i] for i in range(len(Q))])
        return float(x @ Q @ x + offset)

    return {
        family.__name__: [objective(*family(size, seed)) for size in sizes for seed in range(seeds)]
        for family, sizes in FAMILIES.items()
    }


def race_seconds(targets: dict[str, float], threads: int, seeds: int) -> dict[str, list[float]]:
    """When the search, with no start, reaches each graph's target. It is not told the target."""
    warm_up()
    seconds: dict[str, list[float]] = {name: [] for name in targets}
    for name, target in targets.items():
        C = bmsdp.load(name).weights
        total = C.sum()
        for seed in range(seeds):
            begin = time.perf_counter()
            reached = LONGEST_RACE
            for sides in search(C, None, seed=seed, seconds=LONGEST_RACE, threads=threads):
                elapsed = time.perf_counter() - begin
                if (total - sides @ (C @ sides.astype(float))) / 4 >= target:
                    reached = elapsed
                    break
            seconds[name].append(reached)
            for thread in set(threading.enumerate()) - {threading.current_thread()}:
                thread.join()
    return seconds


def python(checkout: Path, *arguments: str, **variables: str) -> bytes:
    """The output of Python with the package of `checkout`, and our scripts."""
    path = os.pathsep.join([str(checkout), str(CHECKOUT)])
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"} | variables
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout


def call(checkout: Path, function: Callable[..., Any], *arguments: object) -> Any:
    """A function of this file, with the package of `checkout`."""
    code = f"import json, scripts.beside as b; print(json.dumps(b.{function.__name__}(*{arguments!r})))"
    return json.loads(python(checkout, "-c", code))


def measure_first(earlier: Path, seeds: int) -> Entry:
    def seconds(checkout: Path, run: str) -> float:
        with tempfile.TemporaryDirectory() as empty:
            begin = time.perf_counter()
            python(checkout, "-m", "bmsdp", "solve", *run.split(), NUMBA_CACHE_DIR=empty)
            return time.perf_counter() - begin

    return {run: [seconds(earlier, run), seconds(CHECKOUT, run)] for run in FIRST_RUNS}


def report_first(entry: Entry) -> None:
    print("| `bmsdp solve` | earlier, s | now, s | share |\n|---|--:|--:|--:|")
    for run in FIRST_RUNS:
        earlier, now = entry[run]
        print(f"| `{run}` | {earlier:.1f} | {now:.1f} | {now / earlier:.2f} |")


def measure_penalties(earlier: Path, seeds: int) -> Entry:
    return {
        "tabu": tabu_objectives(seeds),
        "earlier": call(earlier, penalty_objectives, seeds),
        "now": call(CHECKOUT, penalty_objectives, seeds),
    }


def report_penalties(entry: Entry) -> None:
    print("| mean objective, the less the better | dwave-samplers | earlier | now |\n|---|--:|--:|--:|")
    for family in entry["now"]:
        means = (f"{fmean(entry[who][family]):.6g}" for who in ("tabu", "earlier", "now"))
        print(f"| {family} | {' | '.join(means)} |")


def measure_dense(earlier: Path, seeds: int) -> Entry:
    from .cuts import COMPLETE, Instance, run_dwave

    with tempfile.TemporaryDirectory() as folder:
        instance = Instance(COMPLETE, Path(folder), Path(folder))
        dwave = run_dwave(instance, 10)
        file = str(instance.file)
        before, now = (
            call(each, race_seconds, {file: dwave["cut"]}, 1, seeds) for each in (earlier, CHECKOUT)
        )
    return {"dwave": dwave, "earlier": before[file], "now": now[file]}


def report_dense(entry: Entry) -> None:
    theirs = entry["dwave"]["seconds"]
    print(f"dwave-samplers' annealer cuts {entry['dwave']['cut']} in {theirs:.1f} s.")
    for who in ("earlier", "now"):
        ours = median(entry[who])
        print(f"{who.capitalize()}: a median of {ours:.3f} s, which is {theirs / ours:.1f} times sooner.")


def measure_threads(earlier: Path, seeds: int) -> Entry:
    peers = Journal(CHECKOUT / "results/search/peers.jsonl").newest("graph")
    targets = {entry["graph"]: entry["dwave"]["cut"] for entry in peers}
    return {
        who: [call(checkout, race_seconds, targets, threads, seeds) for threads in (1, 2)]
        for who, checkout in (("earlier", earlier), ("now", CHECKOUT))
    }


def report_threads(entry: Entry) -> None:
    print("| geometric mean | one thread, ms | two threads, ms | gain |\n|---|--:|--:|--:|")
    for who in ("earlier", "now"):
        one, two = (geometric_mean(map(geometric_mean, times.values())) for times in entry[who])
        print(f"| {who} | {1000 * one:.0f} | {1000 * two:.0f} | {one / two:.2f} |")


# For each part: how to measure it, how to print it, and its default number of seeds.
PARTS = {
    "first": (measure_first, report_first, 1),
    "penalties": (measure_penalties, report_penalties, 1),
    "dense": (measure_dense, report_dense, 7),
    "threads": (measure_threads, report_threads, 7),
}


def main() -> None:
    """Measure what has no record for this code, and print."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("earlier", type=Path, metavar="DIR", help="a checkout of 4372fbd")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, help="default: 1 for each size of a QUBO, and 7 for a race")
    parser.add_argument("--records", type=Path, default=CHECKOUT / "results/search/beside.jsonl")
    arguments = parser.parse_args()
    earlier = arguments.earlier.resolve()
    if not (earlier / "bmsdp").is_dir():
        parser.error(f"{earlier} is not a checkout of bmsdp")
    journal = Journal(arguments.records)
    code = {"code": checksum(CHECKOUT / "bmsdp"), "earlier_code": checksum(earlier / "bmsdp")}
    for part in arguments.parts:
        measure, report, seeds = PARTS[part]
        seeds = arguments.seeds or seeds
        report(journal.measured({"part": part, "seeds": seeds} | code, partial(measure, earlier, seeds)))
        print(flush=True)


if __name__ == "__main__":
    main()
