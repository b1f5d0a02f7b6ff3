import json
from itertools import product

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.cli.main import main
from bmsdp.problems.gset.catalogue import best_known_cut


def invoke(*arguments, text=None):
    return CliRunner().invoke(main, list(map(str, arguments)), input=text, catch_exceptions=False)


def test_our_own_files_score_what_solve_said(tmp_path):
    solved = json.loads(invoke("solve", "G11", "--json", "--cut", tmp_path / "cut").stdout)
    scored = json.loads(invoke("score", "G11", tmp_path / "cut", "--json").stdout)
    assert (scored["cut"], scored["upper_bound"], scored["notes"]) == (
        solved["cut"],
        solved["upper_bound"],
        [],
    )
    assert scored["share_of_best_known"] == solved["cut"] / best_known_cut(solved["graph_sha256"])
    assert "Best known cut  564" in invoke("score", "G11", tmp_path / "cut").stdout
    assert "bmsdp score" in invoke("verify", "G11", tmp_path / "cut").output


def test_samples_give_the_best_and_the_mean(tmp_path):
    (tmp_path / "square").write_text("4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n")
    result = invoke("score", tmp_path / "square", "-", text='{"0011": 3, "0101": 1}')
    assert "4 (sample 2, the best of 2; mean 2.5)" in result.stdout
    assert "proved optimal" in result.stdout
    assert "first character of a bit string is node 1" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["torus:3x3", "-"], "wrong length"), (["torus:3x3", "missing"], "missing"), (["-", "-"], "share")],
)
def test_bad_input_is_exit_status_2(arguments, cause):
    result = invoke("score", *arguments, text="1 -1 1")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_function_agrees_with_networkx():
    graph = nx.relabel_nodes(nx.petersen_graph(), dict(enumerate("jihgfedcba")))
    found = bmsdp.score(graph, {"a", "c", "j"})
    assert (found.cut, found.upper_bound, found.best_known_cut) == (nx.cut_size(graph, "acj"), 12, None)
    assert (found.distance, found.optimal) == (12 - found.cut, False)


@pytest.mark.parametrize("maximise", [False, True])
def test_a_qubo_is_scored_in_its_own_terms(maximise):
    Q = np.random.default_rng(0).integers(-9, 10, (5, 5))
    samples = np.array(list(product((0, 1), repeat=5)))
    values = np.einsum("ki,ij,kj->k", samples, Q, samples) + 3
    model = bmsdp.qubo(Q, 3, maximise)
    found, sign = bmsdp.score(model, samples), 1 if maximise else -1
    assert found.objective == values[found.best_sample] == sign * max(sign * values)
    assert (found.mean_objective, found.samples) == (values.mean(), 32)
    assert sign * (found.objective_bound - found.objective) == found.distance >= 0
    solved = bmsdp.solve(model)
    assert (
        bmsdp.score(model, solved.sides).objective
        == bmsdp.score(model, solved.assignment).objective
        == solved.objective
    )
