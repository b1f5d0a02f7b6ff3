import csv
import subprocess
import sys

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from tests.benchmark.report.records import cut_record, record, store


def table(*arguments, cwd=None, python=()):
    command = [sys.executable, *python, "-m", "bmsdp", "table", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd)


def test_the_default_folder_is_printed_without_heavy_imports(tmp_path):
    store(tmp_path / "results" / "local", [record()])
    done = table("--paper", cwd=tmp_path, python=["-X", "importtime"])
    assert done.stdout.splitlines()[3].split()[:5] == ["G1", "Cut", "bound", "500.3", "12083.2"]
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"matplotlib", "numba", "jinja2"}


def test_the_machine_warning_leaves_the_csv_clean(tmp_path):
    done = table(store(tmp_path, [record(), record("G2", machine={"cpu": "Other"})]), "--format", "csv")
    assert done.returncode == 0
    assert "different machines" in done.stderr
    assert {len(row) for row in csv.reader(done.stdout.splitlines())} == {5}


@pytest.mark.parametrize(
    ("name", "cause"), [("missing", "does not exist"), (".", "holds no runs"), ("file", "is not a folder")]
)
def test_a_folder_without_runs_is_bad_input(tmp_path, name, cause):
    (tmp_path / "file").touch()
    done = table(name, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_folders_stand_side_by_side_and_each_kind_of_run_has_its_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store("a", [record()])
    store("b", [record(), cut_record("G14", "search", (1.0, 3064.0))])

    def printed(*arguments):
        return CliRunner().invoke(main, ["table", *arguments])

    both = printed("a", "b", "./a", "--format", "markdown").stdout
    assert "| Graph | Metric | rtr (a) | rtr (b) |" in both
    assert "| Graph | Metric | search |" in both
    solvers, heuristics = (printed("b", "--format", "csv", *flag) for flag in ([], ["--heuristics"]))
    assert ("cut_bound" in solvers.stdout, "best_cut" in solvers.stdout) == (True, False)
    assert "--heuristics" in solvers.stderr
    assert ("cut_bound" in heuristics.stdout, "best_cut" in heuristics.stdout) == (False, True)
    assert "no heuristic has run in a" in printed("a", "--heuristics").stderr
