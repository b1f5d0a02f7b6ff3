"""The short table as text, Markdown, CSV and LaTeX."""

import re
import textwrap
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from bmsdp.benchmark.report.tables.formats import csv_text, pipe_table, text_table
from bmsdp.benchmark.report.tables.latex import latex_figure
from bmsdp.benchmark.report.tables.sheet import ABSENT
from bmsdp.benchmark.report.text import for_latex, for_markdown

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
    """A row for each of `names`, which are solvers or heuristics according to `role`."""

    role: str
    names: list[str]
    metrics: list[Metric]
    caption: str

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(self.names, *(each.texts for each in self.metrics), strict=True))


def as_text(summary: Summary, width: int) -> str:
    header = [summary.role.capitalize(), *(f"{each.group}\n{each.title}".strip() for each in summary.metrics)]
    lines = text_table(header, summary.rows(), text_columns=1)
    return "\n".join([*lines, "", textwrap.fill(summary.caption, width, break_on_hyphens=False), ""])


def as_markdown(summary: Summary) -> str:
    header = [f"{each.group}: {each.title}" if each.group else each.title for each in summary.metrics]
    bold = {
        (row, column)
        for column, each in enumerate(summary.metrics, 1)
        for row, is_best in enumerate(each.is_best)
        if is_best
    }
    table = pipe_table([summary.role.capitalize(), *header], summary.rows(), text_columns=1, bold=bold)
    return f"{table}\n{for_markdown(summary.caption)}\n"


def as_csv(summary: Summary) -> str:
    header = [summary.role, *(each.key for each in summary.metrics), "caption"]
    rows = zip(summary.names, *(each.values.tolist() for each in summary.metrics), strict=True)
    return csv_text([header, *([*row, summary.caption] for row in rows)])


def as_latex(summary: Summary) -> str:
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
