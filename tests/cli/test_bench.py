import json
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.benchmark.records.record import CutRecord, TargetRecord
from bmsdp.benchmark.records.store import read, read_records
from bmsdp.benchmark.report.folder import read_folders
from bmsdp.benchmark.report.results import gather
from bmsdp.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text()
EXAMPLES = dict(re.findall(r"as `(\w+\.py)`:\n\n```python\n(.*?)```", PAGE, re.S))
EXAMPLE = EXAMPLES["descent.py"]
PENTAGON = "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n1 5 1\n"
OPTIMUM = (25 + 5 * 5**0.5) / 8


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    Path("pentagon.txt").write_text(PENTAGON)


def bench(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, arguments)], catch_exceptions=False)


def test_the_documented_example_runs_beside_ours_and_resumes(tmp_path):
    Path("descent.py").write_text(EXAMPLE)
    Path("copy.txt").write_text(PENTAGON)
    solvers = "--solvers", f"rtr,{tmp_path}/descent.py:solve"
    first = bench(tmp_path / "pentagon.txt", "copy.txt", *solvers)
    records = read_records("results/local")
    assert first.exit_code == 0
    assert [(record.solver, record.time_limit) for record in records] == [
        ("rtr", 1800),
        ("descent.py:solve", 1800),
    ]
    for record in records:
        assert record.primal <= OPTIMUM <= record.bound < OPTIMUM + 1e-5
    assert first.stdout.count("4.5225") == 2
    assert "[2/2]" in first.stderr
    assert tmp_path.name not in Path("results/local/runs.jsonl").read_text()

    Path("descent.py").write_text(EXAMPLE.replace("2000", "1000"))
    assert "1 to do, 1 reused" in bench("copy.txt", *solvers, "--tol", 0.1).stderr
    assert "1 to do, 0 reused" in bench("copy.txt", "--solvers", "rtr", "--force").stderr
    after = read_records("results/local")
    assert (after[:2], len(after)) == (records, 4)


@pytest.mark.parametrize("file", ["greedy.py", "dwave_sa.py"])
def test_a_documented_heuristic_runs_and_resumes(file):
    if "dwave" in file:
        pytest.importorskip("dwave.samplers")
    Path(file).write_text(EXAMPLES[file])
    arguments = "pentagon.txt", "--heuristics", f"{file}:cuts", "--time-limit", 0.5
    first = bench(*arguments)
    assert (first.exit_code, f"{file}:cuts" in first.stdout) == (0, True)
    assert "1 to do, 1 reused" in bench(*arguments, "--repeat", 2).stderr
    assert [(run.seed, run.cut) for run in read("results/local", CutRecord)] == [(0, 4), (1, 4)]
    assert not Path("results/local/runs.jsonl").exists()
    assert bmsdp.score("pentagon.txt", "results/local/cuts.jsonl").cut == 4


def test_our_heuristics_run_beside_a_solver():
    result = bench(
        "pentagon.txt", "--heuristics", "hyperplanes,annealing,search", "--solvers", "rtr", "--time-limit", 1
    )
    assert (result.exit_code, "4.5225" in result.stdout, "annealing" in result.stdout) == (0, True, True)
    assert [(run.heuristic, run.cut) for run in read("results/local", CutRecord)] == [
        ("hyperplanes", 4),
        ("annealing", 4),
        ("search", 4),
    ]


def test_a_failure_is_exit_status_1_and_prints_stay_off_standard_output():
    Path("noisy.py").write_text("def solve(C):\n    print('NOISE\\x1b[2J')\n    raise ValueError('no luck')")
    result = bench("pentagon.txt", "--solvers", "noisy.py:solve")
    assert result.exit_code == 1
    assert "NOISE" not in result.stdout
    assert "NOISE\\x1b[2J" in result.stderr
    assert "ValueError: no luck" in read_records("results/local")[0].message


def test_a_limit_is_a_result():
    assert bench("G81", "--solvers", "hrvw", "--memory-limit", 8).exit_code == 0
    (record,) = read_records("results/local")
    assert (record.status, record.memory_limit) == ("skipped", 8)
    assert re.search(r"at least [\d,.]+ GB", record.message)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["G68"], "G68"),
        (["missing.txt"], "missing.txt"),
        (["--solvers", "rtr,nope"], "nope"),
        (["--solvers", ","], "no solver"),
        (["--solvers", "rtr,missing.py:solve"], "missing.py"),
        (["--heuristics", ""], "no heuristic"),
        (["--heuristics", "nope"], "unknown heuristic 'nope'"),
        (["--heuristics", "rtr"], "give it to --solvers"),
        (["--solvers", "annealing"], "give it to --heuristics"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--time-limit", "inf"], "--time-limit"),
        (["--memory-limit", "-1"], "--memory-limit"),
        (["--tol", "0"], "--tol"),
        (["--threads", "0"], "--threads"),
        (["--target", "optimum"], "--heuristics"),
        (["--heuristics", "search", "--target", "nan"], "--target"),
        (["--heuristics", "search", "--budget", "5"], "--target optimum"),
        (["--heuristics", "search", "--trace"], "for solvers"),
        (["--solvers", "rtr[rank=0]"], "whole number"),
        (["--jobs", "0"], "--jobs"),
        (["--repeat", "0"], "--repeat"),
        (["--seed", "-1"], "--seed"),
        (["--out", "pentagon.txt"], "pentagon.txt"),
        (["--out", "pentagon.txt/below"], "pentagon.txt"),
    ],
)
def test_bad_input_is_reported_before_any_run(arguments, cause):
    result = bench("pentagon.txt", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert not Path("results").exists()


def test_a_plan_is_printed_and_nothing_runs():
    result = bench(
        "G1", "G81", "--solvers", "rtr,hrvw,scs", "--memory-limit", 1, "--time-limit", 30, "--plan"
    )
    assert (result.exit_code, Path("results").exists()) == (0, False)
    assert re.search(r"rtr +2 runs, about", result.stdout)
    assert re.search(r"hrvw .*skipped for lack of memory on G81", result.stdout)
    assert re.search(r"scs .*time limit 30 s, likely to be reached on .*G81", result.stdout)


def test_the_documented_solver_with_keywords_is_traced_and_keeps_its_figures():
    Path("descent.py").write_text(EXAMPLES["descent.py"])
    arguments = "pentagon.txt", "--solvers", "descent.py:solve[rank=[2,3],steps=300]"
    assert bench(*arguments).exit_code == 0
    assert "2 to do, 0 reused" in bench(*arguments, "--trace").stderr
    assert "0 to do, 2 reused" in bench(*arguments, "--trace").stderr
    lines = [json.loads(line) for line in Path("results/local/runs.jsonl").read_text().splitlines()]
    for plain, traced, rank in zip(lines[:2], lines[2:], (2, 3), strict=True):
        assert traced["solver"] == f"descent.py:solve[rank={rank},steps=300]"
        assert (traced["iterations"], traced["info"]) == (300, {"step": 1 / 3})
        assert ("trace" in plain, traced["primal"]) == (False, plain["primal"])
        assert traced["trace"] == sorted(traced["trace"])
        assert traced["trace"][-1] == [traced["seconds"], traced["gap"]]
        assert traced["trace"][0][1] > traced["gap"]


def test_an_optimum_is_proved_once_and_ends_each_run():
    Path("greedy.py").write_text(EXAMPLES["greedy.py"])
    arguments = "pentagon.txt", "--heuristics", "greedy.py:cuts", "--time-limit", 600, "--target", "optimum"
    first = bench(*arguments)
    assert ("the optimum is 4" in first.stderr, "optimum 4" in first.stdout) == (True, True)
    assert "the optimum is" not in bench(*arguments, "--repeat", 3).stderr
    assert [(run.status, run.cut) for run in read("results/local", CutRecord)] == [("finished", 4)] * 3
    assert len(Path("results/local/targets.jsonl").read_text().splitlines()) == 1

    def target():
        return re.search(r"(optimum|given|best found) \d", CliRunner().invoke(main, ["table"]).stdout)[0]

    assert target() == "optimum 4"
    for asked, shown in (("3", "given 3"), ("best-known", "best found 4"), ("optimum", "optimum 4")):
        again = bench(*arguments[:-1], asked)
        assert ("0 to do" in again.stderr, "the optimum is" in again.stderr, target()) == (True, False, shown)


def test_a_models_runs_are_measured_against_its_own_optimum():
    Path("model.qubo").write_text("p qubo 0 3 3 2\n0 0 -1\n1 1 -2\n2 2 -3\n0 1 5\n1 2 5\n")
    result = bench("model.qubo", "--heuristics", "annealing", "--target", "optimum", "--time-limit", 1)
    (run,) = read("results/local", CutRecord)
    assert (run.objective, run.objective_trace[-1][1], run.model["kind"]) == (-4, -4, "qubo")
    assert all(text in result.stdout for text in ("3 variables", "optimum -4", "1/1"))


def bench_model(offset, **keywords):
    Path("first.py").write_text("def cuts(C): return {1}")
    model = bmsdp.qubo(np.array([[-1, 5], [0, -2]]), offset=offset)
    return bmsdp.bench(model, heuristics="first.py:cuts", out=".", **keywords)


def test_models_with_close_constants_share_neither_runs_nor_target():
    offsets = [1e12, 1e12 + 0.25]
    for offset in [*offsets, *offsets]:
        assert list(bench_model(offset, target="optimum").objective) == [offset - 1]
    assert len(read(".", CutRecord)) == 2
    assert [target.value for target in read(".", TargetRecord)] == [offset - 2 for offset in offsets]


def test_a_model_keeps_the_target_and_the_row_that_release_0_3_gave_it():
    bench_model(25.3, target="optimum")
    for path in Path().glob("*.jsonl"):
        record = json.loads(path.read_text()) | {"version": "0.3.0"}
        record["model"]["constant"] = 25.299999999999997
        path.write_text(json.dumps(record) + "\n")
    for target in (24.0, "optimum"):
        bench_model(25.3, target=target)
    proved, _, again = read(".", TargetRecord)
    assert again == proved
    runs = gather(read_folders([Path()])).heuristics
    assert (list(runs.basis), runs.graph.nunique()) == (["optimum"] * 2, 1)


def test_real_weights_have_a_proved_optimum_too():
    Path("greedy.py").write_text(EXAMPLES["greedy.py"])
    bench("sk:12:1..2:gauss", "--heuristics", "greedy.py:cuts", "--target", "optimum", "--time-limit", 60)
    runs = read("results/local", CutRecord)
    assert [run.status for run in runs] == ["finished"] * 2
    for run in runs:
        weights = bmsdp.load(run.graph).weights.toarray()
        sides = np.array(list(product([1, -1], repeat=12)))
        assert run.cut == pytest.approx((weights.sum() - ((sides @ weights) * sides).sum(axis=1).min()) / 4)


def test_a_long_run_says_what_is_running(monkeypatch):
    monkeypatch.setattr("bmsdp.cli.console._LOG_SECONDS", (0.02, 0.02))
    result = bench("pentagon.txt", "--heuristics", "annealing", "--time-limit", 0.5)
    assert re.search(r"^\d+ s  running annealing on pentagon.txt$", result.stderr, re.MULTILINE)
