"""`bmsdp table`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from bmsdp.benchmark.report.text import for_latex
from bmsdp.cli import console, options
from bmsdp.errors import InputError


@click.command("table")
@click.option("--format", type=options.one_of(["text", "markdown", "latex", "csv"]), default="text")
@click.option("--paper", is_flag=True, help="Set the published figures beside ours.")
@click.option("--heuristics", is_flag=True, help="Print only the heuristics' table.")
@click.option(
    "--summary", is_flag=True, help="Print the short table for a paper, with a row for each solver."
)
@options.results
def command(
    paths: list[Path], format: str, paper: bool, heuristics: bool, summary: bool, math: bool, **chosen: Any
) -> None:
    """Print the paper's table from recorded runs.

    For each graph: the cut bound, λmin(S) and the time, with a column for each solver. Heuristics get a table
    of their cuts. DIR is where `bmsdp bench` recorded its runs, results/local by default. Several folders are
    set side by side.
    """
    from bmsdp.benchmark.report.folder import read_folders
    from bmsdp.benchmark.report.results import Selection, gather
    from bmsdp.benchmark.report.tables import render_table

    if summary and paper:
        raise InputError("the published figures are for each graph, so --paper does not go with --summary")
    folders = read_folders(paths)
    selection = Selection.parse(**chosen)
    formulas: dict[str, str] = {}
    if math and format in ("latex", "markdown"):
        selection, formulas = selection.with_stand_ins()
    results = gather(folders, selection)
    if heuristics:
        if not len(results.heuristics):
            cause = (
                "--solvers names no heuristic"
                if selection.names
                else f"no heuristic has run in {', '.join(folders)}"
            )
            raise InputError(f"{cause}; `bmsdp bench --heuristics` runs them")
        results = replace(results, solvers=results.solvers[:0])
    text = render_table(results, format, paper, console.width(), summary)
    for stand_in, formula in formulas.items():
        text = text.replace(for_latex(stand_in) if format == "latex" else stand_in, formula)
    click.echo(text, nl=False)
    if format == "csv" and len(results.solvers) and len(results.heuristics):
        console.note("A CSV file holds one table. This is the solvers'; --heuristics gives the other.")
    said_on_screen = sys.stdout.isatty() and format == "text"
    if results.warning and not said_on_screen:
        console.warn(results.warning)
