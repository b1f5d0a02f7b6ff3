from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main

PETERSEN = Path(__file__).parents[2] / "data/petersen.txt"


def landscape(*arguments):
    return CliRunner().invoke(main, ["landscape", *map(str, arguments)])


def test_the_table_and_the_plot_mark_both_ranks(tmp_path):
    graph, plot = tmp_path / "$a^$<b>&.txt", tmp_path / "plot.svg"
    graph.write_bytes(PETERSEN.read_bytes())
    done = landscape(graph, "--ranks", "3..5", "--starts", 2, "--plot", plot)
    assert done.exit_code == 0
    rows = [line for line in done.stdout.splitlines() if line.startswith("   ")]
    assert [row.split()[:5] for row in rows] == [
        ["3", "0", "2", "0", "0%"],
        ["4", "2", "0", "0", "100%"],
        ["5", "2", "0", "0", "100%"],
    ]
    assert [row.partition("<- ")[2] for row in rows] == ["", "the optimum's rank", "p(p+1)/2 > n"]
    assert "rank 4: 2 of 2 starts optimal" in done.stderr
    text = "\n".join(ElementTree.parse(plot).getroot().itertext())
    for part in (graph.name, "the optimum's rank: 4", "p(p+1)/2 > n: 5"):
        assert part in text


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_name_chooses_the_kind_of_plot(tmp_path, name, start):
    assert landscape(PETERSEN, "--ranks", 4, "--starts", 1, "--plot", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "--ranks"),
        (["--ranks", "1..5"], "no tangent space"),
        (["--ranks", "5..2"], "lower rank first"),
        (["--ranks", "2-5"], "such as 2..20"),
        (["--ranks", "2..99999999999"], "highest rank"),
        (["--ranks", "2", "--starts", "0"], "--starts"),
        (["--ranks", "2", "--plot", "a.doc"], ".svg"),
        (["--ranks", "2", "--plot", "missing/a.svg"], "no folder"),
        (["--ranks", "2", "--plot", "graph"], "same file"),
        (["--ranks", "2", "--input-format", "gset"], "no edges"),
    ],
)
def test_bad_usage_is_named_before_any_work(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    Path("graph").write_text("3 0\n")
    done = landscape("graph", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
