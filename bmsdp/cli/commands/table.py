"""`bmsdp table`."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import click

from bmsdp.benchmark.report.text import for_latex
from bmsdp.cli.console import note, warn
from bmsdp.cli.options import DEFAULT_FOLDER
from bmsdp.cli.selecting import selection_options
from bmsdp.errors import InputError


@click.command("table")
@click.argument("paths", metavar="[DIR]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--format",
    type=click.Choice(["text", "markdown", "latex", "csv"], case_sensitive=False),
    default="text",
    show_default=True,
    help="How to write the table.",
)
@click.option("--paper", is_flag=True, help="Set the published figures beside ours.")
@click.option("--heuristics", is_flag=True, help="Print only the heuristics' table.")
@click.option(
    "--summary", is_flag=True, help="Print the short table for a paper, with a row for each solver."
)
@selection_options
def command(
    paths: tuple[Path, ...],
    format: str,
    paper: bool,
    heuristics: bool,
    summary: bool,
    solvers: str | None,
    labels: tuple[str, ...],
    math: bool,
) -> None:
    """Print the paper's table from recorded runs.

    For each graph: the cut bound, λmin(S) and the time, with a column for each solver. Heuristics get a table
    of their cuts. DIR is where `bmsdp bench` recorded its runs, results/local by default. Several folders are
    set side by side.
    """
    from bmsdp.benchmark.report.folder import read_folders
    from bmsdp.benchmark.report.results import gather
    from bmsdp.benchmark.report.selection import Selection
    from bmsdp.benchmark.report.tables import DEFAULT_WIDTH, NARROWEST, render_table
    from bmsdp.benchmark.report.tables.summary import render_summary

    if summary and paper:
        raise InputError("the published figures are for each graph, so --paper does not go with --summary")
    folders = read_folders(paths or [Path(DEFAULT_FOLDER)])
    selection = Selection.parse(solvers, labels)
    formulas: dict[str, str] = {}
    if math and format in ("latex", "markdown"):
        selection, formulas = selection.with_stand_ins()
    results = gather(folders, selection)
    if heuristics:
        if not len(results.heuristics):
            cause = (
                "--solvers names no heuristic" if solvers else f"no heuristic has run in {', '.join(folders)}"
            )
            raise InputError(f"{cause}; `bmsdp bench --heuristics` runs them")
        results = replace(results, solvers=results.solvers[:0])
    width = max(shutil.get_terminal_size((DEFAULT_WIDTH, 24)).columns, NARROWEST)
    text = render_summary(results, format, width) if summary else render_table(results, format, paper, width)
    for stand_in, formula in formulas.items():
        text = text.replace(for_latex(stand_in) if format == "latex" else stand_in, formula)
    click.echo(text, nl=False)
    if format == "csv" and len(results.solvers) and len(results.heuristics):
        note("A CSV file holds one table. This is the solvers'; --heuristics gives the other.")
    said_on_screen = sys.stdout.isatty() and format == "text"
    if results.warning and not said_on_screen:
        warn(results.warning)
