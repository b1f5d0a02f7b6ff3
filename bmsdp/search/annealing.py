"""Plain simulated annealing of one cut: a benchmark's baseline, and the search of the largest random graphs.

The Metropolis rule accepts a gain when it exceeds T·log(u) for a uniform u, so a table of logarithms stands
in for an exp per move.
"""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, for_kernels
from bmsdp.search.greedy import NOISE, RESERVED_SWEEPS, descend, move, sure_gain
from bmsdp.system.clock import is_past

# Each stretch of nodes reads its thresholds from a random place in the table.
_STRETCH = 256
# The logarithms in the table, which fits the second-level cache.
_TABLE = 1 << 14
# Nodes plus stored weights that one call of the kernel visits: enough to hide the cost of the call.
_CALL_WORK = 2_000_000
# Comparing the cut with the best costs about a sweep, so it waits for this many.
_SWEEPS_PER_LOOK = 16
# Even a tiny graph is given so many temperatures.
_LEAST_STEPS = 50


@bare_kernel
def _sweep(
    C: Sparse, sides: np.ndarray, fields: np.ndarray, logs: np.ndarray, places: np.ndarray, temperature: float
) -> None:
    """One Metropolis sweep per row of `places`."""
    for sweep in range(places.shape[0]):
        for stretch in range(places.shape[1]):
            first = stretch * _STRETCH
            shift = places[sweep, stretch] - first
            for i in range(first, min(first + _STRETCH, len(sides))):
                gain = sides[np.uint64(i)] * fields[np.uint64(i)]
                if gain > temperature * logs[np.uint64(i + shift)]:
                    move(C, i, sides, fields)


def _temperature_range(C: Sparse) -> tuple[float, float]:
    """From about where a cut melts to where all but the lightest edges are frozen.

    A spin glass melts a little below half the root mean square of its fields. The heaviest edge must too.
    """
    starts, _, values = C
    field = math.sqrt(np.einsum("i,i", values, values) / np.count_nonzero(np.diff(starts)))
    light, heaviest = np.quantile(np.abs(values), [0.1, 1.0], overwrite_input=True).tolist()
    return max(0.42 * field, 0.4 * heaviest), max(0.2 * light, NOISE * field)


def anneal(
    C: csr_array,
    start: np.ndarray | None,
    *,
    seed: int = 0,
    seconds: float | None = None,
    deadline: float = math.inf,
    sweeps: int = 1000,
) -> Iterator[np.ndarray]:
    """Better and better sides from one geometric cooling on one thread. The arguments are as for `Search`.

    Without `seconds` it makes `sweeps`, by default as many as is usual for annealing programs.
    """
    begin = time.perf_counter()
    n = C.shape[0]
    rng = np.random.default_rng(seed)
    best = np.ones(n, np.int8) if start is None else start.astype(np.int8)
    yield best.copy()
    if not C.data.any():
        return
    exact = for_kernels(C)
    scaled = *exact[:2], exact[2] / np.abs(C.data).max()
    hot, cold = _temperature_range(scaled)
    sides = best.copy()
    fields = C @ sides.astype(np.float64) / np.abs(C.data).max()
    logs = -rng.standard_exponential(_TABLE + _STRETCH)
    end = math.inf if seconds is None else begin + seconds
    begin = time.perf_counter()
    batch = max(min(_CALL_WORK // (n + C.nnz), sweeps // _LEAST_STEPS), 1)
    done = 0
    progress = 0.0
    while progress < 1:
        places = rng.integers(_TABLE, size=(batch, -(-n // _STRETCH)))
        _sweep(scaled, sides, fields, logs, places, hot * (cold / hot) ** progress)
        done = done + batch
        elapsed = time.perf_counter() - begin
        allowed = min(end, deadline - RESERVED_SWEEPS * elapsed / done) - begin
        if elapsed >= allowed or is_past(deadline):
            progress = 1.0
        else:
            progress = max(done / sweeps if seconds is None else 0, elapsed / allowed)
        if progress < 1 and done % _SWEEPS_PER_LOOK >= batch:
            continue
        found = descend(exact, sides, deadline) if progress >= 1 else sides.copy()
        if sure_gain(exact, best, found) > 0:
            best = found
            yield best.copy()


def warm_up() -> None:
    """Compile the kernels."""
    list(anneal(csr_array(1 - np.eye(3)), None))
