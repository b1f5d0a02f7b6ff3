import gzip
import json
import re
import tracemalloc
from fractions import Fraction

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from tests.checkers import edited, packed, read_lines


def bmsdp(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(autouse=True)
def certificate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    assert bmsdp("solve", "G14", "--certificate", "G14.json", "--search", "0").exit_code == 0
    return tmp_path / "G14.json"


def alter(certificate, *changes):
    certificate.write_bytes(packed(edited(read_lines(certificate), *changes)))


def test_what_solve_writes_is_verified_from_any_file_of_the_graph():
    bmsdp("export", "G14", "copy.mtx")
    for graph in ("G14", "copy.mtx"):
        result = bmsdp("verify", graph, "G14.json")
        assert result.exit_code == 0
        assert re.search(r"Upper bound +3191 \(proved", result.stdout)


def test_a_rejection_exits_with_1_and_gives_its_reason(certificate):
    other = bmsdp("verify", "G15", "G14.json")
    alter(certificate, (2, "bound", 3191.5667))
    lowered = bmsdp("verify", "G14", "G14.json")
    assert (other.exit_code, lowered.exit_code) == (1, 1)
    assert "rejected: it is for another graph" in other.stdout
    assert "rejected: the Cholesky test fails" in lowered.stdout


def test_a_factor_that_does_not_fit_is_no_success():
    result = bmsdp("verify", "G14", "G14.json", "--memory-limit", "1e-6")
    assert result.exit_code == 1
    assert "not checked" in result.stdout


def test_a_missing_file_is_bad_usage():
    result = bmsdp("verify", "G14", "absent.json")
    assert result.exit_code == 2
    assert "absent.json" in result.stderr


def many_sums():
    """5,000 odd sums of 31 nodes are 2.3 million terms."""
    count = 5_000
    sums = {"lengths": [31] * count, "nodes": [*range(1, 32)] * count, "multipliers": [0] * count}
    cycles = {"lengths": [], "nodes": [], "multipliers": []}
    leaf = {"bound": 5000, "mu": [0] * 800, "cycles": cycles, "sums": sums}
    return {"parts": [{"nodes": None, "tree": [leaf]}]}


def many_lists():
    """Each pair of brackets becomes a list of about 80 bytes."""
    return {"parts": [], "note": [[[[[[[[[[[]]]]]]]]]]] * 400_000}


@pytest.mark.parametrize("content", [many_sums, many_lists])
def test_a_small_file_does_not_take_more_than_the_memory_limit(certificate, content):
    checksum = read_lines(certificate)[0]["graph_sha256"]
    head = {"format": 2, "graph_sha256": checksum, "upper_bound": 5000, "cut": 0, "sides": [1] * 800}
    certificate.write_bytes(gzip.compress(json.dumps(head | content(), separators=(",", ":")).encode()))
    assert certificate.stat().st_size < 30_000
    tracemalloc.start()
    try:
        result = bmsdp("verify", "G14", "G14.json", "--memory-limit", "0.2")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 0.2e9
    assert result.exit_code == 1
    assert "not checked" in result.stdout


def test_a_bound_that_overflows_a_models_objective_is_no_crash(tmp_path):
    (tmp_path / "model.coo").write_text("# vartype=SPIN\n0 1 1\n1 2 1\n")
    bmsdp("solve", "model.coo", "--certificate", "model.json")
    proof = tmp_path / "model.json"
    alter(proof, (0, "upper_bound", 1.7e308))
    assert "too large" in bmsdp("verify", "model.coo", "model.json").stdout


def test_a_files_own_text_does_not_reach_the_terminal_raw(certificate):
    alter(certificate, (0, "graph_sha256", "\ud800\x07"))
    printed = bmsdp("verify", "G14", "G14.json").stdout
    assert "another graph" in printed
    assert printed.replace("\n", "").isprintable()


@pytest.mark.parametrize("flags", [[], ["--exact"]])
@pytest.mark.parametrize("weights", [(2**53, 1), ("0.1", "0.70000000000000000001"), ("1e-30", "1")])
def test_no_printed_bound_is_below_the_maximum_cut(tmp_path, weights, flags):
    (tmp_path / "path.txt").write_text("3 2\n1 2 {}\n2 3 {}\n".format(*weights))
    bmsdp("solve", "path.txt", "--certificate", "path.proof", *flags)
    printed = re.findall(r"(?:Upper bound|at most) +(\S+)", bmsdp("verify", "path.txt", "path.proof").stdout)
    verdict = json.loads(bmsdp("verify", "path.txt", "path.proof", "--json").stdout)
    assert printed
    assert min(map(Fraction, [*printed, verdict["upper_bound"]])) >= sum(map(Fraction, weights))
