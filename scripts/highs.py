"""Time HiGHS's MILP, through SciPy, on tori. Prints Markdown.

There is a variable for each edge, with the odd-cycle inequalities of every square. A whole solution of those
may wind around the torus, so each node has a side too, tied to its edges.
"""

import argparse
import itertools
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, csr_array, triu

import bmsdp
from bmsdp.io.load import expand


def _edges(C: csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    upper = triu(C, format="coo")
    return upper.row, upper.col, upper.data


def _short_cycles(C: csr_array) -> list[list[int]]:
    """As lists of variables: each edge with its two sides, and each square."""
    n = C.shape[0]
    u, v, _ = _edges(C)
    edge = {frozenset(ends): n + k for k, ends in enumerate(zip(u.tolist(), v.tolist(), strict=True))}
    near = [set(C.indices[C.indptr[i] : C.indptr[i + 1]].tolist()) for i in range(n)]
    cycles = [[*ends, k] for ends, k in edge.items()]
    for i in range(n):
        for j, k in itertools.combinations([other for other in near[i] if other > i], 2):
            for far in (other for other in near[j] & near[k] if other > i):
                cycles.append([edge[frozenset(ends)] for ends in ((i, j), (j, far), (far, k), (k, i))])
    return cycles


def solve(C: csr_array, seconds: float) -> tuple[float | None, float | None, float]:
    """Its cut, its bound and its time, without that of building the model."""
    n = C.shape[0]
    _, _, weights = _edges(C)
    entries = []
    limits: list[int] = []
    for cycle in _short_cycles(C):
        for signs in itertools.product((1, -1), repeat=len(cycle)):
            if signs.count(1) % 2:
                entries += [(sign, len(limits), k) for sign, k in zip(signs, cycle, strict=True)]
                limits.append(signs.count(1) - 1)
    values, rows, columns = zip(*entries, strict=True)
    upper = np.ones(n + len(weights))
    upper[0] = 0  # A cut weighs the same as its mirror, so the first node stays on one side.
    started = time.perf_counter()
    found = milp(
        np.append(np.zeros(n), -weights),
        integrality=1,
        bounds=Bounds(0, upper),
        constraints=LinearConstraint(coo_array((values, (rows, columns))), ub=limits),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    cut, bound = (None if value is None else -value for value in (found.fun, found.mip_dual_bound))
    return cut, bound, time.perf_counter() - started


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", metavar="GRAPH")
    parser.add_argument("--seconds", type=float, default=60.0, help="default: %(default)s")
    arguments = parser.parse_args()
    print("| graph | cut | bound | seconds |\n|---|--:|--:|--:|")
    for spec in expand(arguments.graphs):
        cells = ("" if x is None else f"{x:.1f}" for x in solve(bmsdp.load(spec).weights, arguments.seconds))
        print(f"| {spec} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
