"""`table --summary`: the short table that a paper prints, with a row for each solver or heuristic."""

import math
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import pandas as pd
from rich.cells import cell_len

from bmsdp.errors import InputError
from bmsdp.report.cells import ACCURACIES, solver_cells
from bmsdp.report.cuts import heuristic_cells
from bmsdp.report.notes import different_limits, time_basis, versions_note
from bmsdp.report.numbers import counted, format_magnitude, format_seconds, format_share
from bmsdp.report.results import Results
from bmsdp.report.runs import shared
from bmsdp.report.summary import penalty_seconds, summarise_heuristics, summarise_solvers
from bmsdp.report.tables.formats import csv_text, pipe_table
from bmsdp.report.tables.heuristics import format_tts
from bmsdp.report.tables.latex import latex_figure
from bmsdp.report.tables.sheet import ABSENT, shown
from bmsdp.report.text import for_latex, for_markdown
from bmsdp.report.tts import ENOUGH_SUCCESSES

# A longer name would push the figures out of a column of a two-column article, and is wrapped.
_LONGEST_UNWRAPPED = 14
# The share of that column's width that the figures leave to a wrapped name.
_NAME_WIDTH = 0.31


@dataclass(frozen=True)
class Metric:
    """A column of the summary. Neighbours with the same `group` stand under one heading."""

    group: str
    title: str
    key: str  # Its heading in the CSV.
    values: pd.Series
    texts: list[str]
    is_best: list[bool]


@dataclass(frozen=True)
class Summary:
    role: str
    names: list[str]
    metrics: list[Metric]
    caption: str


def render_summary(results: Results, format: str, width: int) -> str:
    """For each kind of run. CSV holds only the first."""
    summaries = []
    if len(results.solvers):
        summaries.append(_of_solvers(_comparable(results.solvers, "solver"), results.warning))
    if len(results.heuristics):
        summaries.append(_of_heuristics(_comparable(results.heuristics, "heuristic"), results.warning))
    if format == "csv":
        return _as_csv(summaries[0])
    if format == "text":
        return "\n".join(_as_text(summary, width) for summary in summaries)
    return "\n".join(map(_as_latex if format == "latex" else _as_markdown, summaries))


def _comparable(runs: pd.DataFrame, role: str) -> pd.DataFrame:
    common = shared(runs)
    if not len(common):
        raise InputError(f"there is no graph on which every {role} was run; choose among them with --solvers")
    return common.assign(column=common.column.cat.remove_unused_categories(), all_graphs=runs.graph.nunique())


def _of_solvers(runs: pd.DataFrame, warning: str | None) -> Summary:
    rows = summarise_solvers(runs, solver_cells(runs))
    metrics = []
    for index, accuracy in enumerate(ACCURACIES):
        gap = format_magnitude(accuracy)
        group = f"Gap ≤ {gap}"
        counts = rows[f"reached_{index}"]
        times = rows[f"mean_seconds_{index}"]
        metrics.append(_metric(group, "No.", f"graphs_{gap}", counts, str, best=counts.max() or None))
        least = None if warning else times.min()
        metrics.append(_metric(group, "Time", f"seconds_{gap}", times, format_seconds, best=least))
    caption = [
        f"Max-Cut SDP solvers on {_graphs(runs)}.",
        "No.: the graphs on which that relative gap was proved.",
        "Time: the geometric mean of the seconds to it, shifted by 1 s, where a graph without it is charged "
        f"{format_seconds(penalty_seconds(runs))} s.",
        time_basis(runs),
    ]
    return Summary("solver", list(rows.index), metrics, " ".join([*caption, *_conditions(runs, warning)]))


def _of_heuristics(runs: pd.DataFrame, warning: str | None) -> Summary:
    rows = summarise_heuristics(heuristic_cells(runs))
    star = "*" if rows.rests_on_best_found.any() else ""
    times = rows.median_tts.replace(math.inf, math.nan)
    tts = _metric("", "TTS [s]", "median_tts", times, format_seconds, best=None if warning else times.min())
    tts.texts[:] = [format_tts(row.median_tts, row.is_rough, star) for row in rows.itertuples()]
    shares = rows.mean_share
    rates = rows.success_rate
    metrics = [
        _metric("", "Share", "mean_share", shares, format_share, best=shares.max()),
        _metric(
            "", "No.", "graphs_reached", rows.reached, lambda n: f"{n}{star}", best=rows.reached.max() or None
        ),
        _metric(
            "",
            "Success",
            "success_rate",
            rates,
            lambda p: format_share(p, 1) + star,
            best=rates.max() or None,
        ),
        tts,
    ]
    bases = runs.groupby("basis").graph.nunique()
    caption = [
        f"Heuristics on {_graphs(runs)}.",
        f"Targets: {', '.join(f'{basis} on {count}' for basis, count in bases.items())}.",
        "Share: the mean answer over the target. No.: the graphs on which some run reached the target.",
        "Success: the mean success rate. TTS: the median time to solution at 99%.",
    ]
    if star:
        caption.append("* Rests on a target that is only the best found.")
    if (rows.is_rough & times.notna()).any():
        caption.append(f"~ Too few repeats: fewer than {ENOUGH_SUCCESSES} successes on the median graph.")
    return Summary("heuristic", list(rows.index), metrics, " ".join([*caption, *_conditions(runs, warning)]))


def _metric(
    group: str, title: str, key: str, values: pd.Series, format: Callable[..., str], best: float | None
) -> Metric:
    """Nothing is the best without a rival."""
    is_best = [len(values) > 1 and value == best for value in values]
    return Metric(group, title, key, values, [shown(value, format) for value in values], is_best)


def _graphs(runs: pd.DataFrame) -> str:
    count = runs.graph.nunique()
    if count == runs.all_graphs.iloc[0]:
        return counted(count, "graph")
    return f"the {counted(count, 'graph')}, of {runs.all_graphs.iloc[0]}, on which all were run"


def _conditions(runs: pd.DataFrame, warning: str | None) -> list[str]:
    limits = different_limits(runs)
    if "time limit" not in limits:
        limits = {"time limit": runs.settings.iloc[0]["time limit"]} | limits
    sentences = [f"{name.capitalize()}: {uses}." for name, uses in limits.items()]
    machine = f"Warning: {warning}" if warning else f"CPU: {runs.cpu.iloc[0]}."
    return [*sentences, *versions_note(runs), machine]


def _as_text(summary: Summary, width: int) -> str:
    columns = [
        [summary.role.capitalize(), *summary.names],
        *([each.title, *each.texts] for each in summary.metrics),
    ]
    widths = [max(map(cell_len, column)) for column in columns]
    groups = [" " * widths[0]]
    for group, members in groupby(range(1, len(columns)), lambda index: summary.metrics[index - 1].group):
        indices = list(members)
        span = sum(widths[index] + 2 for index in indices) - 2
        widths[indices[-1]] += max(cell_len(group) - span, 0)
        groups.append(group.rjust(span))
    lines = []
    for name, *texts in zip(*columns, strict=True):
        figures = [text.rjust(room) for text, room in zip(texts, widths[1:], strict=True)]
        lines.append("  ".join([name + " " * (widths[0] - cell_len(name)), *figures]))
    lines.insert(1, "-" * cell_len(lines[0]))
    if any(each.group for each in summary.metrics):
        lines.insert(0, "  ".join(groups))
    return "\n".join([*lines, "", textwrap.fill(summary.caption, width, break_on_hyphens=False), ""])


def _as_markdown(summary: Summary) -> str:
    header = [f"{each.group}: {each.title}" if each.group else each.title for each in summary.metrics]
    rows = zip(summary.names, *(each.texts for each in summary.metrics), strict=True)
    bold = {
        (row, column)
        for column, each in enumerate(summary.metrics, 1)
        for row, is_best in enumerate(each.is_best)
        if is_best
    }
    table = pipe_table([summary.role.capitalize(), *header], rows, text_columns=1, bold=bold)
    return f"{table}\n{for_markdown(summary.caption)}\n"


def _as_csv(summary: Summary) -> str:
    header = [summary.role, *(each.key for each in summary.metrics), "caption"]
    rows = zip(summary.names, *(each.values.tolist() for each in summary.metrics), strict=True)
    return csv_text([header, *([*row, summary.caption] for row in rows)])


def _as_latex(summary: Summary) -> str:
    """A float that needs no package."""
    is_wrapped = max(map(len, summary.names)) > _LONGEST_UNWRAPPED
    first = rf"p{{{_NAME_WIDTH}\linewidth}}" if is_wrapped else "l"
    lines = [
        r"\begin{table}[tb]",
        r"\centering",
        rf"\caption{{{for_latex(summary.caption)}}}",
        rf"\label{{tab:{summary.role}s}}",
        r"\smallskip\footnotesize\setlength{\tabcolsep}{2.5pt}\renewcommand{\arraystretch}{1.2}",
        rf"\begin{{tabular}}{{@{{}}{first}{'r' * len(summary.metrics)}@{{}}}}",
        r"\hline",
    ]
    if any(each.group for each in summary.metrics):
        groups = [
            rf"\multicolumn{{{len(list(members))}}}{{c}}{{{_latex_group(group)}}}"
            for group, members in groupby(each.group for each in summary.metrics)
        ]
        lines.append(" & ".join(["", *groups]) + r" \\")
    titles = [summary.role.capitalize(), *(each.title for each in summary.metrics)]
    lines += [" & ".join(map(for_latex, titles)) + r" \\", r"\hline"]
    for row, name in enumerate(summary.names):
        figures = [_latex_cell(each.texts[row], each.is_best[row]) for each in summary.metrics]
        lines.append(" & ".join([_latex_name(name) if is_wrapped else for_latex(name), *figures]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _latex_group(group: str) -> str:
    return re.sub(r"Gap ≤ 1e(-\d+)", r"Gap $10^{\1}$", group)


def _latex_cell(text: str, is_best: bool) -> str:
    figure = latex_figure(text)
    if not is_best or text == ABSENT:
        return figure
    return rf"\textbf{{\boldmath {figure}}}" if "$" in figure else rf"\textbf{{{figure}}}"


def _latex_name(name: str) -> str:
    """It may break before a bracket, after a comma, and within a long word."""
    pieces = re.findall(rf"(?=.)\[?[^\[, ]{{0,{_LONGEST_UNWRAPPED}}}[, ]?", name)
    return r"\raggedright\hangindent=0.7em " + r"\allowbreak{}".join(map(for_latex, pieces))
