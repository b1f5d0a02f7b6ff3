import json
import math
import os
import re
import subprocess
import sys
from fractions import Fraction

import pytest
from click.testing import CliRunner

from bmsdp.cli import findings
from bmsdp.cli.main import main
from bmsdp.problems.graph import Objective

SQUARE = "4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    (tmp_path / "square.txt").write_text(SQUARE)


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", *arguments], catch_exceptions=False)


def line(result, label):
    return re.search(rf"^{label} +(.*)$", result.stdout, re.MULTILINE)[1]


def test_a_gset_graph_is_set_against_its_best_known_cut():
    result = solve("g14")
    cut = int(line(result, "Cut found").split()[0])
    assert 3030 <= cut <= 3191
    assert line(result, "Upper bound").startswith("3191 (proved")
    assert line(result, "Distance").startswith(f"{3191 - cut} ")
    verdict = f"is {3064 - cut} short" if cut < 3064 else "equals" if cut == 3064 else "beats"
    assert line(result, "Best known cut").startswith(f"3064 (the cut found {verdict}")
    assert "--cut FILE" in line(result, "Partition")
    lower, upper = map(float, line(result, "SDP optimum").split()[1:4:2])
    assert lower <= 3191.566804 <= upper


def test_a_cut_above_the_best_known_is_news(monkeypatch):
    monkeypatch.setattr(findings, "best_known_cut", lambda sha256: 3)
    result = solve("square.txt")
    assert result.exit_code == 0
    assert "beats it by 1" in line(result, "Best known cut")


def test_a_cut_that_meets_the_bound_is_optimal_and_ends_the_search():
    result = solve("G48", "--search", "100000")
    assert line(result, "Cut found").startswith("6000 ")
    assert "proved to be a maximum cut" in line(result, "Distance")


@pytest.mark.parametrize("solver", ["rtr", "staircase"])
def test_a_lanczos_bound_proves_nothing(solver):
    arguments = "square.txt", "--solver", solver, "--proof", "lanczos"
    result = solve(*arguments)
    assert line(result, "Upper bound").startswith("4 (probabilistic")
    assert "probabilistic" in line(result, "SDP optimum")
    assert "proved" not in result.stdout
    assert "maximum cut" not in result.stdout
    assert "The bound holds" not in solve(*arguments, "--time-limit", "1e-9").stderr
    record = json.loads(solve(*arguments, "--json").stdout)
    assert (record["proof"], record["cut"], record["optimal"]) == ("lanczos", 4, False)


def test_the_memory_limit_chooses_the_proof():
    arguments = "random:2000:10000", "--memory-limit", "0.004", "--tol", "1e-3", "--search", "0"
    assert json.loads(solve(*arguments, "--json").stdout)["proof"] == "lanczos"
    forced = solve(*arguments, "--proof", "cholesky")
    assert forced.exit_code == 1
    assert "Cholesky factor" in forced.stderr


def test_the_bound_is_rounded_down_to_a_weight_that_a_cut_can_have():
    record = json.loads(solve("G11", "--json", "--search", "0").stdout)
    assert (record["integer_bound"], record["upper_bound"], record["objective_bound"]) == (629, 628, 628)
    assert (record["problem"], record["objective"]) == ("maxcut", record["cut"])
    assert (record["inequalities"], record["branch_nodes"]) == (0, 0)
    assert record["total_seconds"] >= record["seconds"]


def test_a_solver_that_is_skipped_exits_with_1():
    result = solve("G81", "--solver", "scs", "--memory-limit", "0.1")
    assert result.exit_code == 1
    assert "no cut and no bound" in result.stderr


def test_the_cut_file_scores_the_printed_value_under_the_inputs_labels(tmp_path):
    edges = [("Zoë", "Bo", 1.5), ("Bo", "Cy", 0.25), ("Cy", "Zoë", 2.0), ("Cy", "Di", -1.0)]
    rows = "".join(f"{u},{v},{w}\n" for u, v, w in edges)
    (tmp_path / "friends.csv").write_text(f"source,target,weight\n{rows}", encoding="utf-8")
    result = solve("friends.csv", "--cut", "cut.txt")
    sides = dict(map(str.split, (tmp_path / "cut.txt").read_text(encoding="utf-8").splitlines()))
    assert sum(w for u, v, w in edges if int(sides[u]) == -int(sides[v])) == 3.5
    assert line(result, "Cut found").startswith("3.5 ")
    assert "every cut is a multiple of 0.25" in line(result, "Upper bound")


def test_the_record_is_complete_and_a_seed_repeats():
    first, second = (json.loads(solve("random:60:200", "--json", "--seed", "5").stdout) for _ in range(2))
    same = [
        "format",
        "graph_sha256",
        "nodes",
        "edges",
        "options",
        "primal",
        "bound",
        "gap",
        "cut",
        "rounded_cut",
    ]
    assert [first[key] for key in same] == [second[key] for key in same]
    assert (first["solver"], first["status"], first["seed"]) == ("staircase", "converged", 5)
    assert first["rounded_cut"] <= first["cut"] <= first["integer_bound"] == math.floor(first["bound"])
    assert first["gap"] <= 1e-6


def test_an_sdpa_files_objective_is_its_own(tmp_path):
    # Maximise 7·X₁₁ − 2·(X₁₂ + X₁₃ + X₂₃), whose optimum is 7 + 3.
    cost = "0 1 1 1 7\n0 1 1 2 -1\n0 1 1 3 -1\n0 1 2 3 -1\n"
    (tmp_path / "p.dat-s").write_text(f"3\n1\n3\n1 1 1\n{cost}1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n")
    objective = json.loads(solve("p.dat-s", "--json").stdout)["file_objective"]
    assert 10 - 1e-4 < objective["lower"] <= 10 <= objective["upper"] < 10 + 1e-4
    assert re.match(r"between 9\.9999\d* and 10\.0000", line(solve("p.dat-s"), "File's objective"))


@pytest.mark.parametrize("offset", [0.0, 0.1, -1e15])
def test_the_files_objective_is_rounded_outward(offset):
    exact = Fraction(0.3) * Fraction(0.7) + Fraction(offset)
    lower, upper = (findings.file_objective(Objective(0.3, offset), 0.7, side) for side in (-1, 1))
    assert Fraction(lower) < exact < Fraction(upper)


@pytest.mark.parametrize("text", ["1 0\n", "3 0\n", "3 2\n1 2 -1\n2 3 -4\n"])
def test_graphs_with_nothing_to_cut(tmp_path, text):
    (tmp_path / "g.txt").write_text(text)
    result = solve("g.txt", "--input-format", "gset")
    assert [line(result, label).split()[0] for label in ("Cut found", "Upper bound", "Distance")] == ["0"] * 3


def test_a_time_limit_is_a_result():
    result = solve("G14", "--solver", "rtr", "--time-limit", "1e-9")
    assert result.exit_code == 0
    assert "time limit" in line(result, "Solver")
    assert int(line(result, "Upper bound").split()[0]) >= 3191


def test_a_failed_solver_exits_with_1_and_writes_nothing(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(C):\n    return 1 / 0\n")
    result = solve("square.txt", "--solver", "mine.py:solve", "--json", "--cut", "cut.txt")
    record = json.loads(result.stdout)
    assert (result.exit_code, record["status"], record["cut"], record["bound"]) == (1, "failed", None, None)
    assert not (tmp_path / "cut.txt").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--cut", "absent/cut.txt"], "no folder"),
        (["--cut", "square.txt/cut.txt"], "Not a directory"),
        (["--certificate", "."], "folder"),
        (["--cut", ""], "name of a file"),
        (["--cut", "./square.txt"], "same file"),
        (["--cut", "out", "--certificate", "./out"], "same file"),
        (["--cut", "-", "--json"], "standard output"),
        (["--search", "nan"], "--search"),
        (["--solver", "newton"], "unknown solver"),
    ],
)
def test_bad_usage_is_refused_before_solving(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.setattr("bmsdp.cli.solving.Solve", lambda *_: pytest.fail("it solved"))
    result = solve("square.txt", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert (tmp_path / "square.txt").read_text() == SQUARE


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_disk_costs_no_other_result(tmp_path):
    result = solve("square.txt", "--certificate", "/dev/full", "--cut", "cut.txt")
    assert result.exit_code == 2
    assert "cannot write /dev/full" in result.stderr
    assert line(result, "Cut found").startswith("4 ")
    assert (tmp_path / "cut.txt").exists()


def test_a_pipeline_gets_only_the_cut():
    command = [sys.executable, "-m", "bmsdp", "solve", "-", "--cut", "-"]
    done = subprocess.run(command, input=SQUARE, text=True, capture_output=True, check=True)
    assert done.stdout in ("1 1\n2 -1\n3 1\n4 -1\n", "1 -1\n2 1\n3 -1\n4 1\n")
    assert "Upper bound" in done.stderr
