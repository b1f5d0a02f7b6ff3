"""The name of a certificate decides its format, and `solve` says what its proof holds."""

import gzip
import json

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    return result


@pytest.mark.parametrize(
    ("name", "flags", "version", "is_packed"),
    [
        ("p.json", [], 1, False),
        ("p.json.gz", [], 1, True),
        ("p.json", ["--exact"], 2, False),
        ("p.json.gz", ["--tighten"], 2, True),
        ("p.cutproof", [], 3, True),
        ("P.CUTPROOF", ["--exact"], 3, True),
    ],
)
def test_the_name_decides_the_format(tmp_path, name, flags, version, is_packed):
    solved = run("solve", "torus:5x7", "--certificate", name, *flags)
    assert ("ends in .cutproof" in solved.stderr) == (version == 2)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == is_packed
    assert json.loads(run("verify", "torus:5x7", name, "--json").stdout)["format"] == version


def test_decimal_weights_are_said_to_be_read_so(tmp_path):
    (tmp_path / "graph.txt").write_text("3 3\n1 2 0.1\n2 3 0.2\n1 3 0.07\n")
    solved = run("solve", "graph.txt", "--exact", "--certificate", "p.cutproof")
    for printed in (solved.stdout, run("verify", "graph.txt", "p.cutproof").stdout):
        assert "read as the decimals" in printed
        assert "0.3 (proved" in printed
        assert "proved optimal" in printed
    with gzip.open(tmp_path / "p.cutproof") as lines:
        head = json.loads(next(lines))
    assert (head["format"], head["unit"], head["cut"]) == (3, "1/100", 0.3)


def test_optima_are_listed_in_the_models_own_variables(tmp_path):
    (tmp_path / "model.csv").write_text("-1,2\n0,-1\n")
    arguments = "solve", "model.csv", "--problem", "qubo", "--optima", "5"
    record = json.loads(run(*arguments, "--json").stdout)
    assert sorted(tuple(one.values()) for one in record["optima"]) == [(0, 1), (1, 0)]
    assert (record["all_optima"], record["stop_reason"], record["objective"]) == (True, "optimal", -1)
    *_, heading, first, second = run(*arguments).stdout.splitlines()
    assert "2 (there is no other" in heading
    assert sorted([first.strip(), second.strip()]) == ["01", "10"]


@pytest.mark.parametrize("command", [["solve"], ["verify", "G11"], ["solve", "G11", "--solver"], ["table"]])
def test_control_characters_in_an_error_are_spelled_out(command):
    result = CliRunner().invoke(main, [*command, "no\x1b[2J\nsuch"], color=True)
    assert result.exit_code == 2
    assert "\x1b" not in result.stderr
    assert "no\\x1b[2J\\nsuch" in result.stderr
