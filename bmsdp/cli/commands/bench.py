"""`bmsdp bench`: run solvers or heuristics on graphs, store every record, and print the table."""

from typing import Any

import click

import bmsdp
from bmsdp.arguments import DEFAULT_FOLDER
from bmsdp.cli import console, options
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.sdp.solvers.registry import BUILT_IN


@click.command("bench")
@click.argument("specs", metavar="GRAPH...", nargs=-1, required=True)
@click.option(
    "--solvers",
    metavar="A,B",
    help="Names from `bmsdp solvers`, FILE.py:FUNCTION or FILE.toml:NAME, with any keywords: rtr[rank=8].  "
    f"[default: {','.join(BUILT_IN)}; none with --heuristics]",
)
@click.option("--heuristics", metavar="A,B", help="The same, for heuristics.")
@click.option(
    "--out",
    type=click.Path(file_okay=False),
    default=DEFAULT_FOLDER,
    metavar="DIR",
    help="Records are appended to DIR/runs.jsonl, and for heuristics to DIR/cuts.jsonl.",
)
@options.time_limit(
    help="Seconds for one run.  [default: 1800 for a solver, 120 for scs, 10 for a heuristic]"
)
@options.memory_limit
@options.tol(default=1e-9)
@options.proof
@options.threads
@click.option("--jobs", type=options.COUNT, default=1, metavar="N", help="Runs at once.")
@click.option(
    "--repeat", type=options.COUNT, default=1, metavar="N", help="Runs of each pair, with successive seeds."
)
@options.seed
@click.option("--force", is_flag=True, help="Run again what is stored already. Nothing is deleted.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--plan", is_flag=True, help="Print what would run and how long it may take, and stop.")
@click.option("--trace", is_flag=True, help="Prove each solver's gap as it goes, off its clock.")
@click.option(
    "--target",
    metavar="best-known|optimum|V",
    help="What a heuristic must reach to succeed. A run ends at a proved optimum.  "
    "[default: the last that was given for DIR, or else best-known]",
)
@options.budget(help="Seconds to prove one graph's optimum, for --target optimum.  [default: 60]")
@options.reading
def command(specs: tuple[str, ...], reading: options.Reading, **flags: Any) -> None:
    """Benchmark solvers of the SDP, or heuristics for the cut, and print the table.

    GRAPH is a Gset name (G14), a range (G1..G81), a file, or a generated graph such as torus:8x8:1 or
    sk:40:1..20, whose last field is a seed or a range of seeds.

    Stored runs are reused, so the same command goes on where it stopped. Every bound is proved and
    every cut scored again. A run that overruns its time limit by 5 s plus half the limit is killed.
    """
    from bmsdp.cli.progress import BenchProgress, print_table

    progress = BenchProgress()
    try:
        with console.status(progress.describe):
            bmsdp.bench(specs, progress=progress, **flags, **reading)
    except KeyboardInterrupt:
        if bench := progress.bench:
            print_table(bench)
            stored = f"{len(bench.records)} of {len(bench.tasks)} runs are stored"
            console.note(f"{stored}. The same command goes on from here.")
        raise
    if flags["plan"] or not (bench := progress.bench):
        return
    print_table(bench)
    total = len(bench.tasks)
    if failed := sum(record.status is Status.FAILED for record in bench.records.values()):
        console.note(f"{failed} of {total} runs failed. A failure is stored too; --force runs it again.")
    if lost := total - len(bench.records):
        console.note(f"The cluster lost {lost} of {total} runs. The same command runs those again.")
    if failed or lost:
        raise SystemExit(1)
