import csv
import subprocess
import sys

import pytest

from tests.report.records import record, store


def table(*arguments, cwd=None, python=()):
    command = [sys.executable, *python, "-m", "bmsdp", "table", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd)


def test_the_default_folder_is_printed_without_heavy_imports(tmp_path):
    store(tmp_path / "results" / "local", [record()])
    done = table("--paper", cwd=tmp_path, python=["-X", "importtime"])
    assert done.stdout.splitlines()[3].split()[:5] == ["G1", "Cut", "bound", "500.3", "12083.2"]
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"matplotlib", "numba", "pandas", "scipy"}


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
