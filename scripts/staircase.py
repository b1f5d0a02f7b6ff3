"""How steady `staircase` is over seeds, and what a second thread gains. Prints Markdown."""

import argparse
import time
from statistics import median

from scipy.sparse import csr_array

import bmsdp
from bmsdp.io.load import expand
from bmsdp.sdp import staircase
from bmsdp.sdp.solvers.protocol import Options, Status


def seconds(C: csr_array, options: Options) -> float:
    """The time to the solver's own proof of the tolerance."""
    started = time.perf_counter()
    solution = staircase.solve(C, options)
    if solution.status is not Status.CONVERGED:
        raise SystemExit(f"{options} ended as {solution.status}: {solution.message}")
    return time.perf_counter() - started


def over_seeds(specs: list[str], tol: float, repeats: int) -> None:
    """The total of the graphs' median times, and the seeds furthest above their graph's median."""
    total = 0.0
    ratios = []
    for spec in specs:
        C = bmsdp.load(spec).weights
        times = [seconds(C, Options(tol, seed=seed)) for seed in range(repeats)]
        total += median(times)
        ratios.append((max(times) / median(times), spec))
    worst = ", ".join(f"{spec} {ratio:.1f}" for ratio, spec in sorted(ratios, reverse=True)[:3])
    print(f"All {len(specs) * repeats} runs converged to {tol:g}. The medians add up to {total:.1f} s.")
    print(f"The slowest seed over the median: {worst}.")


def over_threads(specs: list[str], tol: float, repeats: int) -> None:
    """One thread and two in turn."""
    print("| Graph | Gap | One thread, s | Two threads, s | Ratio |\n|---|--:|--:|--:|--:|")
    for spec in specs:
        C = bmsdp.load(spec).weights
        pairs = [[seconds(C, Options(tol, threads=threads)) for threads in (1, 2)] for _ in range(repeats)]
        one, two = map(median, zip(*pairs, strict=True))
        print(
            f"| `{spec}` | {tol:g} | {one:.3g} | {two:.3g} | {median(a / b for a, b in pairs):.2f} |",
            flush=True,
        )


def main() -> None:
    """Parse and run."""
    experiments = {"seeds": over_seeds, "threads": over_threads}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("graphs", nargs="+", metavar="GRAPH")
    parser.add_argument("--tol", type=float, default=1e-6, help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=5, help="default: %(default)s")
    arguments = parser.parse_args()
    staircase.warm_up(Options())
    try:
        experiments[arguments.experiment](expand(arguments.graphs), arguments.tol, arguments.repeats)
    except ValueError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
