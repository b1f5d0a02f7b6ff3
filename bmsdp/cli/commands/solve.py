"""`bmsdp solve`: a cut, a bound on every cut, and a certificate, for one input."""

from typing import Any

import click

from bmsdp.arguments import MOST_OPTIMA
from bmsdp.benchmark.report.plots import plot_format
from bmsdp.cli import console, options
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.destinations import check_destinations, is_standard_output


@click.command("solve")
@click.argument("spec", metavar="INPUT")
@click.option("--tighten", is_flag=True, help="Lower the bound with inequalities, until they stop paying.")
@click.option("--exact", is_flag=True, help="Go on, by branching too, until the cut is proved optimal.")
@click.option(
    "--optima",
    type=click.IntRange(1, MOST_OPTIMA),
    metavar="N",
    help="List up to N optimal solutions. This implies --exact.",
)
@options.budget(help="Seconds for the whole solve, once the input is read.")
@click.option(
    "--search",
    type=options.NON_NEGATIVE,
    metavar="SECONDS",
    help="Improve the cut for this long.  [default: a brief search that repeats exactly]",
)
@click.option("--start", metavar="CUTFILE", help="Continue from this partition.")
@click.option("--cut", metavar="FILE", help="Write each label with its side or value.")
@click.option("--certificate", metavar="FILE", help="Write the proof for `bmsdp verify`, or go on from it.")
@click.option("--force", is_flag=True, help="Start afresh, and replace whatever --certificate names.")
@click.option("--plot", metavar="FILE", help="Draw cut and bound against time, as .svg, .png or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the run's record as JSON.")
@click.option(
    "--solver",
    default="staircase",
    metavar="NAME",
    help="One that `bmsdp solvers` lists, or FILE.py:FUNCTION.",
)
@options.tol(default=1e-6)
@options.time_limit(help="Seconds after which the SDP's solver returns the point that it has.")
@options.proof
@options.memory_limit
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Hand subtrees of --exact to this Dask scheduler.")
@options.seed
@options.reading
def command(spec: str, reading: options.Reading, start: str | None, as_json: bool, **flags: Any) -> None:
    """Find a good cut, and an upper bound on every cut. INPUT is a graph, a QUBO or an Ising model.

    Ctrl-C, SIGTERM, SIGUSR1 and SIGHUP end it early with the best so far.
    """
    paths = {
        f"--{name}": path for name in ("cut", "certificate", "plot") if (path := flags.pop(name)) is not None
    }
    check_destinations(
        paths, {"the graph": spec, "the solver": flags["solver"].rpartition(":")[0], "--start": start}
    )
    if "--plot" in paths:
        plot_format(paths["--plot"])
    if spec == start == "-":
        raise InputError("the input and --start cannot share standard input")
    piped = [flag for flag, path in paths.items() if is_standard_output(path)]
    if len(claims := [*piped, "--json"] if as_json else piped) > 1:
        raise InputError(f"{' and '.join(claims)} cannot share standard output: write to a file")
    registry.find(flags["solver"])
    graph = options.load_graph(spec, reading)
    console.announce_compiling()

    from bmsdp.cli.solving import Request, run

    if start is not None:
        flags["starts"] = options.load_partitions(graph, start, None, reading).sides
    settings = {
        name: flags.pop(name) for name in ("tol", "time_limit", "threads", "seed", "memory_limit", "proof")
    }
    request = Request(options=Options.checked(**settings), certificate=paths.get("--certificate"), **flags)
    run(graph, request, paths, as_json, is_piped=bool(piped))
