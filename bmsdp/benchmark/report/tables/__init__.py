"""The solvers' table and the heuristics', from records, in each format."""

from collections.abc import Iterable

from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.report.cells import solver_cells
from bmsdp.benchmark.report.cuts import heuristic_cells
from bmsdp.benchmark.report.results import Results, gather
from bmsdp.benchmark.report.runs import Folders
from bmsdp.benchmark.report.tables.formats import render_csv, render_markdown, render_text
from bmsdp.benchmark.report.tables.heuristics import heuristics_sheet
from bmsdp.benchmark.report.tables.latex import render_latex
from bmsdp.benchmark.report.tables.solvers import solvers_sheet
from bmsdp.errors import InputError

# In characters, where there is no terminal to ask.
DEFAULT_WIDTH = 100
# Below this width not even one column of figures fits.
NARROWEST = 40


def render_table(
    records: Iterable[Run] | Folders | Results,
    format: str = "text",
    paper: bool = False,
    width: int = DEFAULT_WIDTH,
) -> str:
    """A table with its notes for each kind of record, ending in a newline; empty if there are no records.

    `paper` sets the published figures beside ours. Text fits `width` columns. CSV holds only the first table.
    """
    if format not in ("text", "markdown", "latex", "csv"):
        raise InputError(f"unknown table format {format!r}; the formats are text, markdown, latex, csv")
    results = records if isinstance(records, Results) else gather(records)
    sheets = []
    if len(runs := results.solvers):
        sheets.append(solvers_sheet(runs, solver_cells(runs), paper))
    if len(runs := results.heuristics):
        sheets.append(heuristics_sheet(runs, heuristic_cells(runs)))
    if not sheets:
        return ""
    if results.warning:
        for sheet in sheets:
            sheet.notes.insert(0, f"Warning: {results.warning}")
    if format == "text":
        return "\n".join(render_text(sheet, max(width, NARROWEST)) for sheet in sheets)
    if format == "markdown":
        return "\n---\n\n".join(map(render_markdown, sheets))
    return render_latex(sheets) if format == "latex" else render_csv(sheets[0])
