"""The paper's solvers under both checkouts: processor time, steps and proved gap."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import bmsdp
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import certify, warm_up
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.version import VERSION

from ..commands import CHECKOUT
from ..journal import Entry, Journal
from .checkouts import call

SOLVERS = ("rtr", "rtr-inc", "sdplr", "hrvw")
# A random graph, a torus and a planar graph, of 800 and of 5,000 nodes.
GRAPHS = ("G1", "G11", "G14", "G55", "G57", "G58")
# Graphs of this many nodes and more make up nearly all of the table's time.
LARGE = 5000
# A run is repeated until the repeats have taken this long together.
REPEAT_SECONDS = 2.0
MOST_REPEATS = 5


def version() -> str:
    return VERSION


def run(name: str, graph: str) -> Entry:
    """A run with the table's seed, on one thread and with no time limit. The judge is not timed."""
    C = bmsdp.load(graph).weights
    solver = registry.find(name).load()
    options = Options()
    warm_up(solver, options)
    seconds: list[float] = []
    while len(seconds) < MOST_REPEATS and sum(seconds) < REPEAT_SECONDS:
        started = time.process_time()
        solution = solver.solve(C, options)
        seconds.append(time.process_time() - started)
    return {
        "nodes": C.shape[0],
        "seconds": median(seconds),
        "steps": solution.iterations,
        "status": solution.status,
        "gap": certify(C, solution.point, options).gap,
    }


def measure(journal: Journal, checkouts: Sequence[Path], names: Sequence[str], graphs: Sequence[str]) -> None:
    """A run is retired by a new version, as in the table. An edit alone would cost hours."""
    versions = {checkout: call(checkout, version) for checkout in checkouts}
    for name in names:
        for graph in graphs:
            for checkout in checkouts:
                key = {"solver": name, "graph": graph, "version": versions[checkout]}
                journal.measured(key, partial(call, checkout, run, name, graph))


def report(journal: Journal, earlier: Path) -> None:
    """A table for each solver, with every graph that has a record for this version."""
    runs = {
        (entry["solver"], entry["graph"], entry["version"]): entry
        for entry in journal.newest("solver", "graph", "version")
    }
    old_version = call(earlier, version)
    new_version = call(CHECKOUT, version)
    for name in SOLVERS:
        print(f"| `{name}` | nodes | earlier, s | now, s | ratio ", end="")
        print("| earlier steps | steps | earlier gap | gap |\n|---|" + "--:|" * 8)
        ratios = []
        graphs = {graph for solver, graph, of in runs if (solver, of) == (name, new_version)}
        for graph in sorted(graphs, key=lambda graph: (len(graph), graph)):
            now = runs[name, graph, new_version]
            before = runs.get((name, graph, old_version))
            print(f"| {graph} | {now['nodes']:,} | {' | '.join(_cells(before, now))} |")
            if before and now["nodes"] >= LARGE:
                ratios.append(before["seconds"] / now["seconds"])
        if ratios:
            print(f"\nThe geometric mean from {LARGE:,} nodes on is {geometric_mean(ratios):.2f}.")
        print()


def _cells(before: Entry | None, now: Entry) -> list[str]:
    def pair(field: str, form: str) -> list[str]:
        return [format(before[field], form) if before else "", format(now[field], form)]

    ratio = f"{before['seconds'] / now['seconds']:.1f}" if before else ""
    return [*pair("seconds", ".3g"), ratio, *pair("steps", ","), *pair("gap", ".0e")]
