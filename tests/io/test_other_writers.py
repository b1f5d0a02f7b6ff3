"""One small graph and one small QUBO, as other programs and other people write them."""

import json
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from bmsdp.io.load import load

Q = {(0, 0): -5, (1, 1): 3, (0, 1): -7}
ENERGIES = [-9, -5, 0, 3]
MPS = (
    "NAME q\nROWS\n N obj\nCOLUMNS\n a obj -5\n b obj 3\nRHS\n"
    "BOUNDS\n BV B a\n BV B b\nQUADOBJ\n a b -7\nENDATA\n"
)
LP = "Minimize\n obj: -5 a + 3 b + [ -14 a * b ] / 2\nSubject To\nBinary\n a b\nEnd\n"
GRAPHML = (
    '<graphml>{}<graph><node id="a"/><node id="b"/><edge source="a" target="b"{}</edge></graph></graphml>'
)
KEY = '<key id="w" attr.name="weight"/>'


def energies(graph):
    sides = (np.array([1, *rest], np.int8) for rest in product((1, -1), repeat=graph.nodes - 1))
    return sorted(map(graph.problem.objective, sides))


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("QUADOBJ", "ENDATA\nNAME q\nQUADOBJ"),
        MPS.replace(" a", " #a"),
        MPS.replace("-5", "-0.5D+01"),
        LP.replace("To", "To:"),
        f"defaultdict(<class 'int'>, {Q})",
        json.dumps({"linear": {"a": -5, "b": 3}, "quadratic": {"a,b": -7}}),
    ],
)
def test_a_model_in_a_file(read, text):
    graph = read(text, problem="qubo")
    assert energies(graph) == ENERGIES


@pytest.mark.parametrize(
    "source",
    [
        sparse.dok_array([[-5, -7], [0, 3]]),
        pd.Series(Q),
        (np.array([-5, 3]), np.array([[0, -7], [0, 0]])),
        ([-5, 3], {(0, 1): -7}, 0),
    ],
    ids=["dok", "Series", "arrays", "a list and a dict"],
)
def test_a_model_in_an_object(source):
    assert energies(load(source, problem="qubo")) == ENERGIES


def test_terms_after_an_index_are_no_matrix(read):
    assert (
        energies(read("0,0,0,-5\n1,1,1,3\n2,0,1,-3\n3,1,0,-4\n", problem="qubo", ignore="index")) == ENERGIES
    )


@pytest.mark.parametrize(
    "text",
    [
        LP.replace("obj:", "obj: 2 x2").replace("To\n", "To\nc_e_ONE_VAR_CONSTANT:\n+1 x2\n= 1\n"),
        MPS.replace("COLUMNS", " E c_e_ONE_VAR_CONSTANT\nCOLUMNS").replace(
            "RHS\n",
            " ONE_VAR_CONSTANT obj 2\n ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1\n"
            "RHS\n RHS c_e_ONE_VAR_CONSTANT 1\n",
        ),
    ],
)
def test_pyomos_constant_is_no_constraint(read, text):
    assert energies(read(text)) == [energy + 2 for energy in ENERGIES]


@pytest.mark.parametrize("sense", [" OBJSENSE MAX", "OBJSENCE\n MAX", "OBJSENS\n MAX"])
def test_every_spelling_of_the_sense_in_mps(read, sense):
    assert read(MPS.replace("ROWS", f"{sense}\nROWS")).problem.maximise


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MPS.replace("ROWS", "MAXIMIZE\nROWS"), "'MAXIMIZE' is in no section"),
        (LP.replace(" / 2", ""), "whole or half"),
        (LP + "a + b <= 1\n", "in no section"),
        ('{"h": [1, 2], "J": [[1, 2, 0.5]]}', "h is for the spins 0 to 1"),
        ('{"h": [1, 2, 3], "J": [[0, 1, 1], [1, 2, 1], [0, 2, 1]]}', "a matrix, or three terms"),
    ],
)
def test_a_model_with_two_readings_is_refused(refusal, text, cause):
    assert cause in refusal(text, problem="qubo")


def test_a_count_adds_the_variables_that_are_in_no_term(read):
    assert read('{"Q": {"0,1": 2}, "n": 3}', problem="qubo").nodes == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MPS.replace(" b obj", " a obj -5\n b obj"), "listed twice"),
        (MPS.replace("RHS\n", "RHS\n R1 obj 1\n R2 obj 2\n"), "the sets 'R1' and 'R2'"),
        (MPS.replace("QUADOBJ", "HESSIAN"), "the section 'HESSIAN' is not read"),
        (MPS + "QUADOBJ\n a a 2\n", "cut off"),
        ("* #variable= 2 #constraint= 1\nmin: +1 x1 x2 ;\n", "cut off"),
        ("source,target,weight\n", "only the header"),
        (",a,b,c\n", "only the header"),
        ("%%MatrixMarket matrix coordinate real symmetric\n", "a header"),
        ("1 2 (3.5)\n2 3 4\n", "minus sign"),
        ("0,(1),2\n(1),0,3\n2,3,0\n", "minus sign"),
        ("/* a comment */\ngraph {\n  0;\n  1;\n  2;\n  0 -- 1;\n}\n", "a DOT file"),
    ],
)
def test_a_refusal_names_the_cause(refusal, text, cause):
    assert cause in refusal(text)


def test_nested_terms_under_a_key_are_not_taken_for_neighbours(refusal):
    assert "must be pairs" in refusal('{"Q": {"0": {"0": -5, "1": -7}}}', problem="qubo")


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML.format("", ' weight="2.5">'),
        GRAPHML.format('<key id="weight" for="edge"/>', '><data key="weight">2.5</data>'),
        "<!--\n" + "a licence\n" * 12 + "-->\n" + GRAPHML.format(KEY, '><data key="w">2.5</data>'),
        GRAPHML.format(KEY + "<!-- <graph > -->", ' directed="true"><data key="w">2.5</data>'),
        "2\n1 2 2.5\nEND\n",
    ],
)
def test_a_graph_in_a_file(read, text):
    assert read(text).weights.toarray().tolist() == [[0, 2.5], [2.5, 0]]


def test_a_number_that_is_passed_over_in_a_graph_is_named(refusal):
    assert "'42'" in refusal("2 1\n42\n1 2 2.5\n")
    assert "--weight label" in refusal(
        'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 label "3" ] ]'
    )


@pytest.mark.parametrize("view", [lambda edges: edges, dict])
def test_the_edges_of_a_multigraph(view, edges_of):
    graph = nx.MultiGraph([(0, 1, {"weight": 2.5}), (1, 2, {"weight": -1})])
    assert edges_of(load(view(graph.edges))) == {(0, 1): 2.5, (1, 2): -1}


def test_a_comment_on_the_original_problem_is_no_sense(read):
    assert not read("# maximize obj: sum <v> in V: x[v];\n# ObjectiveOffset 0\n2 1\n1 2 3\n").problem.maximise


def test_a_label_may_hold_a_quote(read):
    edges = [['5" disk', "b]"], ["b]", "c"]]
    for text in (json.dumps(edges), json.dumps({"edges": edges}), str(edges)):
        assert read(text).labels == ('5" disk', "b]", "c")
