"""Redraw every table and figure of a results folder from its records, without solving."""

from collections.abc import Sequence
from pathlib import Path

import click

from bmsdp.benchmark.records.record import CutRecord, Record, Run
from bmsdp.benchmark.report.folder import read_bounds, read_folders
from bmsdp.benchmark.report.html import PAGE_MARK, render_report
from bmsdp.benchmark.report.tables import render_table
from bmsdp.benchmark.report.tables.values import render_values
from bmsdp.errors import InputError
from bmsdp.system.destinations import check_ours
from bmsdp.system.files import write_atomically

FORMATS = {"md": "markdown", "tex": "latex", "csv": "csv"}
# What each file holds if it is ours.
MARKS = {"values.md": b"| SDP value at least |", ".md": b"| Graph | Metric |", ".html": PAGE_MARK}
MARKS |= {".tex": rb"\bmsdpend", ".csv": b'"graph","nodes","edges","metric"'}


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    """Write table.*, values.md, heuristics.*, report.html and figures/ in DIR, as its records allow."""
    try:
        folders = read_folders([folder], bounds_suffice=True)
        solvers = [run for run in folders[str(folder)] if isinstance(run, Record)]
        heuristics = [run for run in folders[str(folder)] if not isinstance(run, Record)]
        texts = {"values.md": render_values(solvers)} if solvers else {}
        groups: dict[str, Sequence[Run]] = {"table": solvers} if solvers else {}
        if any(isinstance(run, CutRecord) for run in heuristics):
            groups["heuristics"] = heuristics
        for stem, records in groups.items():
            texts |= {f"{stem}.{end}": render_table(records, name) for end, name in FORMATS.items()}
        for name in (*texts, "report.html"):
            check_ours(folder / name, MARKS.get(name) or MARKS[Path(name).suffix])
        for name, text in texts.items():
            write_atomically(folder / name, text.encode())
            click.echo(folder / name)
        render_report(folders, read_bounds(folders)).write(folder / "report.html", folder / "figures", "svg")
        click.echo(folder / "report.html")
    except InputError as error:
        raise click.UsageError(str(error)) from error


if __name__ == "__main__":
    main()
