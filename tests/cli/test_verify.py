import json
import re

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
