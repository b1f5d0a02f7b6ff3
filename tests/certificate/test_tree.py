"""A proof with parts, branches and both kinds of inequality, and its forgeries.

Each is a file, which both checkers read.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import bmsdp
from tests import checkers
from tests.checkers import (
    accepted,
    assert_rejected,
    edited,
    first_checker,
    second_checker,
    write_gset,
    write_proof,
)
from tests.exactly import maximum_cut

SAMPLE = Path(__file__).with_name("format2.json")
CLIQUE = ("parts", 0, "tree")
RING = ("parts", 1, "tree")
CYCLES = (*RING, 0, "cycles")
SUMS = (*CLIQUE, 1, "sums")


def sample_weights():
    """K₅ on the nodes 1 to 5 and a pentagon on 5 to 9, with a bridge to node 10."""
    W = np.zeros((10, 10))
    W[:5, :5] = np.triu(np.ones((5, 5)), 1)
    W[[4, 5, 6, 7, 4, 8], [5, 6, 7, 8, 8, 9]] = 1
    return W + W.T


@pytest.fixture(scope="module")
def altered(tmp_path_factory):
    """A function from changes to the files of the sample's graph and of its changed proof."""
    folder = tmp_path_factory.mktemp("trees")
    graph = write_gset(folder / "graph.txt", sample_weights())

    def write(*changes):
        fields = edited(json.loads(SAMPLE.read_text()), *changes)
        parts = [[{"part": part["nodes"]}, *part["tree"]] for part in fields.pop("parts")]
        return write_proof(graph, [line for lines in parts for line in lines], **fields | {"format": 4})

    return write


def test_the_sample_is_a_proof(altered):
    verdict = accepted(*altered())
    assert verdict["bound"] is None
    assert verdict["upper_bound"] == verdict["cut"] == maximum_cut(csr_array(sample_weights())) == 11
    assert verdict["optimal"]


def test_a_weaker_claim_is_verified_but_not_optimal(altered):
    verdict = accepted(*altered(("upper_bound", 12.5)))
    assert (verdict["upper_bound"], verdict["optimal"]) == (12, False)


def test_a_poorer_cut_is_verified_but_not_optimal(altered):
    verdict = accepted(*altered(("sides", 9, -1), ("cut", 10)))
    assert (verdict["upper_bound"], verdict["cut"], verdict["optimal"]) == (11, 10, False)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ([(*CYCLES, "nodes", 0, 1)], "even number of negative signs"),
        ([(*CYCLES, "nodes", 1, -4)], "Cholesky test fails"),
        ([(*CYCLES, "nodes", 1, -6)], "not from 1 to 5"),
        ([(*CYCLES, "nodes", 1, 0)], "not from 1 to 5"),
        ([(*CYCLES, "nodes", 1, -1.5)], "not a whole number"),
        ([(*CYCLES, "nodes", 4, ...)], "do not fit"),
        ([(*CYCLES, "lengths", 0, 2**40)], "not a whole number below"),
        ([(*CYCLES, "multipliers", 0, -1.0)], "negative multiplier"),
        ([(*CYCLES, "multipliers", 0, 1e308)], "too large"),
        ([(*CYCLES, "multipliers", 0, "1")], "not a number"),
        ([(*SUMS, "nodes", [1, 2, 3, 4]), (*SUMS, "lengths", [4])], "odd number of nodes"),
        ([(*SUMS, "nodes", [1] * 1001), (*SUMS, "lengths", [1001])], "up to 31"),
        ([("upper_bound", 10)], "leaves give no less than 11"),
        ([("upper_bound", 10), (*RING, 0, "bound", 3.9)], "Cholesky test fails"),
        ([("sides", 9, 1), ("sides", 8, 1)], "partition weighs"),
        ([("sides", 0, 0)], "not 1 or -1"),
        ([("sides", 0, ...)], "9 entries"),
        ([("cut", 12)], "partition weighs"),
        ([(*CLIQUE, 2, ...)], "lacks a leaf"),
        ([(*CLIQUE, 0, ...)], "mu has 4 entries"),
        ([(*CLIQUE, [])], "lacks a leaf"),
        ([(*CLIQUE, 0, "branch", [2, 2])], "two ascending nodes"),
        ([(*CLIQUE, 0, "branch", [1, 6])], "two ascending nodes"),
        ([(*CLIQUE, 0, "branch", [3, 4])], "Cholesky test fails"),
        ([(*CLIQUE, 0, "branch", [1])], "two nodes"),
        ([(*CLIQUE, 1, "bound", ...)], "lacks bound"),
        ([("parts", 1, ...)], "leaves give no less than 12"),
        ([("parts", 1, "nodes", [4, 5, 6, 7, 8])], "share an edge"),
        ([("parts", 1, "nodes", [5, 6, 7, 8, 11])], "not ascending"),
        ([("parts", 1, "nodes", [5, 5, 7, 8, 9])], "not ascending"),
        ([("parts", 1, "nodes", [])], "not ascending"),
        ([("parts", 1, "nodes", None)], "mu has 5 entries|share an edge"),
        ([("parts", [])], "leaves give no less than 16"),
        ([(*CLIQUE, 0, "branch", [0, 1])], "two ascending nodes"),
        ([(*CLIQUE, 0, "branch", [-1, 2])], "two ascending nodes"),
        ([(*CLIQUE, 0, "branch", [2, 1])], "two ascending nodes"),
        ([(*RING, 0, "mu", [-0.4045])], "mu has 1 entr"),
        ([(*CYCLES, "multipliers", [])], "do not fit"),
        ([(*CYCLES, "multipliers", [0.75, 0.75])], "do not fit"),
        ([(*CYCLES, "nodes", [-1]), (*CYCLES, "lengths", [1])], "3 or more"),
        ([(*SUMS, "multipliers", 0, -0.5)], "negative multiplier"),
        ([(*SUMS, "nodes", [1] * 33), (*SUMS, "lengths", [33])], "up to 31"),
        ([(*SUMS, [{"steps": [[1], [2], [2]], "multipliers": [-1]}])], "negative multiplier"),
        ([(*SUMS, [{"steps": [[1], [2], [2], [2]], "multipliers": [1]}])], "odd number of nodes"),
        ([(*SUMS, [{"steps": [[1], [2], [4]], "multipliers": [1]}])], "not from 1 to 4"),
        ([(*SUMS, [{"steps": [[2], [0], [2]], "multipliers": [1]}])], "not from 1 to 4"),
        ([(*SUMS, [{"steps": [[1], [2], []], "multipliers": [1]}])], "do not fit"),
        ([(*SUMS, [{"steps": [], "multipliers": []}])], "do not fit"),
        ([(*CYCLES, {"lengths": [5], "nodes": [], "multipliers": [1]})], "do not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_forgery_is_rejected_with_its_reason(altered, changes, reason):
    assert_rejected(*altered(*changes), reason)


def test_a_tree_may_not_go_on_after_its_last_leaf(altered):
    (leaf,) = json.loads(SAMPLE.read_text())["parts"][1]["tree"]
    assert_rejected(*altered((*RING, [leaf, leaf])), "goes on after")


@given(
    mu=st.lists(st.floats(-2, 2) | st.floats(), min_size=5, max_size=5),
    multiplier=st.floats(0, 2) | st.floats(),
    bound=st.floats(max_value=4, exclude_max=True),
)
def test_no_leaf_proves_a_bound_below_the_maximum_cut(altered, mu, multiplier, bound):
    changes = (*RING, 0, "mu", mu), (*CYCLES, "multipliers", 0, multiplier), (*RING, 0, "bound", bound)
    assert_rejected(*altered(*changes))


def triangle_files(folder, bound, **leaf):
    """A triangle, whose maximum cut is 2, and a proof of one leaf that claims `bound`."""
    graph = write_gset(folder / "triangle.txt", np.ones((3, 3)) - np.eye(3))
    return write_proof(graph, [{"part": None}, {"bound": bound} | leaf], upper_bound=bound)


def test_one_multiplier_does_not_stand_for_all(tmp_path):
    """NumPy would broadcast it on the diagonal, but count it once in the sum."""
    assert accepted(*triangle_files(tmp_path, 2.26, mu=[-2, -2, -2]))["upper_bound"] == 2
    assert_rejected(*triangle_files(tmp_path, 1.3, mu=[-2]), "mu has 1 entr")


@pytest.mark.parametrize(
    "inequality",
    [
        {"cycles": {"lengths": [3], "nodes": [-1, -2, -3], "multipliers": [1]}},
        {"sums": {"lengths": [3], "nodes": [1, 2, 3], "multipliers": [1]}},
        {"sums": {"lengths": [31], "nodes": [1, 2, 3, *[1, -1] * 14], "multipliers": [1]}},
        {"sums": [{"steps": [[1], [2], [1], [-1], [2]], "multipliers": [1]}]},
        {"products": {"first": [2], "second": [3], "multipliers": [2]}},
        {"splits": {"splits": [1, 1, 1], "nodes": [1, 2, 3], "b": [1, 1, 1], "multipliers": [1]}},
    ],
)
def test_an_inequality_proves_just_what_it_should(tmp_path, inequality):
    """With the multiplier 1, each of these cancels all the edges of a triangle and leaves the bound 2."""
    leaf = {"mu": [0, 0, 0]} | inequality
    verdict = accepted(*triangle_files(tmp_path, 2 + 1e-9, **leaf))
    assert (verdict["upper_bound"], verdict["bound"], verdict["inequalities"]) == (2, None, 1)
    assert_rejected(*triangle_files(tmp_path, 2 - 1e-9, **leaf), "Cholesky test fails")


@pytest.mark.parametrize("scale", [1.0, 0.1, 2.0**-40, 1e200])
@pytest.mark.parametrize("source", ["torus:5x6", "random:24:150"])
def test_both_checkers_verify_what_solve_writes(tmp_path, source, scale):
    graph = write_gset(tmp_path / "graph.txt", bmsdp.load(source).weights.toarray() * scale)
    proof = tmp_path / "proof.json"
    assert checkers.bmsdp("solve", graph, "--tighten", "--certificate", proof).exit_code == 0
    assert first_checker(graph, proof)["verified"]
    assert second_checker(graph, proof).startswith("verified")


def test_the_sdps_bound_comes_only_from_a_proof_that_has_nothing_else(tmp_path):
    graph, proof = triangle_files(tmp_path, 2.26, mu=[-1, -1, -1])
    assert accepted(graph, proof)["bound"] == 2.26
    assert accepted(*write_proof(graph, [{"separator": [3]}]))["bound"] is None
    unused = {"lengths": [3], "nodes": [1, 2, 3], "multipliers": [0]}
    assert accepted(*triangle_files(tmp_path, 2.26, mu=[-1, -1, -1], sums=unused))["bound"] is None


def test_a_graph_with_no_edge_has_any_unit(tmp_path):
    graph = write_gset(tmp_path / "graph.txt", np.zeros((2, 2)))
    assert accepted(*write_proof(graph, [], unit="7", sides=[1, 1], cut=0))["optimal"]
