"""The solvers' table and the heuristics', from records, in each format."""

from collections.abc import Iterable

from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.report.results import Results, gather
from bmsdp.benchmark.report.runs import Folders
from bmsdp.benchmark.report.tables import formats, latex
from bmsdp.benchmark.report.tables.graphs import heuristics_sheet, solvers_sheet
from bmsdp.benchmark.report.tables.summary import heuristics_summary, solvers_summary


def render_table(
    records: Iterable[Run] | Folders | Results,
    format: str = "text",
    paper: bool = False,
    width: int = 100,
    summary: bool = False,
) -> str:
    """A table with its notes for each kind of record, ending in a newline; empty if there are no records.

    `paper` sets the published figures beside ours, and a `summary` has a row for each solver or heuristic.
    Text fits `width` columns. CSV holds only the first table.
    """
    results = gather(records)
    sheets = []
    if len(runs := results.solvers):
        sheets.append(solvers_summary(runs, results.warning) if summary else solvers_sheet(runs, paper))
    if len(runs := results.heuristics):
        sheets.append(heuristics_summary(runs, results.warning) if summary else heuristics_sheet(runs))
    for sheet in sheets if results.warning and not summary else ():
        sheet.notes.insert(0, f"Warning: {results.warning}")
    if format == "text":
        return "\n".join(formats.render_text(sheet, width) for sheet in sheets)
    if format == "markdown":
        return "\n---\n\n".join(map(formats.render_markdown, sheets))
    if format == "latex":
        return "\n".join(map(latex.floating, sheets)) if summary else latex.longtables(sheets)
    return "".join(map(formats.render_csv, sheets[:1]))
