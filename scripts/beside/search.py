"""The search for a cut under both checkouts, and beside dwave-samplers."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

import numpy as np

import bmsdp
from bmsdp.search.search import search, warm_up

from ..commands import CHECKOUT
from ..journal import Entry, Journal
from ..penalty_qubos import assignment, bisection, knapsack, partition, portfolio, tour
from .checkouts import call

# For each family, sizes that give about 150, 300 and 500 variables.
FAMILIES = {
    partition: (150, 300, 500),
    bisection: (150, 300, 500),
    portfolio: (150, 300, 500),
    knapsack: (150, 300, 480),
    tour: (13, 17, 22),
    assignment: (13, 17, 22),
}
# The relaxation is cut short after so many seconds. On some of these models, that of 4372fbd never ends.
RELAXATION_SECONDS = 2.0
# A search that has not reached its target after so many seconds counts with this time.
LONGEST_RACE = 5.0
# Objectives that differ by less than this share are level.
LEVEL = 1e-9
# The machine's own gain from a second thread is the median of so many trials, as it varies.
TRIALS = 15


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


def race(C: Any, target: float, threads: int, seed: int) -> float:
    """When the search, with no start, reaches the target. It is not told the target."""
    total = C.sum()
    begin = time.perf_counter()
    for sides in search(C, None, seed=seed, seconds=LONGEST_RACE, threads=threads):
        elapsed = time.perf_counter() - begin
        if (total - sides @ (C @ sides.astype(float))) / 4 >= target:
            return elapsed
    return LONGEST_RACE


def race_seconds(targets: dict[str, float], seeds: int) -> list[dict[str, list[float]]]:
    """The races on one thread, and those on two. They take turns, since a machine's speed drifts."""
    warm_up()
    seconds: list[dict[str, list[float]]] = [{name: [] for name in targets} for _ in range(2)]
    for name, target in targets.items():
        C = bmsdp.load(name).weights
        for seed, threads in product(range(seeds), (1, 2)):
            seconds[threads - 1][name].append(race(C, target, threads, seed))
            for thread in set(threading.enumerate()) - {threading.current_thread()}:
                thread.join()
    return seconds


def measure_penalties(earlier: Path, seeds: int) -> Entry:
    return {
        "tabu": tabu_objectives(seeds),
        "earlier": call(earlier, penalty_objectives, seeds),
        "now": call(CHECKOUT, penalty_objectives, seeds),
    }


def report_penalties(entry: Entry) -> None:
    """The mean objectives, the less the better, and on how many models ours beats theirs."""
    print("| family | dwave-samplers | earlier | now | better | level | worse |\n|---|" + "--:|" * 6)
    for family in entry["now"]:
        means = (f"{fmean(entry[who][family]):.6g}" for who in ("tabu", "earlier", "now"))
        pairs = zip(entry["now"][family], entry["tabu"][family], strict=True)
        unequal = [ours < theirs for ours, theirs in pairs if not math.isclose(ours, theirs, rel_tol=LEVEL)]
        level = len(entry["now"][family]) - len(unequal)
        print(f"| {family} | {' | '.join(means)} | {sum(unequal)} | {level} | {unequal.count(False)} |")


def machine_gain() -> float:
    """The gain of two threads that sweep cuts of their own. It is far below 2 where they share a core."""
    from bmsdp.search.cooling import Annealer
    from bmsdp.search.packed import edges_of, random_cuts  # The earlier checkout has no such module.

    edges = edges_of(bmsdp.load("G58").weights)
    rng = np.random.default_rng(0)
    both = [Annealer(edges).replicas(random_cuts(edges.nodes, rng)) for _ in range(2)]

    def seconds(threads: int) -> float:
        begin = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda replicas: replicas.sweep(np.full(2000, 0.2), np.uint64(0)), both))
        return time.perf_counter() - begin

    return median(seconds(1) / seconds(2) for _ in range(TRIALS))


def measure_threads(earlier: Path, seeds: int) -> Entry:
    peers = Journal(CHECKOUT / "results/search/peers.jsonl").newest("graph")
    targets = {entry["graph"]: entry["dwave"]["cut"] for entry in peers}
    return {"machine_gain": machine_gain()} | {
        who: call(checkout, race_seconds, targets, seeds)
        for who, checkout in (("earlier", earlier), ("now", CHECKOUT))
    }


def report_threads(entry: Entry) -> None:
    print("| geometric mean | one thread, ms | two threads, ms | gain |\n|---|--:|--:|--:|")
    for who in ("earlier", "now"):
        one, two = (geometric_mean(map(geometric_mean, times.values())) for times in entry[who])
        print(f"| {who} | {1000 * one:.0f} | {1000 * two:.0f} | {one / two:.2f} |")
    print(f"\nTwo threads that share no work gain {entry['machine_gain']:.2f} on this machine.")
