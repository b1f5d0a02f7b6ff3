"""The paper's table: the cut bound, λmin(S) and the time, and the gap where its absence could mislead."""

from typing import Any

import pandas as pd

from bmsdp.benchmark.report import numbers
from bmsdp.benchmark.report.cells import WIDE_GAP, format_gap, solver_cells
from bmsdp.benchmark.report.notes import conditions, early_endings, figures_of, settings_note
from bmsdp.benchmark.report.numbers import ABSENT, counted, format_magnitude, format_seconds, shown
from bmsdp.benchmark.report.paper import COUNTERPARTS, CREDIT, published
from bmsdp.benchmark.report.tables.sheet import PUBLISHED, Entry, Sheet, by_graph
from bmsdp.problems.gset.catalogue import gset_name
from bmsdp.sdp.solvers.protocol import Status

_CSV_ROWS = "cut_bound lambda_min seconds status proof runs converged_runs message settings gap"
_OUTWARD = "Bounds are rounded outward."
_AS_IN_PAPER = "Gset graphs are rounded to nearest, as in the paper, so a bound can be below the proved one."
_EVERY_DIGIT = "The CSV and the records have every digit."


def solvers_sheet(runs: pd.DataFrame, paper: bool = False, every_gap: bool = False) -> Sheet:
    """With `paper`, each published column follows its counterpart, or comes last if that was not run."""
    cells = solver_cells(runs)
    is_gap_telling = every_gap | ~cells.built_in | (cells.gap > WIDE_GAP)
    cells = cells.assign(show_gap=is_gap_telling.groupby(cells.graph, observed=True).transform("any"))
    graphs = cells.groupby("graph", observed=True)[["graph_sha256", "nodes", "edges"]].first()
    entries = {(cell.graph, cell.column): _entry(cell) for cell in cells.itertuples()}
    headings = list(cells.groupby("column", observed=True).heading.first().items())
    notes = [*_marks(runs, cells), *conditions(runs), settings_note(runs, cells)]
    if paper:
        rows = published().merge(graphs.reset_index())
        notes.append(
            CREDIT if len(rows) else "The paper has no figures for these graphs: none is in the Gset."
        )
        entries |= {(row.graph, f"{row.solver} {PUBLISHED}"): _published(row) for row in rows.itertuples()}
        methods = dict(zip(cells.column, cells.method, strict=True))
        for ours, theirs in COUNTERPARTS.items() if len(rows) else ():
            after = [place + 1 for place, (column, _) in enumerate(headings) if methods.get(column) == ours]
            headings.insert(max(after, default=len(headings)), (f"{theirs} {PUBLISHED}", (theirs, PUBLISHED)))
    is_gset = graphs.graph_sha256.map(gset_name).notna()
    rounding = [_OUTWARD] * (not is_gset.all()) + [_AS_IN_PAPER] * bool(is_gset.any()) + [_EVERY_DIGIT]
    return by_graph(
        {row.Index: [counted(row.nodes, "node"), counted(row.edges, "edge")] for row in graphs.itertuples()},
        dict(headings),
        entries,
        _CSV_ROWS.split(),
        notes=notes,
        footnote=" ".join(rounding),
        endings_title="Runs that did not converge",
        endings=early_endings(runs, runs.status != Status.CONVERGED),
    )


def _lines(row: Any, bound: float, time: str, star: str = "") -> dict[str, str]:
    """A Gset graph keeps the paper's rounding, so that the two tables can be compared digit by digit."""
    is_gset = gset_name(row.graph_sha256) is not None
    return {
        "Cut bound": shown(bound, "{:.1f}".format if is_gset else numbers.format_bound) + star,
        "λmin(S)": shown(row.lambda_min, format_magnitude if is_gset else numbers.format_floor) + star,
        "Time [s]": time,
    }


def _published(row: Any) -> Entry:
    return Entry(_lines(row, row.cut_bound, f"{row.seconds:.1f}"), row._asdict())


def _entry(cell: Any) -> Entry:
    time = shown(cell.seconds, format_seconds)
    if cell.status != Status.CONVERGED:
        time = cell.status.replace("_", " ")
    elif cell.gap > WIDE_GAP:
        time = f"({time})"
    if 0 < cell.converged_runs < cell.runs:
        time += f" ({cell.converged_runs}/{cell.runs})"
    proof = None if pd.isna(cell.bound) else "cholesky" if cell.proved else "lanczos"
    star = "*" if proof == "lanczos" else ""
    lines = _lines(cell, cell.bound, time, star)
    if cell.show_gap:
        lines["Gap"] = ABSENT if cell.is_dual else shown(cell.gap, format_gap) + star
    figures = (
        figures_of(cell) | {"cut_bound": cell.bound, "proof": proof} | ({"gap": None} if cell.is_dual else {})
    )
    doubtful = star or cell.converged_runs < cell.runs or pd.isna(cell.solved)
    return Entry(lines, figures, "best " * cell.best + "flagged" * bool(doubtful))


def _marks(runs: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    fewest = cells.runs.min()
    most = cells.runs.max()
    risk = runs.failure_probability.max()
    converged = cells.status == Status.CONVERGED
    bounded = cells.bound.notna()
    chance = f" with probability about {format_magnitude(risk)} at most" if risk > 0 else ""
    notes = {
        f"Medians of {most if fewest == most else f'{fewest} to {most}'} runs a cell.": cells.runs > 1,
        "(k/n): k of n runs converged; the others count as infinitely slow.": cells.converged_runs.between(
            1, cells.runs - 1
        ),
        "Gap: how far the bound may be above the SDP's optimum, as a share of the bound.": cells.show_gap,
        f"(Time) in brackets: the solver stopped with a gap above {WIDE_GAP:.1%}, so it did not solve the "
        "problem in that time.": converged & (cells.gap > WIDE_GAP),
        "A run that stalled or hit a limit still gives a valid bound, but maybe a loose one.": bounded
        & ~converged,
        f"* Not proved: a Lanczos bound, which can be wrong{chance}.": bounded & ~cells.proved,
        "A bound with no gap is from a dual answer. It is measured against the best point of any run on that "
        "graph.": cells.is_dual,
        "A time with no bound is of a program that writes no answer, so nothing of it is checked.": converged
        & ~bounded,
        "scs is CVXPY with SCS, where the paper had CVX with SDPT3.": cells.method == "scs",
    }
    return [note for note, applies in notes.items() if applies.any()]
