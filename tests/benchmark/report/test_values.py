import subprocess
import sys
from pathlib import Path

import pytest

from bmsdp.benchmark.report.tables.values import render_values
from bmsdp.errors import InputError
from tests.benchmark.report.records import record, store


def test_the_interval_takes_the_best_proved_ends_and_rounds_outward():
    runs = [
        record(primal=12083.197654549, bound=12084.0),
        record(solver="hrvw", primal=12083.0, bound=12083.197654551, status="time_limit"),
        record(solver="mine", primal=12083.19765455, bound=12083.19765455, proof="lanczos"),
        record("other", proof="lanczos"),
    ]
    assert render_values(runs).splitlines()[-2:] == [
        "| G1 | 800 | 19176 | 12083.19765454 | 12083.19765456 | 11624 |",
        "| other | 10 | 15 | no proof | no proof | - |",
    ]


def test_contradictory_records_are_not_published():
    with pytest.raises(InputError, match="contradict"):
        render_values([record(primal=3.0, bound=4.0), record(seed=1, primal=1.0, bound=2.0)])


def test_redraw_writes_every_file_with_the_limits_and_leaves_the_records(tmp_path):
    store(tmp_path, [record(status="skipped", message="needs 9 GB", time_limit=120.0, memory_limit=8.0)])
    before = (tmp_path / "runs.jsonl").read_bytes()
    script = Path(__file__).parents[3] / "scripts" / "redraw.py"
    subprocess.run([sys.executable, script, tmp_path], check=True, capture_output=True)
    for name in ("table.md", "table.tex", "table.csv", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert all(fact in text for fact in ("120 s", "8 GB", "Test CPU", "needs 9 GB"))
    assert "no proof" in (tmp_path / "values.md").read_text(encoding="utf-8")
    assert (tmp_path / "runs.jsonl").read_bytes() == before
