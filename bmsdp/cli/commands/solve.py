"""`bmsdp solve`: a cut, a bound on every cut, and a certificate, for one input."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

import click

from bmsdp.arguments import MOST_OPTIMA
from bmsdp.benchmark.report.plots import plot_format
from bmsdp.cli import console, options
from bmsdp.cli.loading import load_graph, load_partitions, reading_options
from bmsdp.errors import InputError
from bmsdp.io.options import Reading
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.system.destinations import check_destinations, is_standard_output
from bmsdp.system.signals import TERMINATING, requesting_stop

if TYPE_CHECKING:
    from bmsdp.pipeline.outcome import Outcome
    from bmsdp.pipeline.solve import Solve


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
@click.option(
    "--budget",
    type=options.POSITIVE,
    metavar="S",
    help="Seconds for the whole solve, once the input is read.",
)
@click.option(
    "--search",
    type=options.NON_NEGATIVE,
    metavar="SECONDS",
    help="Improve the cut for this long.  [default: a brief search that repeats exactly]",
)
@click.option("--start", "start_path", metavar="CUTFILE", help="Continue from this partition.")
@click.option("--cut", metavar="FILE", help="Write each label with its side or value.")
@click.option("--certificate", metavar="FILE", help="Write the proof for `bmsdp verify`, or go on from it.")
@click.option("--force", is_flag=True, help="Start afresh, and replace whatever --certificate names.")
@click.option("--plot", metavar="FILE", help="Draw cut and bound against time, as .svg, .png or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the run's record as JSON.")
@click.option(
    "--solver",
    default="staircase",
    show_default=True,
    metavar="NAME",
    help="One that `bmsdp solvers` lists, or FILE.py:FUNCTION.",
)
@options.tol(1e-6)
@options.time_limit()
@click.option(
    "--proof",
    type=click.Choice(["auto", *map(str, Proof)]),
    default="auto",
    show_default=True,
    help="Cholesky proves the bound. Auto takes the probabilistic Lanczos bound where that will not fit.",
)
@options.memory_limit
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Hand subtrees of --exact to this Dask scheduler.")
@options.seed
@reading_options()
def command(
    spec: str, reading: Reading, start_path: str | None, as_json: bool, proof: str, **chosen: Any
) -> None:
    """Find a good cut, and an upper bound on every cut. INPUT is a graph, a QUBO or an Ising model.

    Ctrl-C, SIGTERM, SIGUSR1 and SIGHUP end it early with the best so far.
    """
    paths = {
        f"--{name}": path for name in ("cut", "certificate", "plot") if (path := chosen.pop(name)) is not None
    }
    piped = _check_outputs(paths, as_json, spec, chosen["solver"], start_path)
    registry.find(chosen["solver"])
    settings = {name: chosen.pop(name) for name in ("tol", "time_limit", "threads", "seed", "memory_bytes")}
    solve = None
    stage = "reading"
    with console.status(lambda: _progress(solve) if solve else stage), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
        graph = load_graph(spec, reading)
        console.announce_compiling()

        from bmsdp.cli import findings, outputs, summary
        from bmsdp.pipeline.solve import Request, Solve
        from bmsdp.pipeline.warm_up import on_other_cores

        starts = () if start_path is None else load_partitions(graph, start_path, None, reading.ignore).sides
        given = Options(**settings, proof=None if proof == "auto" else Proof(proof))
        request = Request(options=given, starts=starts, certificate=paths.get("--certificate"), **chosen)
        stage = "compiling, or checking the certificate" if request.certificate else "compiling"
        with on_other_cores(request, graph.nodes):
            solve = Solve(graph, request)
            for note in solve.notes:
                console.note(f"Note: {note}")
            with requesting_stop(solve.budget.stop_request, also=TERMINATING):
                with outputs.saving_cuts(solve, paths.get("--cut")):
                    failure = _run(solve)
                outcome = solve.outcome()
                solve.tracker.phase = "writing"
                unwritten = outputs.write(solve, outcome, paths) if outcome else {}

    lines = [*findings.input_lines(graph), summary.solver_line(solve)]
    if outcome:
        _warn_of_weakness(solve, outcome)
        if outcome.sides is None and (skipped := [flag for flag in paths if flag != "--certificate"]):
            console.note(f"Note: there is no solution, so nothing is written for {' and '.join(skipped)}")
        lines += summary.outcome_lines(solve, outcome, None if "--cut" in unwritten else paths.get("--cut"))
    else:
        nothing = ", so no file is written" if paths else ""
        console.warn(f"there is no cut and no bound{nothing}: {solve.relaxation.message}")
    click.echo(outputs.as_json(solve, outcome) if as_json else findings.render(lines), err=piped)
    if unwritten:
        raise InputError("; ".join(unwritten.values()))
    if failure or solve.budget.was_interrupted:
        raise failure or KeyboardInterrupt
    if outcome is None:
        raise SystemExit(1)


def _check_outputs(paths: dict[str, str], as_json: bool, spec: str, solver: str, start: str | None) -> bool:
    """Refuse what would lose work. Returns whether a file goes to standard output."""
    check_destinations(paths, {"the graph": spec, "the solver": solver.rpartition(":")[0], "--start": start})
    if "--plot" in paths:
        plot_format(paths["--plot"])
    if spec == start == "-":
        raise InputError("the input and --start cannot share standard input")
    piped = [flag for flag, path in paths.items() if is_standard_output(path)]
    if len(claims := [*piped, "--json"] if as_json else piped) > 1:
        raise InputError(f"{' and '.join(claims)} cannot share standard output: write to a file")
    return bool(piped)


def _run(solve: Solve) -> BaseException | None:
    """What ended the solve early, if anything. It is reported last, so that it costs no result."""
    try:
        solve.run()
    except (KeyboardInterrupt, MemoryError, InputError) as error:
        return error
    return None


def _progress(solve: Solve) -> str:
    from bmsdp.cli.summary import progress_line

    step = solve.tracker.now()
    if solve.budget.stop_request.is_set():
        step = step._replace(phase="stopping (Ctrl-C again to stop at once)")
    return progress_line(solve.graph, step)


def _warn_of_weakness(solve: Solve, outcome: Outcome) -> None:
    if solve.relaxation.status != Status.CONVERGED and not (outcome.optimal or outcome.infeasible):
        holds = "holds" if outcome.certificate.failure_probability is None else "very probably holds"
        console.warn(
            f"{solve.solver.source.name} did not converge. The bound {holds}, but is looser than it could be."
        )
    if outcome.failure_probability is not None:
        cause = "the Cholesky factor does not fit in the memory"
        if solve.budget.end < math.inf:
            cause += " or the time"
        if solve.request.options.proof is Proof.LANCZOS:
            cause = "--proof is lanczos"
        console.warn(f"{cause}, so the bound is probabilistic and not a proof.")
