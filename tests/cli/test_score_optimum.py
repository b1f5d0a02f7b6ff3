"""`bmsdp score` with the options that give it the optimum."""

import json
import signal

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from bmsdp.pipeline.solve import Solve

# The graph is a complete one on five nodes, three triangles and an edge. Their largest cuts weigh 6, 2 each
# and 1, which makes 13. The relaxation allows 6.25, 2.25 each and 1, which makes 14.
COUNTS = {
    "00011" + "001" * 3 + "01": 5,
    "00001" + "001" * 3 + "01": 2,
    "0" * 16: 1,
    "11100" + "110" * 3 + "10": 2,
}


def invoke(*arguments, text=None):
    return CliRunner().invoke(main, ["score", *map(str, arguments)], input=text, catch_exceptions=False)


@pytest.fixture
def score(tmp_path):
    cliques = [range(1, 6), range(6, 9), range(9, 12), range(12, 15), range(15, 17)]
    edges = [f"{u} {v} 1" for clique in cliques for u in clique for v in clique if u < v]
    (tmp_path / "cliques").write_text("\n".join([f"16 {len(edges)}", *edges]))
    return lambda *options, counts=COUNTS: invoke(
        tmp_path / "cliques", "-", *options, text=json.dumps(counts)
    )


@pytest.mark.parametrize(
    ("options", "source"),
    [
        (["--exact"], "proved"),
        (["--known-optimum", 13], "given"),
        (["--known-optimum=13", "--no-bound"], "given"),
    ],
)
def test_the_ratio_and_the_share(score, options, source):
    found = json.loads(score(*options, "--json").stdout)
    assert (found["objectives"], found["shots"], found["samples"]) == ([13, 11, 0, 13], 10, 4)
    assert (found["approximation_ratio"], found["optimal_share"]) == (11.3 / 13, 0.7)
    assert (found["optimum"], found["optimum_source"], found["optimal"]) == (13, source, source == "proved")
    text = score(*options).stdout
    assert "0.869231 (the mean cut over the optimum)" in text
    assert "70% (7 of 10 shots)" in text
    assert "below the bound" not in text
    (line,) = (line for line in text.splitlines() if line.startswith("Optimum"))
    assert ("proved" in line) == (source == "proved")


def test_without_the_optimum_there_is_no_ratio(score):
    found = json.loads(score("--json").stdout)
    assert (found["upper_bound"], found["approximation_ratio"], found["optimal_share"]) == (14, None, None)
    assert "--exact or --known-optimum" in score().stdout


def test_no_bound_solves_nothing(score, monkeypatch):
    monkeypatch.delattr(Solve, "run")
    found = json.loads(score("--no-bound", "--json").stdout)
    assert [found[key] for key in ("upper_bound", "objective_bound", "distance", "proof")] == [None] * 4
    assert (found["cut"], found["optimal"]) == (13, False)
    assert "bound" not in score("--no-bound").stdout


def test_a_wrong_known_optimum_is_a_warning(score):
    result = score("--known-optimum", 10, "--json")
    found = json.loads(result.stdout)
    assert "Warning: the known optimum 10 is not used: a sample beats it, with 13" in result.stderr
    assert (found["optimum"], found["approximation_ratio"]) == (None, None)
    assert "a sample beats it" in found["notes"][-1]


def test_probabilities_are_not_called_shots(score):
    text = score("--exact", counts={bits: count / 10 for bits, count in COUNTS.items()}).stdout
    assert "70% (by the samples' weights, which add up to 1)" in text


def test_a_rare_miss_or_hit_is_not_rounded_away(score):
    best, worse, *_ = COUNTS
    text = score("--exact", counts={best: 10**9, worse: 1}).stdout
    assert "0.999999 (the mean" in text
    assert "99.999% (1000000000 of 1000000001 shots)" in text
    assert "1e-07% (1 of 1000000001 shots)" in score("--exact", counts={best: 1, worse: 10**9}).stdout


def test_a_model_has_a_negative_optimum_or_no_ratio(tmp_path):
    (tmp_path / "model.json").write_text('{"(0, 0)": -2, "(1, 1)": 1, "(0, 1)": 3}')
    arguments = [tmp_path / "model.json", "-", "--problem", "qubo"]
    counts = '{"10": 3, "01": 1}'
    text = invoke(*arguments, "--known-optimum", -2, "--no-bound", text=counts).stdout
    assert "0.625 (the mean objective over the optimum)" in text
    (tmp_path / "model.json").write_text('{"(0, 0)": 2, "(1, 1)": 1, "(0, 1)": 3}')
    assert (
        "none (a ratio to a minimum that is not negative" in invoke(*arguments, "--exact", text=counts).stdout
    )


@pytest.mark.parametrize(
    "options",
    [["--exact", "--no-bound"], ["--known-optimum", "nan"], ["--known-optimum", "big"], ["--budget", "0"]],
)
def test_a_bad_option_is_named(score, options):
    result = score(*options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert options[0] in result.stderr


def test_ctrl_c_still_gives_the_score(monkeypatch):
    search = Solve._search

    def interrupted_search(*arguments):
        signal.raise_signal(signal.SIGINT)
        search(*arguments)

    monkeypatch.setattr(Solve, "_search", interrupted_search)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = invoke("G14", "-", "--exact", "--json", text="01" * 400)
    finally:
        signal.signal(signal.SIGINT, usual)
    found = json.loads(result.stdout)
    assert (result.exit_code, found["upper_bound"], found["optimum"]) == (130, 3191, None)
    assert "the solve was interrupted" in result.stderr
