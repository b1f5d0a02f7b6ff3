"""Time the sweep and the Hessian product beside this machine's measured limits, and print Markdown."""

import re
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy.sparse import csr_array

import bmsdp
from bmsdp.numerics.kernels.colouring import colour_order, permuted
from bmsdp.numerics.kernels.flat import add_and_dot
from bmsdp.numerics.kernels.rows import as_rows, for_kernels, zero_rows, zeros_like
from bmsdp.numerics.kernels.simd import fma, load, total
from bmsdp.numerics.kernels.team import Team
from bmsdp.numerics.manifolds.spheres import projected_product, random_point
from bmsdp.sdp.staircase.sweeps import sweep_for
from bmsdp.system.machine import cpu_model

IN_CACHE = [("G1", 16), ("G11", 16), ("G22", 32), ("G63", 32), ("G81", 32)]
IN_MEMORY = [
    ("torus:316x316", 32),
    ("torus:1000x1000", 32),
    ("random:100000:300000", 32),
    ("random:1000000:3000000", 32),
]
# Vector operations on each block of a row, beside one for each of its entries.
SWEEP_OPERATIONS = 6
HESSIAN_OPERATIONS = 4


@numba.njit
def _multiply_adds(x: np.ndarray, rounds: int) -> float:
    """Eight independent chains, which is enough to fill the processor's pipelines."""
    a = load(x, 0)
    b = load(x, 8)
    c = load(x, 16)
    d = load(x, 24)
    e = load(x, 32)
    f = load(x, 40)
    g = load(x, 48)
    h = load(x, 56)
    y = load(x, 64)
    for _ in range(rounds):
        a = fma(y, y, a)
        b = fma(y, y, b)
        c = fma(y, y, c)
        d = fma(y, y, d)
        e = fma(y, y, e)
        f = fma(y, y, f)
        g = fma(y, y, g)
        h = fma(y, y, h)
    return total(a + b + c + d + e + f + g + h)


def seconds(work: Callable[[], object]) -> float:
    """The fastest call in a third of a second, and of three at the least."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < 0.3:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def arithmetic_limit() -> float:
    """Multiply-adds of whole blocks in a second."""
    x = np.zeros(72)
    return 8e6 / seconds(lambda: _multiply_adds(x, 10**6))


def memory_limit() -> float:
    """Bytes in a second, reading two arrays and writing one."""
    x = zero_rows(4 * 10**6, 8)
    y = zero_rows(4 * 10**6, 8)
    x[:] = 1.0
    return 3 * x.nbytes / seconds(lambda: add_and_dot(y, 0.5, x, y))


def time_kernels(spec: str, rank: int) -> tuple[csr_array, np.ndarray, float, float]:
    """The matrix, a point, and the seconds of a single-precision sweep and a double-precision product."""
    weights = bmsdp.load(spec).weights
    order, colour_starts = colour_order(weights)
    C = permuted(weights, order)
    n = len(order)
    Y = random_point(n, rank, np.random.default_rng(0))
    team = Team(C, colour_starts, 1)
    rows = for_kernels(C, np.float32)
    single = as_rows(Y, np.float32)
    betas = np.full(max(1, 10**5 // n), 0.999)
    swept = seconds(lambda: team.run(sweep_for(single), betas, single, rows)) / len(betas)
    arguments = for_kernels(C), np.ones(n), Y, as_rows(Y), zeros_like(Y), np.empty(n)
    return C, Y, swept, seconds(lambda: projected_product(*arguments))


def vector_instructions(kernel: Any) -> str:
    """Count the x86 multiply-adds in a fresh compilation; cached code cannot be read."""
    fresh = numba.njit(kernel.signatures[0], error_model="numpy")(kernel.py_func)
    code = fresh.inspect_asm(fresh.signatures[0])
    kinds = {"512-bit": r"p[sd]\s.*%zmm", "256-bit": r"p[sd]\s.*%ymm", "scalar": r"s[sd]\s"}
    counts = {name: len(re.findall(r"vfn?m(?:add|sub)\d+" + form, code)) for name, form in kinds.items()}
    return ", ".join(f"{count} {name}" for name, count in counts.items())


def main() -> None:
    """Measure and print."""
    arithmetic = arithmetic_limit()
    memory = memory_limit()
    print(
        f"{cpu_model()}: {16 * arithmetic / 1e9:.0f} GFlop/s in double precision, {memory / 1e9:.0f} GB/s.\n"
    )
    print("| Graph | Rank | Limit | Sweep, ns a row | Share | Hessian product, ns a row | Share |")
    print("|---|--:|---|--:|--:|--:|--:|")
    for spec, rank in IN_CACHE + IN_MEMORY:
        C, Y, swept, multiplied = time_kernels(spec, rank)
        n = len(Y)
        blocks = rank // 8
        if (spec, rank) in IN_CACHE:
            limit = "arithmetic"
            least_sweep = (C.nnz + SWEEP_OPERATIONS * n) * blocks / 2 / arithmetic
            least_product = (C.nnz + HESSIAN_OPERATIONS * n) * blocks / arithmetic
        else:  # Each array passes once, which no order of a random graph's rows can achieve.
            limit = "memory"
            least_sweep = (Y.nbytes + 8 * C.nnz + 8 * n) / memory
            least_product = (3 * Y.nbytes + 12 * C.nnz + 24 * n) / memory
        pairs = (swept, least_sweep), (multiplied, least_product)
        cells = " | ".join(f"{taken / n * 1e9:.0f} | {least / taken:.0%}" for taken, least in pairs)
        print(f"| `{spec}` | {rank} | {limit} | {cells} |", flush=True)
    sweep = sweep_for(zero_rows(1, 32, np.float32))
    print(f"\nMultiply-adds in the sweep's machine code: {vector_instructions(sweep)}.")
    print(f"In the Hessian product's: {vector_instructions(projected_product)}.")


if __name__ == "__main__":
    main()
