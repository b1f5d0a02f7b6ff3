"""The published figures.

`paper_table.csv` is Table 1 of N. Boumal, V. Voroninski and A. S. Bandeira, "The non-convex
Burer-Monteiro approach works on smooth semidefinite programs", NIPS 2016 (arXiv:1606.04970).
"""

from pathlib import Path

import pandas as pd

from bmsdp.problems.gset.catalogue import catalogue

# The paper's solver that each of ours stands for.
COUNTERPARTS = {"rtr": "Manopt", "rtr-inc": "Manopt+", "sdplr": "SDPLR", "hrvw": "HRVW", "scs": "CVX"}

CREDIT = (
    "Published figures: Boumal, Voroninski and Bandeira, NIPS 2016 (arXiv:1606.04970), Table 1, from "
    "Matlab R2015a on a 12-core Xeon E5-2640. The hardware differs, so a ratio of times is no speed-up."
)


def published() -> pd.DataFrame:
    """A row for each graph and solver of the paper, with the graph's checksum."""
    exactly = dict.fromkeys(["cut_bound", "lambda_min", "seconds"], float)  # pandas 2 can be one ulp out.
    table = pd.read_csv(Path(__file__).with_name("paper_table.csv"), converters=exactly)
    return table.assign(graph_sha256=[catalogue()[name].sha256 for name in table.pop("graph")])


def against_paper(cells: pd.DataFrame) -> pd.DataFrame:
    """The Gset's cells, beside the paper's figures. A solver that it lacks meets the best of each figure.

    `excess` is our proved bound less the published one, at the paper's one decimal.
    """
    table = published()
    best = table.groupby("graph_sha256").agg({"cut_bound": "min", "lambda_min": "max", "seconds": "min"})
    table = pd.concat([table, best.reset_index().assign(solver="best of the five")])
    ours = cells.assign(solver=[COUNTERPARTS.get(name, "best of the five") for name in cells.method])
    pairs = ours.merge(table, on=["graph_sha256", "solver"], suffixes=("", "_paper"))
    excess = pairs.bound.map(lambda bound: round(bound, 1)) - pairs.cut_bound
    return pairs.assign(excess=excess.where(pairs.proved))
