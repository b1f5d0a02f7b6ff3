"""A batch system ends a job with SIGTERM or SIGHUP, and in the end with SIGKILL. None may lose the work."""

import json
import re
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.cli import console
from bmsdp.cli.main import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")


@pytest.fixture
def long_solve(tmp_path):
    """A solve that would never end, from the moment at which it has saved a cut."""
    files = ["--cut", str(tmp_path / "cut.txt"), "--certificate", str(tmp_path / "proof.cutproof")]
    command = [sys.executable, "-m", "bmsdp", "solve", "G14", "--search", "100000", "--json", *files]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    ) as process:
        try:
            latest = time.monotonic() + 300
            while not (tmp_path / "cut.txt").exists():
                assert process.poll() is None
                assert time.monotonic() < latest
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1"])
def test_a_request_to_end_is_ctrl_c(long_solve, tmp_path, name):
    long_solve.send_signal(getattr(signal, name))
    record = json.loads(long_solve.communicate(timeout=120)[0])
    assert (long_solve.returncode, record["stop_reason"]) == (130, "interrupted")
    assert bmsdp.score("G14", tmp_path / "cut.txt").cut == record["cut"]
    assert bmsdp.verify("G14", tmp_path / "proof.cutproof").cut == record["cut"]


def test_sigkill_leaves_a_whole_cut(long_solve, tmp_path):
    long_solve.kill()
    long_solve.wait()
    assert bmsdp.score("G14", tmp_path / "cut.txt").cut > 4694 / 2


def test_a_log_gets_plain_lines_of_progress(monkeypatch):
    monkeypatch.setattr(console, "_LOG_SECONDS", (0.02, 0.02))
    monkeypatch.setattr("bmsdp.exact.branching.growth._OFFER_SHARE", 1)
    log = CliRunner().invoke(main, ["solve", "random:96:2300:1", "--exact"]).stderr
    facts = r"branching  nodes \d+, open \d+  cut \d+  bound \d+  gap [\d.]+%  estimated \d+ \w+ left"
    assert re.search(rf"^\d+ s  {facts}$", log, re.MULTILINE)
    assert "\r" not in log
