"""Tables as LaTeX."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from bmsdp.benchmark.report.numbers import ABSENT
from bmsdp.benchmark.report.tables.sheet import Best, Sheet, broken
from bmsdp.benchmark.report.text import for_latex

# Characters of the plain-text table that fit across A4 in \footnotesize, with powers of ten set in full.
_PAGE_WIDTH = 88
# A longer name would push the figures out of a column of a two-column article, and is wrapped.
_LONGEST_UNWRAPPED = 14
# The share of that column's width that the figures leave to a wrapped name.
_NAME_WIDTH = 0.31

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


def longtables(sheets: list[Sheet]) -> str:
    """Of graphs, in a file that compiles alone and can also be `\\input`."""
    lines = [_OPENING]
    for sheet in sheets:
        lines += _paragraphs(sheet.notes)
        for header, *blocks in sheet.panels(_PAGE_WIDTH, gutter=2):
            lines += [*_longtable(header, blocks), *_paragraphs([sheet.footnote])]
        lines += _paragraphs(sheet.endings) if sheet.endings else []
    return "\n".join([*lines, r"\endgroup\bmsdpend"]) + "\n"


def _longtable(header: list[list[str]], blocks: list[list[list[str]]]) -> list[str]:
    # Unprinted rows with every shape of entry make the columns line up after one run of pdflatex.
    shapes = [
        row for rows in blocks for row in _fields([[re.sub(r"\d", "1", x) for x in row] for row in rows])
    ]
    sizing = zip_longest(*map(dict.fromkeys, zip(*shapes, strict=True)), fillvalue="")
    return [
        rf"\begin{{longtable}}{{ll{'r' * (len(header[0]) - 2)}}}",
        *(" & ".join(row) + r" \kill" for row in sizing),
        *(" & ".join(rf"\texttt{{{for_latex(text)}}}" for text in row) + r" \\" for row in header),
        r"\hline\endhead",
        *(" \\\\*\n".join(map(" & ".join, _fields(rows))) + r" \\ \hline" for rows in blocks),
        r"\end{longtable}",
    ]


def _fields(rows: list[list[str]]) -> list[list[str]]:
    return [
        [
            rf"\quad {for_latex(stub)}" if index else for_latex(stub),
            r"$\lambda_{\min}(S)$" if metric == "λmin(S)" else metric.replace("%", r"\%"),
            *map(_figure, figures),
        ]
        for index, (stub, metric, *figures) in enumerate(rows)
    ]


def _paragraphs(notes: Sequence[str]) -> list[str]:
    return [
        r"\begin{flushleft}",
        *(rf"\hangindent=1em {for_latex(x)}\par" for x in notes),
        r"\end{flushleft}",
    ]


def floating(sheet: Sheet) -> str:
    """A summary, as a float that needs no package."""
    (role,), (rows,) = sheet.names, sheet.blocks
    is_wrapped = max(len(row[0]) for row in rows) > _LONGEST_UNWRAPPED
    first = rf"p{{{_NAME_WIDTH}\linewidth}}" if is_wrapped else "l"
    lines = [
        r"\begin{table}[tb]",
        r"\centering",
        rf"\caption{{{for_latex(sheet.footnote)}}}",
        rf"\label{{tab:{role.lower()}s}}",
        r"\smallskip\footnotesize\setlength{\tabcolsep}{2.5pt}\renewcommand{\arraystretch}{1.2}",
        rf"\begin{{tabular}}{{@{{}}{first}{'r' * len(sheet.headings)}@{{}}}}",
        r"\hline",
    ]
    if groups := Counter(group for *above, _ in sheet.headings.values() for group in above):
        spans = "".join(rf" & \multicolumn{{{count}}}{{c}}{{{group}}}" for group, count in groups.items())
        lines.append(re.sub(r"≤ 1e(-\d+)", r"$10^{\1}$", spans) + r" \\")
    lines += [
        " & ".join([role, *(for_latex(each[-1]) for each in sheet.headings.values())]) + r" \\",
        r"\hline",
    ]
    for name, *figures in rows:
        lines.append(
            " & ".join([_wrapped(name) if is_wrapped else for_latex(name), *map(_figure, figures)]) + r" \\"
        )
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _wrapped(name: str) -> str:
    return r"\raggedright\hangindent=0.7em " + r"\allowbreak{}".join(
        map(for_latex, broken(name, _LONGEST_UNWRAPPED))
    )


def _figure(text: str) -> str:
    """One of our own, with its powers of ten set in full."""
    escaped = (
        "--" if text == ABSENT else re.sub(r"(-?[\d.]+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", for_latex(text))
    )
    return rf"\textbf{{\boldmath {escaped}}}" if isinstance(text, Best) else escaped
