"""Time the Cholesky test, and print Markdown. Graphs that results/cholesky.jsonl has are not run again."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

import bmsdp
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.ordering.choice import operations, warm_up
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.system.machine import MB

from .commands import Journal

GRAPHS = (
    *("complete:20", "complete:100", "complete:2000", "G1", "G14", "G22", "G35", "G81"),
    *("random:30000:90000", "torus:316x316", "torus:1000x1000"),
)


def seconds(work: Callable[[], object]) -> float:
    """The fastest call in a second."""
    times: list[float] = []
    while sum(times) < 1:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def weights(graph: str) -> csr_array:
    """Of a graph, or of complete:N."""
    kind, _, nodes = graph.partition(":")
    return csr_array(1 - np.eye(int(nodes))) if kind == "complete" else bmsdp.load(graph).weights


def measure(graph: str) -> dict[str, Any]:
    """The times of a test that passes."""
    A = weights(graph)
    cholesky = Cholesky(A, frugal=True)
    diagonal = 1.0001 * abs(A).sum(axis=1) + 1e-6
    record: dict[str, Any] = {"operations": operations(cholesky.pattern)}
    record["memory_mb"] = 8 * cholesky.workspace / MB
    record["analysis"] = seconds(lambda: Cholesky(A, frugal=True))
    record["one_thread"] = seconds(lambda: cholesky.factor(diagonal) and cholesky.margins())
    record["two_threads"] = seconds(lambda: cholesky.factor(diagonal, threads=2) and cholesky.margins())
    if graph.startswith("complete:"):
        identity = np.eye(len(diagonal), order="F")
        with blas_threads(1):
            record["dpotrf"] = seconds(lambda: lapack.dpotrf(identity, lower=1, overwrite_a=1, clean=0))
    return record


def row(record: dict[str, Any]) -> str:
    """A line of the table."""
    one = record["one_thread"]
    giga = record["operations"] / 1e9
    numbers = (
        1e3 * record["analysis"],
        1e3 * one,
        giga / one,
        one / record["two_threads"],
        record["memory_mb"],
    )
    cells = [f"{float(f'{number:.3g}'):g}" for number in numbers]
    if "dpotrf" in record:
        cells[2] += f" ({giga / record['dpotrf']:.3g})"
    return f"| `{record['graph']}` | {' | '.join(cells)} |"


@click.command(help=__doc__)
@click.argument("graphs", nargs=-1)
@click.option("--records", type=click.Path(dir_okay=False, path_type=Path), default="results/cholesky.jsonl")
def main(graphs: tuple[str, ...], records: Path) -> None:
    """Measure what is missing, and print all that is recorded."""
    journal = Journal(records)
    warm_up()
    Cholesky(weights("complete:2")).factor(np.full(2, 2.0))
    for graph in graphs or GRAPHS:
        journal.measured({"graph": Path(graph).stem}, partial(measure, graph))
    print("| Graph | Analysis, ms | Factor and margins, ms | GFlop/s (`dpotrf`) | Gain of two threads | MB |")
    print("|---|--:|--:|--:|--:|--:|", *map(row, journal.newest("graph")), sep="\n")


if __name__ == "__main__":
    main()
