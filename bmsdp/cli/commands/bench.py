"""`bmsdp bench`: run solvers or heuristics on graphs, store every record, and print the table."""

from __future__ import annotations

import math
import os
import shutil
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bmsdp.cli import console, options
from bmsdp.cli.loading import load_graph, reading_options
from bmsdp.errors import InputError
from bmsdp.io.options import Reading
from bmsdp.sdp.solvers import keywords, registry
from bmsdp.sdp.solvers.protocol import Options, Status

if TYPE_CHECKING:
    from bmsdp.benchmark.executor import Executor
    from bmsdp.benchmark.plan import Task
    from bmsdp.benchmark.records.record import Run
    from bmsdp.cli.planning import Targets
    from bmsdp.cli.progress import BenchProgress
    from bmsdp.problems.graph import Graph

# A solver ends when it has converged, but a heuristic may use all the time that it is given.
DEFAULT_TIME_LIMITS = {"solver": 600.0, "heuristic": 10.0}
# Seconds to prove one graph's optimum: enough for most that have up to about a hundred nodes.
DEFAULT_BUDGET = 60.0


def _target(_: click.Context, __: click.Parameter, text: str | None) -> str | float | None:
    if text is None or text.lower() in ("best-known", "optimum"):
        return text and text.lower()
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise click.BadParameter(f"{text!r} is not best-known, optimum or a finite number.")


@click.command("bench")
@click.argument("specs", metavar="GRAPH...", nargs=-1, required=True)
@click.option(
    "--solvers",
    metavar="A,B",
    help="Names from `bmsdp solvers`, or FILE.py:FUNCTION for your own, with any keywords: rtr[rank=8].  "
    f"[default: {','.join(registry.BUILT_IN)}; none with --heuristics]",
)
@click.option(
    "--heuristics",
    metavar="A,B",
    help="hyperplanes, annealing, search, or a FILE.py:FUNCTION that returns or yields partitions.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=options.DEFAULT_FOLDER,
    show_default=True,
    metavar="DIR",
    help="Records are appended to DIR/runs.jsonl, and for heuristics to DIR/cuts.jsonl.",
)
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    metavar="S",
    help="Seconds for one run.  [default: {solver:g} for a solver, {heuristic:g} for a heuristic]".format(
        **DEFAULT_TIME_LIMITS
    ),
)
@options.memory_limit
@options.tol(1e-9)
@options.threads
@click.option(
    "--jobs", type=click.IntRange(min=1), default=1, show_default=True, metavar="N", help="Runs at once."
)
@click.option(
    "--repeat",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="Runs of each pair, with successive seeds.",
)
@options.seed
@click.option("--force", is_flag=True, help="Run again what is stored already. Nothing is deleted.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option(
    "--plan", "only_plan", is_flag=True, help="Print what would run and how long it may take, and stop."
)
@click.option("--trace", is_flag=True, help="Prove each solver's gap as it goes, off its clock.")
@click.option(
    "--target",
    callback=_target,
    metavar="best-known|optimum|V",
    help="What a heuristic must reach to succeed. A run ends at a proved optimum.  "
    "[default: the last that was given for DIR, or else best-known]",
)
@click.option(
    "--budget",
    type=options.POSITIVE,
    metavar="S",
    help=f"Seconds to prove one graph's optimum, for --target optimum.  [default: {DEFAULT_BUDGET:g}]",
)
@reading_options()
def command(
    specs: tuple[str, ...],
    solvers: str | None,
    heuristics: str | None,
    out: Path,
    time_limit: float | None,
    memory_bytes: int | None,
    tol: float,
    threads: int,
    jobs: int,
    repeat: int,
    seed: int,
    force: bool,
    scheduler: str | None,
    only_plan: bool,
    trace: bool,
    target: str | float | None,
    budget: float | None,
    reading: Reading,
) -> None:
    """Benchmark solvers of the SDP, or heuristics for the cut, and print the table.

    GRAPH is a Gset name (G14), a range (G1..G81), a file, or a generated graph such as torus:8x8:1 or
    sk:40:1..20, whose last field is a seed or a range of seeds.

    Stored runs are reused, so the same command goes on where it stopped. Every bound is proved and
    every cut scored again. A run that overruns its time limit by 5 s plus half the limit is killed.
    """
    if os.name != "posix":
        raise InputError("bench needs Linux or macOS to enforce its limits; on Windows, use WSL")

    from bmsdp.benchmark.forecast import Forecast
    from bmsdp.benchmark.plan import plan, reusable
    from bmsdp.benchmark.records import store
    from bmsdp.benchmark.records.record import RECORDS
    from bmsdp.cli.planning import Targets, plan_lines
    from bmsdp.cli.progress import BenchProgress

    sources = _sources(solvers, heuristics)
    if trace and "solver" not in sources:
        raise InputError("--trace is for solvers; a heuristic's improvements are always recorded")
    if target is not None and "heuristic" not in sources:
        raise InputError("--target is for heuristics, so give --heuristics too")
    if budget is not None and target != "optimum":
        raise InputError("--budget is the time to prove an optimum, so give --target optimum too")
    graphs = _load_graphs(specs, reading)
    stored = [record for role in sources for record in store.read(out, RECORDS[role])]
    first = Options(tol=tol, threads=threads, seed=seed, memory_bytes=memory_bytes)
    targets = Targets(graphs if "heuristic" in sources else [], target, budget or DEFAULT_BUDGET, out)

    progress = BenchProgress()
    with closing(_executor(scheduler, jobs, threads, progress)) as executor:
        machines = executor.machines()
        tasks: list[Task] = []
        for role, chosen in sources.items():
            limited = replace(first, time_limit=time_limit or DEFAULT_TIME_LIMITS[role])
            planned = plan(graphs, chosen, limited, repeat, executor.plugin_settings)
            tasks += [replace(task, traced=trace and role == "solver") for task in planned]
        records = {} if force else reusable(tasks, stored, machines)
        pending = {position: task for position, task in enumerate(tasks) if position not in records}
        forecast = Forecast(pending, machines, jobs if scheduler is None else len(machines))
        forecast.learn((tasks[position], record) for position, record in records.items())
        for line in [*plan_lines(tasks, pending, forecast, out), *targets.plan_lines()]:
            (click.echo if only_plan else console.note)(line)
        if only_plan:
            return
        try:
            for role in sources if pending else ():
                store.prepare(out, RECORDS[role])
            targets.settle(first)
            queue = {position: targets.given_to(task) for position, task in forecast.cheapest_first().items()}
            with progress.showing(len(records), len(tasks), forecast):
                for position, record in executor.execute(queue):
                    store.append(out, record)
                    records[position] = record
                    forecast.finished(position, record)
                    progress.finished(record)
        except KeyboardInterrupt:
            executor.close()
            _print_table(tasks, records, targets)
            console.note(
                f"{len(records)} of {len(tasks)} runs are stored. The same command goes on from here."
            )
            raise

    _print_table(tasks, records, targets)
    failed = sum(record.status is Status.FAILED for record in records.values())
    if failed:
        console.note(f"{failed} of {len(tasks)} runs failed. A failure is stored too; --force runs it again.")
    if lost := len(tasks) - len(records):
        console.note(f"The cluster lost {lost} of {len(tasks)} runs. The same command runs those again.")
    if failed or lost:
        raise SystemExit(1)


def _print_table(tasks: list[Task], records: dict[int, Run], targets: Targets) -> None:
    from bmsdp.benchmark.report.tables import DEFAULT_WIDTH, render_table

    # A stored run may have met the same graph under another name.
    shown = [replace(records[position], graph=tasks[position].graph.name) for position in sorted(records)]
    width = shutil.get_terminal_size((DEFAULT_WIDTH, 24)).columns
    click.echo(render_table([*shown, *targets.records.values()], width=width), nl=False)


def _sources(solvers: str | None, heuristics: str | None) -> dict[str, list[registry.Source]]:
    """What is to run, by role."""
    from bmsdp.benchmark.baselines import HEURISTICS

    if solvers is None and heuristics is None:
        solvers = ",".join(registry.BUILT_IN)
    sources = {}
    for known, names, other in (
        (registry.SOLVERS, solvers, HEURISTICS),
        (HEURISTICS, heuristics, registry.SOLVERS),
    ):
        if names is None:
            continue
        listed = keywords.split_at_commas(names)
        if not listed:
            raise InputError(f"--{known.role}s names no {known.role}; `bmsdp solvers` lists them")
        theirs = {each.name for each in other.known()} - {each.name for each in known.known()}
        if astray := [name for name in listed if name.partition("[")[0] in theirs]:
            raise InputError(f"{astray[0]} is a {other.role}, not a {known.role}: give it to --{other.role}s")
        sources[known.role] = known.find_all(listed)
    return sources


def _load_graphs(specs: tuple[str, ...], reading: Reading) -> list[Graph]:
    """All of them now, so that a bad one is reported before any run; and each content once."""
    from bmsdp.io.load import expand

    graphs: dict[str, Graph] = {}
    for graph in (load_graph(spec, reading) for spec in dict.fromkeys(expand(specs))):
        if (first := graphs.setdefault(graph.sha256, graph)).name != graph.name:
            console.note(f"{graph.name} is the same graph as {first.name}, and is run once.")
    return list(graphs.values())


def _executor(scheduler: str | None, jobs: int, threads: int, progress: BenchProgress) -> Executor:
    from bmsdp.benchmark.executor import LocalExecutor
    from bmsdp.benchmark.workers.cluster import ClusterExecutor
    from bmsdp.system.machine import usable_cores

    if scheduler is None:
        if jobs * threads > usable_cores():
            console.warn(
                f"{jobs * threads} threads will share {usable_cores()} cores, so times will be too long."
            )
        return LocalExecutor(jobs, progress)
    if jobs > 1:
        raise InputError("--jobs is for local runs; a cluster does one run per thread of its workers")
    return ClusterExecutor(scheduler, console.note)
