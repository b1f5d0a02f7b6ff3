"""A proof with every kind of line, and its forgeries, against both checkers."""

import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import bmsdp
from tests.checkers import (
    accepted,
    assert_rejected,
    edited,
    first_checker,
    packed,
    read_lines,
    second_checker,
    write_gset,
    write_proof,
)
from tests.exactly import maximum_cut

LINES = edited(read_lines(Path(__file__).with_name("format3.cutproof")), (0, "format", 4))
# The places of the sample's lines.
HEAD, PAIR, DOMINATING, SEPARATOR, CLIQUE, BRANCH, ENUMERATION, ELIMINATION, RING, SDP, END = range(11)


def sample_tenths():
    """K₅ on the nodes 1 to 5, a pentagon on 5 to 9, and five more nodes that the reductions remove."""
    W = np.zeros((14, 14))
    W[:5, :5] = np.triu(np.ones((5, 5)), 1)
    pentagon = [(5, 6, 3), (6, 7, 3), (7, 8, 3), (8, 9, 3), (5, 9, 2)]
    twins = [(9, 10, 2), (9, 11, 2), (10, 11, -1), (10, 12, 3), (11, 12, 3)]
    separated = [(1, 13, 1), (2, 13, 1), (13, 14, 1), (3, 14, 1)]
    for u, v, weight in [*pentagon, *twins, *separated]:
        W[u - 1, v - 1] = weight
    return W + W.T


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A function from a proof's content to the files of the sample's graph and of that proof."""
    folder = tmp_path_factory.mktemp("lines")
    graph = write_gset(folder / "graph.txt", sample_tenths() / 10)

    def write(content):
        (folder / "proof.cutproof").write_bytes(content)
        return graph, folder / "proof.cutproof"

    return write


@pytest.fixture(scope="module")
def altered(files):
    return lambda *changes: files(packed(edited(LINES, *changes)))


def test_the_sample_is_a_proof(altered):
    verdict = accepted(*altered())
    assert verdict["cut"] == float(maximum_cut(csr_array(sample_tenths())) / 10)
    assert (verdict["format"], verdict["optimal"], verdict["bound"]) == (4, True, None)
    sizes = {"reductions": 3, "leaves": 3, "eliminations": 1, "enumerations": 1, "inequalities": 1}
    assert {key: verdict[key] for key in sizes} == sizes


def test_it_need_not_be_gzipped_or_may_be_in_pieces(files):
    assert accepted(*files(gzip.decompress(packed(LINES))))["optimal"]
    assert accepted(*files(b"".join(packed([line]) for line in LINES)))["optimal"]


def test_a_weaker_claim_is_verified_but_not_optimal(altered):
    verdict = accepted(*altered((HEAD, "upper_bound", 3.45)))
    assert (verdict["upper_bound"], verdict["optimal"]) == (np.nextafter(3.4, 4), False)


def test_no_bound_is_weaker_than_the_positive_weights(altered):
    assert accepted(*altered((HEAD, "upper_bound", 1e200)))["upper_bound"] == pytest.approx(3.8, rel=1e-15)


def test_a_poorer_cut_is_verified_but_not_optimal(altered):
    assert not accepted(*altered((HEAD, "sides", [1] * 14), (HEAD, "cut", 0)))["optimal"]


def test_any_order_of_elimination_will_do(altered):
    assert accepted(*altered((ELIMINATION, "order", [4, 3, 2, 1]), (ENUMERATION, "order", [1, 2, 3, 4])))[
        "optimal"
    ]


FORGERIES = {
    "a pair whose alpha is no witness": ([(PAIR, "alpha", "0")], "witness of a pair"),
    "a pair with the wrong sign": ([(PAIR, "s", -1)], "witness of a pair"),
    "a pair with no sign": ([(PAIR, "s", 0), (PAIR, "alpha", "0")], "not 1 or -1"),
    "a pair with a negative alpha": ([(PAIR, "s", -1), (PAIR, "alpha", "-1")], "alpha of zero or more"),
    "a pair of other nodes": ([(PAIR, "pair", [1, 2])], "witness of a pair"),
    "a pair of one node": ([(PAIR, "pair", [10, 10])], "two nodes"),
    "a pair with the node 0": ([(PAIR, "pair", [0, 11])], "not from 1 to 14"),
    "a pair beyond the graph": ([(PAIR, "pair", [10, 15])], "not from 1 to 14"),
    "an alpha that is a double": ([(PAIR, "alpha", 1.0)], "not a fraction"),
    "an alpha over zero": ([(PAIR, "alpha", "1/0")], "not a fraction"),
    "an alpha of huge size": ([(PAIR, "alpha", "1e999999999")], "not a fraction"),
    "an edge that does not dominate": ([(DOMINATING, "side", [11])], "witness of a dominating edge"),
    "an edge inside its side": ([(DOMINATING, "side", [*range(1, 15)])], "does not leave"),
    "an edge outside its side": ([(DOMINATING, "side", [10])], "does not leave"),
    "an edge with no side": ([(DOMINATING, "side", ...)], "lacks side"),
    "reductions in another order": ([(PAIR, LINES[DOMINATING]), (DOMINATING, LINES[PAIR])], "witness"),
    "a separator of four nodes": ([(SEPARATOR, "separator", [4])], "4 nodes"),
    "a separator with a node twice": ([(SEPARATOR, "separator", [13, 14, 13])], "twice"),
    "an empty separator": ([(SEPARATOR, "separator", [])], "empty"),
    "a missing reduction": ([(PAIR, ...)], "witness of a dominating edge"),
    "an unknown reduction": ([(SEPARATOR, {"trust": [13, 14]})], "neither"),
    "a unit too large": ([(HEAD, "unit", "1/5")], "unit is wrong"),
    "a unit too small": ([(HEAD, "unit", "1/20")], "unit is wrong"),
    "a unit of zero": ([(HEAD, "unit", "0")], "unit is wrong"),
    "a cut with no sides": ([(HEAD, "sides", None)], "no sides"),
    "a later format": ([(HEAD, "format", 5)], "format 5"),
    "a format before the first": ([(HEAD, "format", 0)], "format 0"),
    "a broken row of a graph": ([(ENUMERATION, {"broken": 1})], "does not have"),
    "an order that omits a node": ([(ELIMINATION, "order", [1, 2, 3])], "exactly once"),
    "an order that repeats a node": ([(ELIMINATION, "order", [1, 2, 3, 3])], "exactly once"),
    "an order with one node more": ([(ELIMINATION, "order", [1, 2, 3, 4, 4])], "exactly once"),
    "an order from zero": ([(ELIMINATION, "order", [0, 1, 2, 3])], "exactly once"),
    "an empty order": ([(ELIMINATION, "order", [])], "exactly once"),
    "a lowered elimination": (
        [(ELIMINATION, "bound", "5999999999999999999999/10000000000000000000000")],
        "too low",
    ),
    "a lowered enumeration": (
        [(ENUMERATION, "bound", "6999999999999999999999/10000000000000000000000")],
        "too low",
    ),
    "a negative enumeration": ([(ENUMERATION, "bound", "-1" + "0" * 200)], "too low"),
    "a lowered relaxation": ([(SDP, "bound", 0.79)], "Cholesky test fails"),
    "an exact bound that is a double": ([(ELIMINATION, "bound", 0.7)], "not a fraction"),
    "leaves in another order": (
        [(ENUMERATION, LINES[ELIMINATION]), (ELIMINATION, LINES[ENUMERATION])],
        "too low",
    ),
    "a missing leaf": ([(ELIMINATION, ...)], "lacks a leaf"),
    "a missing last leaf": ([(SDP, ...)], "lacks a leaf"),
    "a missing branch": ([(BRANCH, ...)], "goes on after"),
    "a branch on one node": ([(BRANCH, "branch", [2, 2])], "two ascending nodes"),
    "a branch beyond its part": ([(BRANCH, "branch", [1, 6])], "two ascending nodes"),
    "a missing part": ([(SDP, ...), (RING, ...)], "no less than"),
    "a part with a node twice": ([(CLIQUE, "part", [1, 2, 3, 4, 4])], "not ascending"),
    "a part that is too small": ([(CLIQUE, "part", [1, 2, 3, 4, 14])], "no less than"),
    "a missing rounding": ([(RING, "rounding", ...)], "Cholesky test fails"),
    "a rounding about another cut": ([(RING, "rounding", "sides", [1] * 5)], "Cholesky test fails"),
    "a rounding with one side": ([(RING, "rounding", "sides", [1])], "a side for each"),
    "a rounding with another step": ([(RING, "rounding", "step", "1/10")], "Cholesky test fails"),
    "a rounding with no step": ([(RING, "rounding", "step", "0")], "positive step"),
    "a rounding with a negative step": ([(RING, "rounding", "step", "-1/5")], "positive step"),
    "a lowered claim": ([(HEAD, "upper_bound", 3.1)], "no less than"),
    "a claim one double too low": (
        [(HEAD, "upper_bound", np.nextafter(LINES[HEAD]["upper_bound"], 0))],
        "no less than",
    ),
    "a raised cut": ([(HEAD, "cut", 3.3)], "partition weighs"),
    "another partition": ([(HEAD, "sides", [1] * 14)], "partition weighs"),
    "no last line": ([(END, ...)], "cut off"),
    "a line that is no object": ([(BRANCH, [1, 2])], "not a JSON object"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_each_forgery_is_rejected_with_its_reason(altered, name):
    changes, reason = FORGERIES[name]
    assert_rejected(*altered(*changes), reason)


@pytest.mark.parametrize(
    ("place", "line", "reason"),
    [(END + 1, LINES[END], "goes on"), (RING, LINES[ELIMINATION], "goes on"), (END, {"separator": [12]}, "")],
    ids=["after the end", "a leaf after its tree", "a reduction after the parts"],
)
def test_a_line_out_of_place_is_rejected(files, place, line, reason):
    assert_rejected(*files(packed([*LINES[:place], line, *LINES[place:]])), reason)


@pytest.mark.parametrize("count", range(1, len(LINES)))
def test_a_file_that_lacks_its_last_lines_is_rejected(files, count):
    assert_rejected(*files(packed(LINES[:count])), "cut off")


@pytest.mark.parametrize("missing_bytes", [1, 4, 9, 100, 300])
def test_a_truncated_file_is_rejected(files, missing_bytes):
    assert_rejected(*files(packed(LINES)[:-missing_bytes]), "cut off")


def one_leaf(folder, weights, bound, order):
    """The files of a graph, and of a proof whose one exact leaf claims `bound`."""
    graph = write_gset(folder / "graph.txt", weights)
    return write_proof(graph, [{"part": None}, {"order": order, "bound": str(bound)}])


@given(
    seed=st.integers(0, 2**32),
    bits=st.sampled_from([1, 4, 6, 13, 29, 37, 41, 58, 61, 130]),
    enumerates=st.booleans(),
)
def test_an_exact_leaf_holds_at_the_maximum_and_not_a_hair_below(tmp_path_factory, seed, bits, enumerates):
    """The sizes of the weights straddle those of the integer types and the digits that the checkers use."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 9))
    upper = np.triu(rng.choice([-1.0, 1.0, -(2.0**bits), 2.0**bits], (n, n)), 1)
    weights = upper + upper.T
    best = maximum_cut(csr_array(weights))
    order = None if enumerates else (rng.permutation(n) + 1).tolist()
    folder = tmp_path_factory.getbasetemp()
    accepted(*one_leaf(folder, weights, best, order))
    assert_rejected(*one_leaf(folder, weights, best - Fraction(1, 1000), order), "too low")


@pytest.mark.parametrize("order", [None, [*range(1, 22)]], ids=["enumeration", "elimination"])
def test_one_unit_decides_among_many_cuts_of_huge_weight(tmp_path, order):
    """The balanced cuts of K₂₀ tie in the leading digits. The last node adds 1 to each, or nothing."""
    weights = np.zeros((21, 21))
    weights[:20, :20] = 2.0**45 * (1 - np.eye(20))
    weights[18, 20] = weights[20, 18] = 1
    best = 100 * 2**45 + 1
    accepted(*one_leaf(tmp_path, weights, best, order))
    assert_rejected(*one_leaf(tmp_path, weights, best - 1, order), "too low")


@pytest.mark.parametrize("order", [None, [*range(1, 61)]], ids=["enumeration", "elimination"])
def test_a_leaf_that_is_far_too_wide_is_not_begun(tmp_path, order):
    graph, proof = one_leaf(tmp_path, 1 - np.eye(60), 900, order)
    verdict = first_checker(graph, proof)
    assert not verdict["verified"]
    assert verdict["message"].startswith("not checked")
    assert second_checker(graph, proof).startswith("not checked")


def test_the_documented_example_is_a_proof(tmp_path):
    page = (Path(__file__).parents[2] / "docs/verifying.md").read_text()
    (tmp_path / "proof.cutproof").write_text(page.partition("```json\n")[2].partition("```")[0])
    verdict = accepted(write_gset(tmp_path / "graph.txt", 1 - np.eye(4)), tmp_path / "proof.cutproof")
    assert (verdict["cut"], verdict["optimal"]) == (4, True)


@pytest.mark.parametrize("goal", ["exact", "tighten"])
@pytest.mark.parametrize("kind", ["whole", "decimal", "gauss", "widely scaled"])
@pytest.mark.parametrize(("nodes", "edges"), [(16, 60), (40, 400), (90, 190)])
def test_both_checkers_verify_what_solve_writes(tmp_path, nodes, edges, kind, goal):
    rng = np.random.default_rng(0)
    normal = rng.standard_normal((nodes, nodes))
    values = {
        "whole": np.sign(normal),
        "decimal": normal.round(2),
        "gauss": normal,
        "widely scaled": normal * 10 ** rng.uniform(-3, 3, normal.shape),
    }
    upper = np.triu(bmsdp.load(f"random:{nodes}:{edges}").weights.toarray() * values[kind])
    graph = write_gset(tmp_path / "graph.txt", upper + upper.T)
    result = bmsdp.solve(graph, certificate=tmp_path / "proof.cutproof", **{goal: True})
    verdict = accepted(graph, tmp_path / "proof.cutproof")
    assert verdict["optimal"] == result.optimal
    assert verdict["optimal"] or goal == "tighten"
    assert verdict["decimal"] == (kind == "decimal")
