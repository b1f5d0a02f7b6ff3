"""Tables as LaTeX longtables, in a file that compiles alone and can also be `\\input`."""

import re
from itertools import zip_longest

from bmsdp.benchmark.report.tables.sheet import ABSENT, Panel, Sheet
from bmsdp.benchmark.report.text import for_latex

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


def render_latex(sheets: list[Sheet]) -> str:
    lines = [_OPENING]
    for sheet in sheets:
        lines += _paragraphs(sheet.notes)
        for panel in sheet.panels(_PAGE_WIDTH, gutter=2):
            lines += [*_longtable(panel), *_paragraphs([sheet.footnote])]
        if sheet.endings:
            lines += _paragraphs([f"{sheet.endings_title}:", *sheet.endings])
    return "\n".join([*lines, r"\endgroup\bmsdpend"]) + "\n"


def _longtable(panel: Panel) -> list[str]:
    count = len(panel.header[0])
    # Unprinted rows with every shape of entry make the columns line up after one run of pdflatex.
    shapes = [
        row
        for _, rows in panel.blocks
        for row in _fields([[re.sub(r"\d", "1", x) for x in row] for row in rows])
    ]
    sizing = zip_longest(*map(dict.fromkeys, zip(*shapes, strict=True)), fillvalue="")
    lines = [
        rf"\begin{{longtable}}{{ll{'r' * (count - 2)}}}",
        *(" & ".join(row) + r" \kill" for row in sizing),
    ]
    lines += [" & ".join(rf"\texttt{{{for_latex(text)}}}" for text in row) + r" \\" for row in panel.header]
    lines.append(r"\hline\endhead")
    for title, rows in panel.blocks:
        lines += [rf"\multicolumn{{{count}}}{{l}}{{{for_latex(text)}}} \\*" for text in title]
        lines.append(" \\\\*\n".join(map(" & ".join, _fields(rows))) + r" \\ \hline")
    return [*lines, r"\end{longtable}"]


def _fields(rows: list[list[str]]) -> list[list[str]]:
    return [
        [
            rf"\quad {for_latex(stub)}" if index else for_latex(stub),
            r"$\lambda_{\min}(S)$" if metric == "λmin(S)" else metric.replace("%", r"\%"),
            *map(latex_figure, figures),
        ]
        for index, (stub, metric, *figures) in enumerate(rows)
    ]


def latex_figure(text: str) -> str:
    """One of our own figures, with its powers of ten set in full."""
    if text == ABSENT:
        return "--"
    return re.sub(r"(-?[\d.]+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", for_latex(text))


def _paragraphs(notes: list[str]) -> list[str]:
    return [
        r"\begin{flushleft}",
        *(rf"\hangindent=1em {for_latex(x)}\par" for x in notes),
        r"\end{flushleft}",
    ]
