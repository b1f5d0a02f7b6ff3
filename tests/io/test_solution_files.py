"""Solutions and samples as people save them. Each folder has a graph, and the right cut of each file."""

import csv
from pathlib import Path

import pytest

import bmsdp

CASES = [
    (table.parent, row)
    for table in sorted(Path(__file__).parent.glob("solutions/*/expected.csv"))
    for row in csv.DictReader(table.read_text().splitlines())
]


@pytest.mark.parametrize(("folder", "row"), CASES, ids=[row["file"] for _, row in CASES])
def test_a_file_has_its_cut(folder, row):
    order = row["options"].removeprefix("--bit-order ") or None
    found = bmsdp.score(folder / "graph.txt", folder / row["file"], bit_order=order, bound=False)
    assert found.cut == int(row["cut"])


def test_a_printed_table_keeps_its_counts():
    folder = Path(__file__).parent / "solutions" / "printed"
    found = bmsdp.score(folder / "graph.txt", folder / "printed_table.txt", bound=False)
    assert (found.shots, found.mean_objective) == (100, (40 * 33 + 45 * 18 + 15 * 15) / 100)
