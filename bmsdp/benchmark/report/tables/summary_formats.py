"""The short table as text, Markdown, CSV and LaTeX."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from bmsdp.benchmark.report.tables.formats import csv_text, pipe_table, text_table
from bmsdp.benchmark.report.tables.latex import latex_figure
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
    texts: pd.Series
    best: float | None


@dataclass(frozen=True)
class Summary:
    """A row for each of `names`, which are solvers or heuristics according to `role`."""

    role: str
    names: list[str]
    metrics: list[Metric]
    caption: str

    def _rows(self, escape: Callable[[str], str] = str, bold: str = "{}") -> list[list[str]]:
        """The figures. Nothing is the best without a rival."""
        columns = [
            [
                (bold if len(self.names) > 1 and value == each.best else "{}").format(escape(text))
                for value, text in zip(each.values, each.texts, strict=True)
            ]
            for each in self.metrics
        ]
        return [list(row) for row in zip(self.names, *columns, strict=True)]

    def _header(self, between: str) -> list[str]:
        titles = (between.join(filter(None, (each.group, each.title))) for each in self.metrics)
        return [self.role.capitalize(), *titles]

    def as_text(self, width: int) -> str:
        lines = text_table(self._header("\n"), self._rows(), names=1)
        return "\n".join([*lines, "", textwrap.fill(self.caption, width, break_on_hyphens=False), ""])

    def as_markdown(self) -> str:
        # Until the table has escaped its marks, a control character stands for the stars of bold type.
        table = pipe_table(self._header(": "), self._rows(bold="\0{}\0"), text_columns=1).replace("\0", "**")
        return f"{table}\n{for_markdown(self.caption)}\n"

    def as_csv(self) -> str:
        header = [self.role, *(each.key for each in self.metrics), "caption"]
        rows = zip(self.names, *(each.values.tolist() for each in self.metrics), strict=True)
        return csv_text([header, *([*row, self.caption] for row in rows)])

    def as_latex(self) -> str:
        """A float that needs no package."""
        is_wrapped = max(map(len, self.names)) > _LONGEST_UNWRAPPED
        first = rf"p{{{_NAME_WIDTH}\linewidth}}" if is_wrapped else "l"
        lines = [
            r"\begin{table}[tb]",
            r"\centering",
            rf"\caption{{{for_latex(self.caption)}}}",
            rf"\label{{tab:{self.role}s}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{2.5pt}\renewcommand{\arraystretch}{1.2}",
            rf"\begin{{tabular}}{{@{{}}{first}{'r' * len(self.metrics)}@{{}}}}",
            r"\hline",
        ]
        if groups := Counter(each.group for each in self.metrics if each.group):
            spans = "".join(rf" & \multicolumn{{{count}}}{{c}}{{{group}}}" for group, count in groups.items())
            lines.append(re.sub(r"≤ 1e(-\d+)", r"$10^{\1}$", spans) + r" \\")
        titles = [self.role.capitalize(), *(each.title for each in self.metrics)]
        lines += [" & ".join(map(for_latex, titles)) + r" \\", r"\hline"]
        for name, *figures in self._rows(latex_figure, r"\textbf{{{}}}"):
            row = " & ".join([_latex_name(name) if is_wrapped else for_latex(name), *figures])
            lines.append(row.replace(r"\textbf{$", r"\textbf{\boldmath $") + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _latex_name(name: str) -> str:
    """It may break before a bracket, after a comma, and within a long word."""
    pieces = re.findall(rf"(?=.)\[?[^\[, ]{{0,{_LONGEST_UNWRAPPED}}}[, ]?", name)
    return r"\raggedright\hangindent=0.7em " + r"\allowbreak{}".join(map(for_latex, pieces))
