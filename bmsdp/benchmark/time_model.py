"""How long one of our solvers is likely to take on a graph, on this machine.

The logarithm of the time is linear in `features`. `time_model.csv` has a row of coefficients for each solver,
and scripts/fit_times.py writes it. Times are counted in units of `probe_seconds`, so they follow the machine.
"""

import csv
import math
import time
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bmsdp.problems.graph import Graph

FILE = Path(__file__).with_name("time_model.csv")
# The columns of the file, beside the solver's name and its `judge_share`: the time that it takes to judge one
# of its points, over the time of its run.
FEATURES = ("constant", "log_nodes", "log_degree", "degree_spread", "is_regular", "is_spin_glass")
# The degrees of the graphs in the fit vary by no more than this share of their mean.
_WIDEST_SPREAD = 1.4
# The least of this many timings is seldom disturbed.
_PROBE_REPEATS = 5


def features(graph: Graph) -> np.ndarray:
    """In the order of `FEATURES`.

    Hubs make the problem ill-conditioned. So does a regular graph with weights of both signs, which is mostly
    a spin glass on a lattice.
    """
    degrees = np.diff(graph.weights.indptr)
    mean = max(float(degrees.mean()), 1.0)
    spread = min(float(degrees.std()) / mean, _WIDEST_SPREAD)
    is_regular = spread == 0.0
    is_spin_glass = is_regular and graph.weights.data.min(initial=0) < 0 < graph.weights.data.max(initial=0)
    return np.array([1.0, math.log(graph.nodes), math.log(mean), spread, is_regular, is_spin_glass])


def solver_seconds(solver: str, graph: Graph) -> float:
    """With no time limit."""
    row = coefficients()[solver]
    return probe_seconds() * math.exp(np.dot([row[name] for name in FEATURES], features(graph)))


@cache
def probe_seconds() -> float:
    """The geometric mean of the processor's times for a matrix product and for a pass over memory."""
    matrix = np.ones((400, 400))
    vector = np.ones(4_000_000)
    products = []
    passes = []
    with threadpool_limits(1):
        for _ in range(_PROBE_REPEATS):
            started = time.thread_time()
            np.dot(matrix, matrix)
            between = time.thread_time()
            np.negative(vector, out=vector)
            products.append(between - started)
            passes.append(time.thread_time() - between)
    return math.sqrt(min(products) * min(passes))


@cache
def coefficients() -> dict[str, dict[str, float]]:
    """The file's rows, by solver."""
    rows = csv.DictReader(FILE.read_text(encoding="ascii").splitlines())
    return {row["solver"]: {name: float(row[name]) for name in (*FEATURES, "judge_share")} for row in rows}
