"""`solve` holds a user's solver as `bench` does."""

import json
import os
import signal

import numpy as np
import psutil
import pytest

import bmsdp
from bmsdp.sdp.solvers import protocol


def test_a_solver_that_overruns_is_killed_and_ours_gives_the_bound(unruly, monkeypatch):
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 0.1)
    before = set(psutil.Process().children())
    result = bmsdp.solve("torus:4x4", solver=unruly("sleeps") + "[time_limit=0.1]")
    assert result.status == "time_limit"
    assert result.bound == pytest.approx(bmsdp.solve("torus:4x4").bound, rel=1e-5)
    assert set(psutil.Process().children()) <= before


def test_a_plug_in_leaves_our_standard_output_alone(tmp_path, capfd, caplog):
    (tmp_path / "mine.py").write_text(
        "import numpy, os\n"
        "def solve(C):\n"
        "    os.write(1, b'NOISE\\n')\n"
        f"    assert os.getpid() != {os.getpid()}\n"
        "    return numpy.eye(9)\n"
    )
    assert bmsdp.solve("torus:3x3", solver=f"{tmp_path}/mine.py:solve").status == "converged"
    assert ("NOISE" in capfd.readouterr().out, "NOISE" in caplog.text) == (False, True)


def test_sigterm_ends_a_solve_whose_plug_in_hangs(start, unruly, wait_for, all_end, tmp_path):
    command = start("bmsdp", "solve", "torus:3x3", "--solver", unruly("hangs_with_a_child"), "--json")
    wait_for((tmp_path / "pids").exists)
    command.send_signal(signal.SIGTERM)
    command.wait(50)
    assert all_end([int(pid) for pid in (tmp_path / "pids").read_text().split()])
    log = command.log.read_text()
    assert json.loads(log[log.index("{") : log.rindex("}") + 1])["stop_reason"] == "interrupted"


def test_scs_cannot_outlast_a_budget():
    """One of its steps on this graph takes many seconds."""
    before = set(psutil.Process().children())
    result = bmsdp.solve("random:3000:90000", solver="scs", budget=1)
    assert (result.status, np.isfinite(result.bound)) == ("time_limit", True)
    assert set(psutil.Process().children()) <= before
