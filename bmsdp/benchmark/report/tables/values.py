"""Each graph's SDP value as a proved interval, beside its best known cut."""

from collections.abc import Sequence

from bmsdp.benchmark.records.record import Record, Run
from bmsdp.benchmark.report.numbers import ABSENT, round_down, round_up
from bmsdp.benchmark.report.runs import arrange
from bmsdp.benchmark.report.tables.formats import pipe_table
from bmsdp.errors import InputError
from bmsdp.problems.gset.catalogue import best_known_cut

# Enough to show the width of the narrowest interval that the solvers prove.
_DIGITS = 13
_HEADER = ["Graph", "Nodes", "Edges", "SDP value at least", "SDP value at most", "Best known cut"]
_INTRODUCTION = """\
Each graph's SDP optimum lies between the two ends, and no cut exceeds the upper one. The lower end is the
best objective of a feasible point, rounded down. The upper end is the best bound, rounded up. Only runs
with a Cholesky proof count. The best known cuts are other people's results; `bmsdp/problems/gset/gset.csv`
names their sources.
"""


def render_values(records: Sequence[Run]) -> str:
    """A Markdown table. A proof does not age, so records that a later run has replaced count too."""
    proved = [run for run in records if isinstance(run, Record) and run.proof == "cholesky"]
    rows = []
    for graph in arrange({"": records}, Record).groupby("graph", observed=True).first().itertuples():
        runs = [run for run in proved if run.graph_sha256 == graph.graph_sha256]
        lower = max((run.primal for run in runs if run.primal is not None), default=None)
        upper = min((run.bound for run in runs if run.bound is not None), default=None)
        if lower is None or upper is None:
            ends = ["no proof", "no proof"]
        elif lower <= upper:
            ends = [round_down(lower, _DIGITS), round_up(upper, _DIGITS)]
        else:
            raise InputError(
                f"the records of {graph.Index} contradict each other: one has the objective {lower!r}, "
                f"and one the bound {upper!r}"
            )
        known = best_known_cut(graph.graph_sha256) or ABSENT
        rows.append([*map(str, (graph.Index, graph.nodes, graph.edges, *ends, known))])
    return f"{_INTRODUCTION}\n{pipe_table(_HEADER, rows, text_columns=1)}"
