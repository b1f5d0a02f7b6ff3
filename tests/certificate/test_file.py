"""Format 1: a stored bound for the pentagon, and its forgeries, against both checkers."""

import gzip
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmsdp
from tests import checkers
from tests.checkers import accepted, assert_rejected, first_checker, write_gset

SAMPLE = Path(__file__).with_name("format1.json")
SDP_OPTIMUM = (25 + 5 * math.sqrt(5)) / 8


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
    assert accepted(*files(SAMPLE.read_bytes()))["bound"] == 4.5225425


@pytest.mark.parametrize("scale", [1e-250, 1e-9, 1.0, 1e12, 1e250])
@pytest.mark.parametrize("tol", [1e-1, 1e-13])
def test_the_certificate_of_a_solve_reads_back_and_holds(tmp_path, scale, tol):
    graph = write_gset(tmp_path / "graph.txt", bmsdp.load("torus:5x7").weights.toarray() * scale)
    proof = tmp_path / "proof.json"
    solved = checkers.bmsdp("solve", graph, "--tol", tol, "--certificate", proof, "--json")
    assert accepted(graph, proof)["bound"] == json.loads(solved.stdout)["bound"]


def test_true_claims_pass_whatever_else_the_file_says(files):
    assert accepted(*files(altered(bound=5, lambda_min=-1e6, proof="lanczos", note="mine")))["bound"] == 5
    assert accepted(*files(SAMPLE.read_text().encode("utf-16")))["bound"] == 4.5225425


def named_by_reason(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (altered(bound=4.5225424), "does not support the bound"),
        (altered(bound=4.0, lambda_min=1.0), "does not support the bound"),
        (altered(bound=-1e308), "too large"),
        (altered(mu=[-1.0, -2.0, -1.6, -1.6, -1.9]), "does not support the bound"),
        (altered(mu=[1e308, -1e308, 1e308, 1e308, 0]), "does not support the bound"),
        (altered(mu=[-1.618033988749895] * 4), "4 entries"),
        (altered(mu=[-1.618033988749895] * 6), "6 entries"),
        (altered(mu=[-2], bound=3.0), "1 entr"),
        (altered(mu=-2, bound=3.0), "not a list"),
        (altered(mu=None), "not a list"),
        (altered(mu=[math.nan] * 5), "mu is NaN"),
        (altered(mu=[[1.0]] * 5), "mu is not a number"),
        (altered(bound=math.nan), "bound is NaN"),
        (altered(bound=math.inf), "bound is infinite"),
        (altered(bound=10**400), "bound is infinite"),
        (altered(bound=True), "bound is not a number"),
        (altered(bound="5"), "bound is not a number"),
        (altered(format=99), "format 99"),
        (altered(format=2), "lacks"),
        (altered().replace(b"{", b'{"bound": 1, '), "twice"),
        (b'{"format": 1, "bound": 5}', "lacks graph_sha256, mu"),
        (SAMPLE.read_bytes()[:-30], "cut off"),
        (gzip.compress(SAMPLE.read_bytes())[:-4], "gzip file is cut off"),
        (b"", "empty"),
        (b"[1]", "not a JSON object"),
        (b"[" * 100_000, "not JSON"),
        (b"\x8b\xff\xfe\xfd", "not JSON"),
        (b"\x1f\x8b\xff\xfe\xfd", "gzip file is cut off"),
        (gzip.compress(b" " * 3 * 10**7, 6), "far too large"),
        (b"1 1\n2 -1\n", "bmsdp score"),
    ],
    ids=named_by_reason,
)
def test_each_fault_is_rejected_with_its_reason(files, content, reason):
    assert_rejected(*files(content), reason)


@pytest.mark.parametrize(
    ("content", "reason"),
    [(altered(graph_sha256="0" * 64), "another graph"), (altered(lambda_min=math.nan), "lambda_min is NaN")],
    ids=named_by_reason,
)
def test_verify_also_rejects_damage_that_leaves_the_claim_true(files, content, reason):
    verdict = first_checker(*files(content))
    assert not verdict["verified"]
    assert reason in verdict["message"]


def test_the_right_checksum_does_not_carry_a_bound_to_another_graph(files, tmp_path):
    heavier = write_gset(tmp_path / "heavier.txt", np.ones((5, 5)) - np.eye(5))
    _, proof = files(altered(graph_sha256=bmsdp.load(heavier).sha256))
    assert_rejected(heavier, proof, "does not support the bound")


@given(
    mu=st.lists(st.floats() | st.floats(-1.7, -1.5), min_size=5, max_size=5),
    claim=st.floats(max_value=SDP_OPTIMUM - 1e-14),
)
def test_no_file_proves_a_bound_below_the_optimum(files, mu, claim):
    assert_rejected(*files(altered(mu=mu, bound=claim)))


def test_the_best_multipliers_do_not_prove_the_last_double_below_the_optimum(files):
    # The optimum is 4.52254248593736856..., and this double is 4.52254248593736818...
    assert_rejected(*files(altered(bound=4.522542485937368)), "does not support the bound")
