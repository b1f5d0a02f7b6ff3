"""`bmsdp report`."""

import os
from pathlib import Path
from typing import Any

import click

from bmsdp.benchmark.report.numbers import counted
from bmsdp.benchmark.report.plots import FORMATS
from bmsdp.cli import console, options
from bmsdp.errors import InputError
from bmsdp.system.destinations import check_destinations, check_ours, is_standard_output

# Whoever gives --out one of these endings wants a figure or a table, and would get a file that nothing opens.
_NOT_A_PAGE = (*FORMATS, "eps", "ps", "jpg", "jpeg", "gif", "tif", "tiff", "pgf", "tex", "md", "csv")


@click.command("report")
@click.option(
    "--out", metavar="FILE", help="The page.  [default: DIR/report.html; ./report.html for several]"
)
@click.option(
    "--figures",
    type=options.one_of(FORMATS),
    help="Write the figures in this format, in figures/ beside the page. PDF and PNG fit one column of an "
    "article.  [default: svg, with one DIR and no --out]",
)
@options.results
def command(paths: list[Path], out: str | None, figures: str | None, math: bool, **chosen: Any) -> None:
    """Write an HTML report of recorded runs, and its figures.

    DIR is where `bmsdp bench` recorded its runs, results/local by default. Several folders are set side by
    side. The page needs no other file.
    """
    from bmsdp.benchmark.records.record import CutRecord, Record, TargetRecord
    from bmsdp.benchmark.report.folder import BOUNDS_FILE, read_bounds, read_folders
    from bmsdp.benchmark.report.html import PAGE_MARK, render_report
    from bmsdp.benchmark.report.results import Selection, gather

    if out is not None and Path(out).suffix[1:].lower() in _NOT_A_PAGE:
        raise InputError(
            f"--out names the HTML page, which cannot be {out}. For figures, give --figures pdf, png or svg; "
            "for tables, use `bmsdp table`"
        )
    folders = read_folders(paths, bounds_suffice=True)
    is_own_folder = out is None and len(folders) == 1
    if out is None:
        out = os.path.join(*folders, "report.html") if is_own_folder else "report.html"
        check_ours(out, PAGE_MARK)
    names = Record.FILE_NAME, CutRecord.FILE_NAME, TargetRecord.FILE_NAME, BOUNDS_FILE
    inputs = [os.path.join(folder, name) for folder in folders for name in names]
    check_destinations({"--out": out}, {f"the results in {path}": path for path in inputs})
    selection = Selection.parse(**chosen)
    results = gather(folders, selection)
    if results.warning:
        console.warn(results.warning)
    report = render_report(results, read_bounds(folders))
    beside = Path("figures") if is_standard_output(out) else Path(out).with_name("figures")
    formulas = selection.formulas() if math else ()
    report.write(out, beside, figures or ("svg" if is_own_folder else None), formulas)
    if figures:
        console.note(f"{counted(len(report.charts), 'figure')} in {beside}")
    if not is_standard_output(out):
        console.note(out, err=False)
