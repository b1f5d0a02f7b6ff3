"""The paper's table of solvers, and the like for heuristics: a few rows for each graph."""

import math
from functools import partial
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import pandas as pd

from bmsdp.benchmark.report import numbers
from bmsdp.benchmark.report.cells import WIDE_GAP, format_gap, solver_cells
from bmsdp.benchmark.report.cuts import heuristic_cells
from bmsdp.benchmark.report.notes import STATED, conditions, early_endings, settings_note
from bmsdp.benchmark.report.numbers import (
    ABSENT,
    counted,
    format_cut,
    format_magnitude,
    format_seconds,
    format_share,
    shown,
)
from bmsdp.benchmark.report.paper import COUNTERPARTS, CREDIT, published
from bmsdp.benchmark.report.runs import BUILT_IN, of_columns
from bmsdp.benchmark.report.tables.sheet import PUBLISHED, Sheet
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES
from bmsdp.problems.gset.catalogue import gset_name
from bmsdp.sdp.solvers.protocol import Status

_SOLVER_METRICS = "cut_bound lambda_min seconds status proof runs converged_runs message settings gap"
_OUTWARD = "Bounds are rounded outward."
_AS_IN_PAPER = "Gset graphs are rounded to nearest, as in the paper, so a bound can be below the proved one."
_EVERY_DIGIT = "The CSV and the records have every digit."
_HEURISTIC_METRICS = (
    "best_cut mean_cut mean_share successes seconds_to_target target target_source runs runs_with_cut "
    "message settings success_rate success_low success_high tts tts_low tts_high"
)
_MODEL_METRICS = " problem variables best_objective mean_objective"
_MEANING = (
    "Mean share: the mean over the target, rounded down. Success: the runs that reached the target. "
    "To target: the time that all runs spent before they reached it or ended, per success. "
    "TTS: the time to reach it with a probability of 99%, by repeating the run. CI: confidence interval."
)
_KINDS = {"qubo": "QUBO", "ising": "Ising"}
_BASES = {
    "optimum": "Optimum: the target is proved optimal.",
    "given": "Given: the target is the user's, and is not checked.",
    "best known": "Best known: the target is the best published cut.",
    "best found": (
        "* Best found: the target is the best that any run here found, and may be far from the optimum. "
        "bench --target optimum tries to prove one."
    ),
}
TOO_FEW = (
    f"~ Too few repeats: with fewer than {ENOUGH_SUCCESSES} successes, TTS is only a rough guide. "
    "Raise --repeat."
)


class _Entry(NamedTuple):
    """One column on one graph: its lines by metric, its figures with every digit, and how a page marks it."""

    lines: dict[str, str]
    figures: dict[str, Any]
    mark: str = ""


def _sheet(
    cells: pd.DataFrame,
    entries: dict[tuple[str, str], _Entry],
    metrics: str,
    headings: dict[str, tuple[str, ...]],
    *texts: Any,
) -> Sheet:
    """A block for each graph, with its description under its name. `metrics` are the rows of the CSV.

    `texts` are its footnote, notes and endings.
    """
    blocks = []
    csv_rows: list[list[object]] = [["graph", "nodes", "edges", "metric", *headings]]
    for first in cells.drop_duplicates("graph").itertuples():
        row = [entries.get((first.graph, column), _Entry({}, {})) for column in headings]
        names = dict.fromkeys(chain(*(each.lines for each in row)))
        pairs = zip_longest([first.graph, *_description(first)], names, fillvalue="")
        blocks.append([[text, name, *(each.lines.get(name, ABSENT) for each in row)] for text, name in pairs])
        for name in metrics.split():
            csv_rows.append(
                [first.graph, first.nodes, first.edges, name, *(each.figures.get(name) for each in row)]
            )
    marks = {key: entry.mark for key, entry in entries.items()}
    return Sheet(["Graph", "Metric"], headings, blocks, csv_rows, marks, *texts)


def _description(cell: Any) -> list[str]:
    target = [f"{cell.basis} {shown(cell.sign * cell.target, format_cut)}"] if hasattr(cell, "target") else []
    if not target or cell.kind == "maxcut":
        return [counted(cell.nodes, "node"), counted(cell.edges, "edge"), *target]
    sense = "maximised" if cell.sign > 0 else "minimised"
    return [counted(cell.variables, "variable"), f"{_KINDS.get(cell.kind, cell.kind)}, {sense}", *target]


def _notes(marks: dict[str, pd.Series], runs: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    """`marks` has the cells to which each note applies."""
    return [*(note for note in marks if marks[note].any()), *conditions(runs), settings_note(runs, cells)]


def _figures(cell: Any) -> dict[str, object]:
    """A cell's figures, with its settings as one text."""
    stated = [f"{name} {cell.settings[name]}" for name in STATED if name in cell.settings]
    clock = ["the program's own clock"] if cell.timed_by == "program" else []
    return cell._asdict() | {"settings": ", ".join([*stated, *clock, cell.cpu])}


def solvers_sheet(runs: pd.DataFrame, paper: bool = False, every_gap: bool = False) -> Sheet:
    """The cut bound, λmin(S) and the time, and the gap where its absence could mislead.

    With `paper`, each published column follows its counterpart, or comes last if that was not run.
    """
    cells = solver_cells(runs)
    is_gap_telling = every_gap | ~cells.method.isin(BUILT_IN["solver"]) | (cells.gap > WIDE_GAP)
    cells = cells.assign(show_gap=is_gap_telling.groupby(cells.graph, observed=True).transform("any"))
    entries = {(cell.graph, cell.column): _solver_entry(cell) for cell in cells.itertuples()}
    headings = list(of_columns(cells, "heading").items())
    notes = _notes(_solver_marks(runs, cells), runs, cells)
    if paper:
        rows = published().merge(cells[["graph", "graph_sha256"]].drop_duplicates())
        notes.append(CREDIT if len(rows) else "The paper has no figures for these graphs, only for the Gset.")
        for row in rows.itertuples():
            lines = _lines(row, row.cut_bound, f"{row.seconds:.1f}")
            entries[row.graph, f"{row.solver} {PUBLISHED}"] = _Entry(lines, row._asdict())
        methods = of_columns(cells, "method")
        for ours, theirs in COUNTERPARTS.items() if len(rows) else ():
            after = [place + 1 for place, (column, _) in enumerate(headings) if methods.get(column) == ours]
            headings.insert(max(after, default=len(headings)), (f"{theirs} {PUBLISHED}", (theirs, PUBLISHED)))
    is_gset = cells.graph_sha256.map(gset_name).notna()
    rounding = [_OUTWARD] * (not is_gset.all()) + [_AS_IN_PAPER] * bool(is_gset.any()) + [_EVERY_DIGIT]
    endings = early_endings(runs, runs.status != Status.CONVERGED, "Runs that did not converge:")
    return _sheet(cells, entries, _SOLVER_METRICS, dict(headings), " ".join(rounding), notes, endings)


def _lines(row: Any, bound: float, time: str, star: str = "") -> dict[str, str]:
    """A Gset graph keeps the paper's rounding, so that the two tables can be compared digit by digit."""
    is_gset = gset_name(row.graph_sha256) is not None
    return {
        "Cut bound": shown(bound, "{:.1f}".format if is_gset else numbers.format_bound) + star,
        "λmin(S)": shown(row.lambda_min, format_magnitude if is_gset else numbers.format_floor) + star,
        "Time [s]": time,
    }


def _solver_entry(cell: Any) -> _Entry:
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
    figures = _figures(cell) | {
        "cut_bound": cell.bound,
        "proof": proof,
        "gap": None if cell.is_dual else cell.gap,
    }
    doubtful = star or cell.converged_runs < cell.runs or pd.isna(cell.solved)
    return _Entry(lines, figures, "best " * cell.best + "flagged" * bool(doubtful))


def _solver_marks(runs: pd.DataFrame, cells: pd.DataFrame) -> dict[str, pd.Series]:
    fewest = cells.runs.min()
    most = cells.runs.max()
    risk = runs.failure_probability.max()
    converged = cells.status == Status.CONVERGED
    bounded = cells.bound.notna()
    is_loose = bounded & ~converged
    chance = f" with probability about {format_magnitude(risk)} at most" if risk > 0 else ""
    in_part = cells.converged_runs.between(1, cells.runs - 1)
    return {
        f"Medians of {most if fewest == most else f'{fewest} to {most}'} runs a cell.": cells.runs > 1,
        "(k/n): k of n runs converged; the others count as infinitely slow.": in_part,
        "Gap: how far the bound may be above the SDP's optimum, as a share of the bound.": cells.show_gap,
        f"(Time) in brackets: the solver stopped with a gap above {WIDE_GAP:.1%}, so it did not solve the "
        "problem in that time.": converged & (cells.gap > WIDE_GAP),
        "A run that stalled or hit a limit still gives a valid bound, but maybe a loose one.": is_loose,
        f"* Not proved: a Lanczos bound, which can be wrong{chance}.": bounded & ~cells.proved,
        "A bound with no gap is from a dual answer. It is measured against the best point of any run on that "
        "graph.": cells.is_dual,
        "A time with no bound is unchecked: that program writes no answer.": converged & ~bounded,
        "scs is CVXPY with SCS, where the paper had CVX with SDPT3.": cells.method == "scs",
    }


def heuristics_sheet(runs: pd.DataFrame) -> Sheet:
    """How good their answers are, and how often and how soon they reach the target."""
    cells = heuristic_cells(runs)
    marks = {text: cells.basis == basis for basis, text in _BASES.items()}
    marks |= {
        TOO_FEW: cells.successes < ENOUGH_SUCCESSES,
        "A run here beat the best known cut. Its record holds the partition.": (
            cells.beats_target & (cells.basis == "best known")
        ),
        "Warning: a run here beat the stored optimum, so that line of targets.jsonl is wrong.": (
            cells.beats_target & (cells.basis == "optimum")
        ),
        "(k/n): only k of n runs gave a cut, and the means are theirs.": (
            cells.runs_with_cut.between(1, cells.runs - 1)
        ),
    }
    has_models = bool((cells.kind != "maxcut").any())
    # A heuristic that yields goes on to its time limit, so that is no fault.
    early = runs.cut.isna() | ~runs.status.isin([Status.FINISHED, Status.TIME_LIMIT])
    entries = {(cell.graph, cell.column): _heuristic_entry(cell) for cell in cells.itertuples()}
    metrics = _HEURISTIC_METRICS + _MODEL_METRICS * has_models
    endings = early_endings(runs, early, "Runs that failed or gave no cut:")
    notes = _notes(marks, runs, cells)
    return _sheet(cells, entries, metrics, of_columns(cells, "heading"), _MEANING, notes, endings)


def _heuristic_entry(cell: Any) -> _Entry:
    quantity = "cut" if cell.kind == "maxcut" else "objective"
    best = cell.sign * cell.best_value
    mean = cell.sign * cell.mean_value
    some = f" ({cell.runs_with_cut}/{cell.runs})" if 0 < cell.runs_with_cut < cell.runs else ""
    star = "*" if cell.basis == "best found" else ""
    lines = {
        f"Best {quantity}": format_cut(best) if cell.runs_with_cut else "no cut",
        f"Mean {quantity}": shown(mean, partial(format_cut, digits=12 if cell.runs == 1 else 7)) + some,
        "Mean share": shown(cell.mean_share, format_share),
        "Success": f"{cell.successes}/{cell.runs}{star}",
        "To target [s]": shown(cell.seconds_to_target, lambda seconds: format_seconds(seconds) + star),
        "TTS [s]": format_tts(cell.tts, cell.successes < ENOUGH_SUCCESSES, star),
        "TTS 95% CI": _tts_interval(cell),
        "Success 95% CI": f"{math.floor(100 * cell.success_low)} to {math.ceil(100 * cell.success_high)}%",
    }
    figures = _figures(cell) | {
        "target": cell.sign * cell.target,
        "target_source": cell.basis,
        "problem": cell.kind,
        "best_objective": best,
        "mean_objective": mean,
    }
    return _Entry(lines, figures, "best " * cell.best + "flagged" * (cell.runs_with_cut < cell.runs))


def format_tts(seconds: float, is_rough: bool, star: str) -> str:
    """With the marks that the notes explain. No success gives no figure."""
    return f"{'~' if is_rough else ''}{format_seconds(seconds)}{star}" if seconds < math.inf else ABSENT


def _tts_interval(cell: Any) -> str:
    if cell.tts_high == math.inf:
        return f"over {format_seconds(cell.tts_low)}"
    return f"{format_seconds(cell.tts_low)} to {format_seconds(cell.tts_high)}"
