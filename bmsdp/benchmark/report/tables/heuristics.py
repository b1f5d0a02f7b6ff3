"""The heuristics' table: how good their answers are, and how often and how soon they reach the target."""

import math
from functools import partial
from typing import Any

import pandas as pd

from bmsdp.benchmark.report.cuts import Basis, heuristic_cells
from bmsdp.benchmark.report.notes import conditions, early_endings, figures_of, settings_note
from bmsdp.benchmark.report.numbers import ABSENT, counted, format_cut, format_seconds, format_share, shown
from bmsdp.benchmark.report.tables.sheet import Entry, Sheet, by_graph
from bmsdp.benchmark.report.tts import ENOUGH_SUCCESSES
from bmsdp.sdp.solvers.protocol import Status

_CSV_ROWS = (
    "best_cut mean_cut mean_share successes seconds_to_target target target_source runs runs_with_cut "
    "message settings success_rate success_low success_high tts tts_low tts_high"
)
_CSV_ROWS_OF_MODELS = "problem variables best_objective mean_objective"
_MEANING = (
    "Mean share: the mean over the target, rounded down. Success: the runs that reached the target. "
    "To target: the time that all runs spent before they reached it or ended, per success. "
    "TTS: the time to reach it with a probability of 99%, by repeating the run. CI: confidence interval."
)
_KINDS = {"qubo": "QUBO", "ising": "Ising"}
_BASES = {
    Basis.OPTIMUM: "Optimum: the target is proved optimal.",
    Basis.GIVEN: "Given: the target is the user's, and is not checked.",
    Basis.BEST_KNOWN: "Best known: the target is the best published cut.",
    Basis.BEST_FOUND: (
        "* Best found: the target is the best that any run here found, and may be far from the optimum. "
        "bench --target optimum tries to prove one."
    ),
}
TOO_FEW = (
    f"~ Too few repeats: with fewer than {ENOUGH_SUCCESSES} successes, TTS is only a rough guide. "
    "Raise --repeat."
)


def heuristics_sheet(runs: pd.DataFrame) -> Sheet:
    cells = heuristic_cells(runs)
    notes = {text: cells.basis == basis for basis, text in _BASES.items()}
    notes |= {
        TOO_FEW: cells.successes < ENOUGH_SUCCESSES,
        "A run here beat the best known cut. Its record holds the partition.": (
            cells.beats_target & (cells.basis == Basis.BEST_KNOWN)
        ),
        "Warning: a run here beat the stored optimum, so that line of targets.jsonl is wrong.": (
            cells.beats_target & (cells.basis == Basis.OPTIMUM)
        ),
        "(k/n): only k of n runs gave a cut, and the means are theirs.": (
            cells.runs_with_cut.between(1, cells.runs - 1)
        ),
    }
    has_models = (cells.kind != "maxcut").any()
    # A heuristic that yields goes on to its time limit, so that is no fault.
    early = runs.cut.isna() | ~runs.status.isin([Status.FINISHED, Status.TIME_LIMIT])
    return by_graph(
        {cell.graph: _description(cell) for cell in cells.itertuples()},
        cells.groupby("column", observed=True).heading.first().to_dict(),
        {(cell.graph, cell.column): _entry(cell) for cell in cells.itertuples()},
        [*_CSV_ROWS.split(), *(_CSV_ROWS_OF_MODELS.split() if has_models else [])],
        notes=[*(note for note in notes if notes[note].any()), *conditions(runs), settings_note(runs, cells)],
        footnote=_MEANING,
        endings_title="Runs that failed or gave no cut",
        endings=early_endings(runs, early),
    )


def _description(cell: Any) -> list[str]:
    """The lines under the graph's name."""
    target = f"{cell.basis} {shown(cell.sign * cell.target, format_cut)}"
    if cell.kind == "maxcut":
        return [counted(cell.nodes, "node"), counted(cell.edges, "edge"), target]
    sense = "maximised" if cell.sign > 0 else "minimised"
    return [counted(cell.variables, "variable"), f"{_KINDS.get(cell.kind, cell.kind)}, {sense}", target]


def _entry(cell: Any) -> Entry:
    quantity = "cut" if cell.kind == "maxcut" else "objective"
    best = cell.sign * cell.best_value
    mean = cell.sign * cell.mean_value
    some = f" ({cell.runs_with_cut}/{cell.runs})" if 0 < cell.runs_with_cut < cell.runs else ""
    star = "*" if cell.basis == Basis.BEST_FOUND else ""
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
    figures = figures_of(cell) | {
        "target": cell.sign * cell.target,
        "target_source": cell.basis,
        "problem": cell.kind,
        "best_objective": best,
        "mean_objective": mean,
    }
    return Entry(lines, figures, "best " * cell.best + "flagged" * (cell.runs_with_cut < cell.runs))


def format_tts(seconds: float, is_rough: bool, star: str) -> str:
    """With the marks that the notes explain. No success gives no figure."""
    return f"{'~' if is_rough else ''}{format_seconds(seconds)}{star}" if seconds < math.inf else ABSENT


def _tts_interval(cell: Any) -> str:
    if cell.tts_high == math.inf:
        return f"over {format_seconds(cell.tts_low)}"
    return f"{format_seconds(cell.tts_low)} to {format_seconds(cell.tts_high)}"
