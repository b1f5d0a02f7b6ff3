"""The table as a LaTeX longtable, in a file that compiles alone and can also be `\\input`."""

from __future__ import annotations

import re
from itertools import zip_longest

from bmsdp.report.panels import Panel, split
from bmsdp.report.sheet import ABSENT, METRICS, Sheet
from bmsdp.report.text import for_latex

# Characters of the plain-text table that fit across A4 in \footnotesize, with powers of ten set in full.
_PAGE_WIDTH = 88

# \begin{document} sets \@nodocument to \relax, which tells the two uses apart.
_OPENING = r"""% Compile this file with pdflatex, or \input it in a document that loads the longtable package.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\bmsdpend{}
\else
  \documentclass{article}
  \usepackage[a4paper,margin=18mm]{geometry}
  \usepackage{longtable}
  \def\bmsdpend{\end{document}}
  \begin{document}
\fi
\begingroup\footnotesize\setlength{\tabcolsep}{5pt}\renewcommand{\arraystretch}{1.2}"""
_CLOSING = r"\endgroup\bmsdpend"


def render_latex(sheet: Sheet) -> str:
    lines = [_OPENING, *_paragraphs(sheet.notes)]
    for panel in split(sheet, _PAGE_WIDTH, gutter=2):
        lines += _longtable(panel)
    if sheet.early_endings:
        lines += _paragraphs(["Runs that did not converge:", *sheet.early_endings])
    return "\n".join([*lines, _CLOSING]) + "\n"


def _longtable(panel: Panel) -> list[str]:
    count = len(panel.header[0])
    lines = [rf"\begin{{longtable}}{{ll{'r' * (count - 2)}}}", *_sizing_rows(panel)]
    lines += [" & ".join(rf"\texttt{{{for_latex(text)}}}" for text in row) + r" \\" for row in panel.header]
    lines.append(r"\hline\endhead")
    for block in panel.blocks:
        lines += [rf"\multicolumn{{{count}}}{{l}}{{{for_latex(text)}}} \\*" for text in block.title]
        *upper, last = (" & ".join(_fields(row)) for row in block.rows)
        lines += [*(row + r" \\*" for row in upper), last + r" \\ \hline"]
    return [*lines, r"\end{longtable}"]


def _sizing_rows(panel: Panel) -> list[str]:
    """Unprinted rows with every shape of entry, so that the columns line up after one run of pdflatex."""
    shapes = [
        _fields([re.sub(r"\d", "1", text) for text in row]) for each in panel.blocks for row in each.rows
    ]
    columns = [dict.fromkeys(column) for column in zip(*shapes, strict=True)]
    return [" & ".join(row) + r" \kill" for row in zip_longest(*columns, fillvalue="")]


def _fields(row: list[str]) -> list[str]:
    stub, metric, *figures = row
    return [
        ("" if metric == METRICS[0] else r"\quad ") + for_latex(stub),
        r"$\lambda_{\min}(S)$" if metric == METRICS[1] else metric,
        *map(_figure, figures),
    ]


def _figure(text: str) -> str:
    if text == ABSENT:
        return "--"
    return re.sub(r"(-?[\d.]+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", text)


def _paragraphs(notes: list[str]) -> list[str]:
    return [
        r"\begin{flushleft}",
        *(rf"\hangindent=1em {for_latex(note)}\par" for note in notes),
        r"\end{flushleft}",
    ]
