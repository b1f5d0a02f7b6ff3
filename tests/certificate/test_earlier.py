"""Files of formats 1 to 3, which only `verify` reads, and files that are damaged or no JSON at all."""

import gzip
import json
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmsdp
from bmsdp.certificate.earlier import carried_over
from bmsdp.certificate.leaves import ExactLeaf
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import prove_tree
from tests import checkers
from tests.certificate.test_file import sample_tenths
from tests.certificate.test_tree import sample_weights
from tests.checkers import accepted, edited, first_checker, packed, read_lines, write_gset

SAMPLE = Path(__file__).with_name("format1.json")
SDP_OPTIMUM = (25 + 5 * math.sqrt(5)) / 8


def assert_rejected(graph, proof, reason=""):
    verdict = first_checker(graph, proof)
    assert not verdict["verified"]
    assert re.search(reason, verdict["message"]), verdict["message"]


def altered(**changes):
    return json.dumps(json.loads(SAMPLE.read_text()) | changes).encode()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A function from a certificate's content to the files of the pentagon and of that certificate."""
    folder = tmp_path_factory.mktemp("format1")
    graph = write_gset(folder / "pentagon.txt", np.roll(np.eye(5), 1, 0) + np.roll(np.eye(5), -1, 0))

    def write(content):
        (folder / "proof.json").write_bytes(content)
        return graph, folder / "proof.json"

    return write


def test_format_1_stays_readable(files):
    assert first_checker(*files(SAMPLE.read_bytes()))["bound"] == 4.5225425


@pytest.mark.parametrize("scale", [1e-250, 1e-9, 1.0, 1e12, 1e250])
@pytest.mark.parametrize("tol", [1e-1, 1e-13])
def test_the_certificate_of_a_solve_reads_back_and_holds(tmp_path, scale, tol):
    graph = write_gset(tmp_path / "graph.txt", bmsdp.load("torus:5x7").weights.toarray() * scale)
    proof = tmp_path / "proof.json"
    solved = checkers.bmsdp("solve", graph, "--tol", tol, "--certificate", proof, "--json")
    assert accepted(graph, proof)["bound"] == json.loads(solved.stdout)["bound"]


def test_true_claims_pass_whatever_else_the_file_says(files):
    assert first_checker(*files(altered(bound=4.75, lambda_min=-1e6, note="mine")))["bound"] == 4.75
    assert first_checker(*files(altered(bound=7)))["bound"] == 5
    assert first_checker(*files(SAMPLE.read_text().encode("utf-16")))["bound"] == 4.5225425


def named_by_reason(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (altered(bound=4.5225424), "Cholesky test fails"),
        (altered(bound=4.0, lambda_min=1.0), "Cholesky test fails"),
        (altered(bound=-1e308), "too large"),
        (altered(mu=[-1.0, -2.0, -1.6, -1.6, -1.9]), "Cholesky test fails"),
        (altered(mu=[1e308, -1e308, 1e308, 1e308, 0]), "Cholesky test fails"),
        (altered(mu=[-1.618033988749895] * 4), "4 entries"),
        (altered(mu=[-1.618033988749895] * 6), "6 entries"),
        (altered(mu=[-2], bound=3.0), "1 entr"),
        (altered(mu=-2, bound=3.0), "not a list"),
        (altered(mu=None), "not a list"),
        (altered(mu=[math.nan] * 5), "mu is not a number"),
        (altered(mu=[math.inf, 0, 0, 0, 0]), "mu is not a number"),
        (altered(mu=[[1.0]] * 5), "mu is not a number"),
        (altered(bound=math.nan), "bound is NaN"),
        (altered(bound=math.inf), "bound is too large"),
        (altered(bound=10**400), "bound is too large"),
        (altered(bound=True), "bound is not a number"),
        (altered(bound="5"), "bound is not a number"),
        (altered(graph_sha256="0" * 64), "another graph"),
        (altered(lambda_min=math.nan), "lambda_min is NaN"),
        (json.dumps(json.loads(altered())).encode() + b"\n{}", "not JSON"),
        (altered(format=99), "format 99"),
        (altered(format=2), "lacks"),
        (altered().replace(b"{", b'{"bound": 1, '), "twice"),
        (b'{"format": 1, "bound": 5}', "lacks graph_sha256"),
        (SAMPLE.read_bytes()[:-30], "cut off"),
        (gzip.compress(SAMPLE.read_bytes())[:-4], "gzip file is cut off"),
        (b"", "empty"),
        (b"[1]", "no JSON object"),
        (b'{"a":' + b"[" * 100_000, "not JSON"),
        (b"{\x8b\xff\xfe\xfd", "not JSON"),
        (b"\x1f\x8b\xff\xfe\xfd", "gzip file is cut off"),
        (b"1 1\n2 -1\n", "bmsdp score"),
    ],
    ids=named_by_reason,
)
def test_each_fault_is_rejected_with_its_reason(files, content, reason):
    assert_rejected(*files(content), reason)


def test_the_right_checksum_does_not_carry_a_bound_to_another_graph(files, tmp_path):
    heavier = write_gset(tmp_path / "heavier.txt", np.ones((5, 5)) - np.eye(5))
    _, proof = files(altered(graph_sha256=bmsdp.load(heavier).sha256))
    assert_rejected(heavier, proof, "Cholesky test fails")


@given(
    mu=st.lists(st.floats() | st.floats(-1.7, -1.5), min_size=5, max_size=5),
    claim=st.floats(max_value=SDP_OPTIMUM - 1e-14),
)
def test_no_file_proves_a_bound_below_the_optimum(files, mu, claim):
    assert_rejected(*files(altered(mu=mu, bound=claim)))


def test_the_best_multipliers_do_not_prove_the_last_double_below_the_optimum(files):
    # The optimum is 4.52254248593736856..., and this double is 4.52254248593736818...
    assert_rejected(*files(altered(bound=4.522542485937368)), "Cholesky test fails")


def format_2(folder, *changes):
    fields = edited(json.loads(SAMPLE.with_name("format2.json").read_text()), *changes)
    (folder / "proof").write_text(json.dumps(fields))
    return write_gset(folder / "graph.txt", sample_weights()), folder / "proof"


def format_3(folder, *changes):
    (folder / "proof").write_bytes(packed(edited(read_lines(SAMPLE.with_name("format3.cutproof")), *changes)))
    return write_gset(folder / "graph.txt", sample_tenths() / 10), folder / "proof"


@pytest.mark.parametrize(("stored", "number", "cut"), [(format_2, 2, 11), (format_3, 3, 3.2)])
def test_formats_2_and_3_stay_readable(tmp_path, stored, number, cut):
    verdict = first_checker(*stored(tmp_path))
    assert (verdict["format"], verdict["cut"], verdict["optimal"]) == (number, cut, True)


@pytest.mark.parametrize(
    ("stored", "change", "reason"),
    [
        (format_2, ("parts", 1, "tree", 0, "bound", 3.9), "Cholesky test fails"),
        (format_2, ("parts", 0, "tree", 2, ...), "lacks a leaf"),
        (format_2, ("parts", 0, "tree", 1, None), "neither"),
        (format_2, ("parts", 0, None), "lacks nodes"),
        (format_2, ("parts", {}), "not a list"),
        (format_2, ("upper_bound", 10), "no less than 11"),
        (format_2, ("cut", 12), "partition weighs"),
        (format_3, (0, "decimal", False), "unit is wrong"),
        (format_3, (0, "decimal", 1), "true or false"),
        (format_3, (1, "alpha", "0"), "witness"),
    ],
)
def test_their_forgeries_are_rejected(tmp_path, stored, change, reason):
    assert_rejected(*stored(tmp_path, change), reason)


def path_proof(folder, first, second):
    """The verdict on a proof of format 3 for the doubles of a path, whose second edge is negative."""
    graph = bmsdp.load([(1, 2, first), (2, 3, second)])
    head = {"format": 3, "graph_sha256": graph.sha256, "decimal": False, "sides": [1, -1, -1]}
    head |= {"unit": str(graph.problem.whole_weights(False).weights.unit)}
    head |= {"cut": float(first), "upper_bound": float(first)}
    leaf = {"order": None, "bound": str(Fraction(float(first)))}
    (folder / "proof").write_bytes(packed([head, {"part": None}, leaf, {"end": True}]))
    return bmsdp.verify(graph, folder / "proof")


def test_format_3_may_read_short_decimals_as_doubles(tmp_path):
    verdict = path_proof(tmp_path, 0.3, -0.1)
    assert (verdict.optimal, verdict.decimal, verdict.upper_bound) == (True, False, 0.3)


@pytest.mark.parametrize("first", [2**53 + 1, Fraction(1, 3)])
def test_a_bound_on_the_doubles_is_raised_by_the_digits_beyond_them(tmp_path, first):
    assert path_proof(tmp_path, first, -1).upper_bound == math.nextafter(float(first), math.inf)


def test_format_1_is_about_the_doubles_of_decimal_weights(tmp_path):
    graph = bmsdp.load([(1, 2, 0.3), (2, 3, 0.3), (1, 3, 0.3), (3, 4, -0.1)])
    (tmp_path / "proof").write_bytes(
        altered(graph_sha256=graph.sha256, mu=[-0.3, -0.3, -0.4, -0.1], bound=0.69)
    )
    assert bmsdp.verify(graph, tmp_path / "proof").upper_bound == math.nextafter(0.6, 1)


@pytest.mark.parametrize(
    ("graph", "sides", "doubles", "exact"),
    [
        (bmsdp.load([(1, 2, 0.1), (1, 3, 0.2)]), [1, -1, -1], 0.1 + 0.2, Fraction(3, 10)),
        (bmsdp.ising({}, {(0, 1): 4.1, (1, 0): -3.1}), [1, 1, -1], 4.1 - 3.1, 1),
    ],
    ids=["decimals", "decimals with a whole sum"],
)
def test_format_2_weighs_its_cut_in_doubles_and_the_verdict_is_exact(tmp_path, graph, sides, doubles, exact):
    head = {"format": 2, "graph_sha256": graph.sha256, "sides": sides, "parts": []}
    (tmp_path / "proof").write_text(json.dumps(head | {"cut": doubles, "upper_bound": doubles}))
    verdict = bmsdp.verify(graph, tmp_path / "proof")
    assert verdict.cut == float(exact) != doubles
    assert verdict.upper_bound >= exact


def test_a_bound_is_carried_over_by_the_sum_of_the_differences():
    """Neither bound is the sum of the positive weights."""
    stated, own = (bmsdp.load([(1, 2, w), (2, 3, 6), (1, 3, 6)]).problem.whole for w in (6, 6.4))
    bound = prove_tree(stated, [ExactLeaf(None, Fraction(12))], Limits())
    assert carried_over(bound, stated, own).value == Fraction("12.4")
