"""What `solve` says of its proof."""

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


@pytest.mark.parametrize("name", ["p.json", "p.json.gz", "p.cutproof"])
def test_the_name_of_the_certificate_changes_nothing(name):
    assert json.loads(run("solve", "sk:22:9:gauss", "--exact", "--certificate", name, "--json").stdout)[
        "optimal"
    ]
    assert json.loads(run("verify", "sk:22:9:gauss", name, "--json").stdout)["optimal"]


def test_an_optimum_beyond_a_double_is_not_printed_below_itself(tmp_path):
    (tmp_path / "graph.txt").write_text(f"3 2\n1 2 {2**53}\n2 3 1\n")
    assert f"{2**53 + 1} (proved" in run("solve", "graph.txt", "--exact").stdout


def test_the_cut_never_replaces_the_start(tmp_path):
    (tmp_path / "counts.json").write_text(shots := '{"010101010": 3, "000111000": 5}')
    (tmp_path / "link").symlink_to("counts.json")
    result = CliRunner().invoke(main, ["solve", "torus:3x3", "--start", "counts.json", "--cut", "link"])
    assert (result.exit_code, (tmp_path / "counts.json").read_text()) == (2, shots)
    assert "same file" in result.stderr


def test_decimal_weights_are_said_to_be_read_so(tmp_path):
    (tmp_path / "graph.txt").write_text("3 3\n1 2 0.1\n2 3 0.2\n1 3 0.07\n")
    solved = run("solve", "graph.txt", "--exact", "--certificate", "p.cutproof")
    for printed in (solved.stdout, run("verify", "graph.txt", "p.cutproof").stdout):
        assert "read as the decimals" in printed
        assert "0.3 (proved" in printed
        assert "proved optimal" in printed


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
