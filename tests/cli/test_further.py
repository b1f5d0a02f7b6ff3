"""`solve` and `verify` beyond the plain bound of a graph: models, starts, plots, inequalities and trees."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from tests.checkers import second_checker

# Minimise 2x₁ − 3x₂ − x₃ − 4x₁x₂ + 6x₂x₃, which is −5 at (1, 1, 0).
QUBO = "3 5\n1 1 2\n2 2 -3\n3 3 -1\n1 2 -2\n2 3 3\n"
# Minimise s₀ − 2s₀s₅, which is −3 at (−1, −1).
ISING = "# vartype=SPIN\n0 0 1\n0 5 -2\n"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("q.sparse").write_text(QUBO)
    Path("spins.txt").write_text(ISING)


def bmsdp(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


@pytest.mark.parametrize(
    ("given", "kind", "optimum", "values"),
    [
        (["q.sparse"], "qubo", -5, ["1 1\n2 1\n3 0\n"]),
        (["q.sparse", "--maximise"], "qubo", 2, ["1 1\n2 0\n3 0\n", "1 0\n2 1\n3 1\n"]),
        (["spins.txt"], "ising", -3, ["0 -1\n5 -1\n"]),
    ],
)
def test_a_model_is_solved_and_verified_in_its_own_terms(given, kind, optimum, values):
    solved = bmsdp("solve", *given, "--exact", "--cut", "x.txt", "--certificate", "c.json.gz", "--json")
    for found in (solved, bmsdp("verify", *given, "c.json.gz", "--json")):
        keys = ("problem", "objective", "objective_bound", "optimal")
        assert [found[key] for key in keys] == [kind, optimum, optimum, True]
    assert Path("x.txt").read_text() in values


def test_the_text_states_the_convention_and_the_side_of_the_bound():
    text = bmsdp("solve", "q.sparse", "--certificate", "c.json")
    assert re.search(r"Convention +minimise .* counts twice", text)
    assert re.search(r"Objective found +-5\n", text)
    assert re.search(r"Lower bound +-5 \(proved", bmsdp("verify", "q.sparse", "c.json"))
    assert not bmsdp("verify", "q.sparse", "c.json", "--maximise", "--json", status=1)["verified"]


def test_a_start_is_never_lost():
    best = bmsdp("solve", "G11", "--tighten", "--cut", "cut.txt", "--json")["cut"]
    assert bmsdp("solve", "G11", "--search", "0", "--json")["cut"] < best
    again = bmsdp("solve", "G11", "--budget", "1e-9", "--start", "cut.txt", "--cut", "new.txt", "--json")
    assert again["cut"] == bmsdp("score", "G11", "new.txt", "--json")["cut"] == best


@pytest.mark.parametrize(("name", "opening"), [("p.png", b"\x89PNG"), ("p.svg", b"<?xml")])
def test_a_plot_is_written(name, opening):
    bmsdp("solve", "q.sparse", "--exact", "--plot", name)
    assert Path(name).read_bytes().startswith(opening)


def test_a_plot_starts_at_the_first_cut_that_was_found(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "bmsdp.benchmark.report.plots.solve._draw_progress", lambda _, steps, __: drawn.extend(steps)
    )
    printed = bmsdp("solve", "G14", "--plot", "p.svg", "--json")
    cuts = [cut for _, cut, _ in drawn if cut is not None]
    assert (cuts[0], cuts[-1]) == (printed["rounded_cut"], printed["cut"])


@pytest.mark.parametrize("options", [["--exact", "--proof", "lanczos"], ["--scheduler", "tcp://127.0.0.1:1"]])
def test_options_that_contradict_each_other_are_bad_usage(options):
    assert bmsdp("solve", "q.sparse", *options, status=2) == ""


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("graph", "flag"), [("G11", "--tighten"), ("random:84:1700", "--exact"), ("random:60:85", "--exact")]
)
def test_the_second_checker_verifies_the_proof(graph, flag):
    cut = bmsdp("solve", graph, flag, "--certificate", "proof.json", "--json")["cut"]
    bmsdp("export", graph, "graph.txt")
    assert second_checker("graph.txt", "proof.json").endswith(f"value {cut:g}, and is optimal\n")
