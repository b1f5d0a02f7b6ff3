"""Small inputs in the forms that people save. Each is read right, or refused for its true cause.

In `expected.csv`, the rule `read` asks for the optimum, `refuse` for a refusal that has the word in `names`,
and `settle` for either.
"""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import bmsdp
from bmsdp.errors import InputError

FOLDER = Path(__file__).parents[1] / "data" / "inputs"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
KEYWORDS = {"--input-format": "format", "--weight": "weight", "--problem": "problem", "--ignore": "ignore"}
pytestmark = pytest.mark.filterwarnings("error")


def optimum(graph):
    problem = graph.problem
    points = (np.array([1, *rest], np.int8) for rest in itertools.product((1, -1), repeat=graph.nodes - 1))
    values = [problem.objective(sides) for sides in points if problem.constraints.hold(sides)]
    return max(values) if problem.maximise else min(values)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['options']}")
def test_a_file(case):
    flags = case["options"].split()
    options = (
        {"header": True}
        if flags == ["--header"]
        else dict(zip(map(KEYWORDS.get, flags[::2]), flags[1::2], strict=True))
    )
    try:
        graph = bmsdp.load(FOLDER / case["file"], **options)
    except InputError as error:
        cause = str(error).removeprefix(str(FOLDER / case["file"]))
    else:
        assert case["rule"] != "refuse"
        assert optimum(graph) == pytest.approx(float(case["optimum"]), rel=1e-11, abs=0)
        assert case["nodes"] == "" or (graph.nodes, graph.edges) == (int(case["nodes"]), int(case["edges"]))
        return
    assert case["rule"] != "read", cause
    assert case["names"] in cause


Q = {(0, 0): -4, (1, 1): 2, (2, 2): -3, (3, 3): 1, (0, 1): -6, (1, 2): 5, (2, 3): -2, (0, 2): 4, (1, 3): 3}
J = {pair: c for pair, c in Q.items() if pair[0] != pair[1]}
H = {i: c for (i, j), c in Q.items() if i == j}
LOWEST = min(sum(c * x[i] * x[j] for (i, j), c in Q.items()) for x in itertools.product((0, 1), repeat=4))


def dok(terms, order):
    return sparse.coo_array(
        (list(terms.values()), tuple(zip(*terms, strict=True))), shape=(order, order)
    ).todok()


def test_a_dok_matrix_is_a_matrix():
    assert optimum(bmsdp.qubo(dok(Q, 5), 3)) == LOWEST + 3
    assert bmsdp.qubo(dok(Q, 5)).nodes == 6
    assert bmsdp.ising(list(H.values()), dok(J, 4)).sha256 == bmsdp.ising(H, J).sha256
    assert bmsdp.load(dok(J, 4)).sha256 == bmsdp.load(J).sha256


def test_dimods_forms_and_keys_of_any_length():
    dimod = pytest.importorskip("dimod")
    model = dimod.BQM.from_qubo(Q, 4)
    terms = {(): 4} | {tuple(set(pair)): c for pair, c in Q.items()}
    for graph in (bmsdp.qubo(terms), bmsdp.qubo(model.to_qubo()), bmsdp.load(dimod.QM.from_bqm(model))):
        assert optimum(graph) == LOWEST + 4


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bmsdp.load([("ZZI", 2 + 0j), ("IZZ", 3 + 0j), ("IIZ", 1 + 0j)]), "Pauli"),
        (lambda: bmsdp.load([("ZZI", 2.0), ("IZZ", 3.0)]), "Pauli"),
        (lambda: bmsdp.load({"ZZI": 2.0, "IZZ": 3.0}, problem="ising"), "Pauli"),
        (lambda: bmsdp.load([("ZZ", [0, 1], 2.0), ("Z", [1], 3.0)], problem="ising"), "Pauli"),
        (lambda: bmsdp.ising({str(i): c for i, c in H.items()}, J), "once as text and once as a number"),
        (lambda: bmsdp.load((Q, 3)), "problem="),
    ],
    ids=range(6),
)
def test_an_object_that_would_be_misread_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_the_offset_is_noted_before_the_scale():
    notes = bmsdp.load(FOLDER / "qubo_scale_offset.qubo").notes
    assert notes == ("took 'offset' as the objective's offset", "took 'scale' as the objective's scale")
