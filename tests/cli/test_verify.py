import gzip
import json
import re
import tracemalloc

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main


def bmsdp(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(autouse=True)
def certificate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    assert bmsdp("solve", "G14", "--certificate", "G14.json", "--search", "0").exit_code == 0
    return tmp_path / "G14.json"


def lower_the_bound(certificate):
    certificate.write_text(json.dumps(json.loads(certificate.read_text()) | {"bound": 3191.5667}))


def test_what_solve_writes_is_verified_from_any_file_of_the_graph():
    bmsdp("export", "G14", "copy.mtx")
    for graph in ("G14", "copy.mtx"):
        result = bmsdp("verify", graph, "G14.json")
        assert result.exit_code == 0
        assert re.search(r"Upper bound +3191 \(proved", result.stdout)


def test_a_rejection_exits_with_1_and_gives_its_reason(certificate):
    other = bmsdp("verify", "G15", "G14.json")
    lower_the_bound(certificate)
    lowered = bmsdp("verify", "G14", "G14.json")
    assert (other.exit_code, lowered.exit_code) == (1, 1)
    assert "rejected: it is for another graph" in other.stdout
    assert "rejected: its mu does not support the bound" in lowered.stdout


def test_a_factor_that_does_not_fit_is_no_success():
    result = bmsdp("verify", "G14", "G14.json", "--memory-limit", "1e-6")
    assert result.exit_code == 1
    assert "not checked" in result.stdout


def test_a_missing_file_is_bad_usage():
    result = bmsdp("verify", "G14", "absent.json")
    assert result.exit_code == 2
    assert "absent.json" in result.stderr


def many_sums():
    """40,000 odd sums of 31 nodes are 19 million terms."""
    count = 40_000
    sums = {"lengths": [31] * count, "nodes": [*range(1, 32)] * count, "multipliers": [0] * count}
    cycles = {"lengths": [], "nodes": [], "multipliers": []}
    leaf = {"bound": 5000, "mu": [0] * 800, "cycles": cycles, "sums": sums}
    return {"parts": [{"nodes": None, "tree": [leaf]}]}


def many_lists():
    """Each pair of brackets becomes a list of about 80 bytes."""
    return {"parts": [], "note": [[[[[[[[[[[]]]]]]]]]]] * 400_000}


@pytest.mark.parametrize("content", [many_sums, many_lists])
def test_a_small_file_does_not_take_more_than_the_memory_limit(certificate, content):
    checksum = json.loads(certificate.read_text())["graph_sha256"]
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
    proof.write_text(json.dumps(json.loads(proof.read_text()) | {"bound": 1.7e308}))
    assert "too large" in bmsdp("verify", "model.coo", "model.json").stdout


def test_a_files_own_text_does_not_reach_the_terminal_raw(certificate):
    certificate.write_text(json.dumps(json.loads(certificate.read_text()) | {"graph_sha256": "\ud800\x07"}))
    printed = bmsdp("verify", "G14", "G14.json").stdout
    assert "another graph" in printed
    assert printed.replace("\n", "").isprintable()
