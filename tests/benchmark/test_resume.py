"""The command itself is killed."""

import json
import random
import signal
import time

import psutil
import pytest


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_no_worker_outlives_the_command(start, unruly, wait_for, all_end, tmp_path, blow, status):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores Ctrl-C.
    command = start("bmsdp", "bench", "torus:3x3", "--solvers", unruly("hangs_with_a_child"), "--out", ".")
    signal.signal(signal.SIGINT, inherited)
    wait_for((tmp_path / "pids").exists)
    command.send_signal(blow)
    assert command.wait() == status
    assert all_end([int(pid) for pid in (tmp_path / "pids").read_text().split()])
    assert "Traceback" not in command.log.read_text()
    assert (tmp_path / "runs.jsonl").read_text() == ""


def test_twenty_kills_leave_each_run_recorded_once(start, unruly, wait_for, all_end, tmp_path):
    graphs, repeat = ["torus:3x3", "torus:3x4"], 75
    arguments = ["bmsdp", "bench", *graphs, "--solvers", unruly("brief"), "--repeat", repeat, "--out", "."]
    file = tmp_path / "runs.jsonl"
    file.touch()
    chance = random.Random(0)
    for kill in range(20):
        before = file.read_text().count("\n")
        command = start(*arguments)
        if kill % 2:  # Among the runs; the others fall while it starts.
            wait_for(lambda: command.poll() is not None or "[" in command.log.read_text())  # noqa: B023
        time.sleep(chance.uniform(0, 0.1 if kill % 2 else 0.8))
        workers = (
            [child.pid for child in psutil.Process(command.pid).children()] if command.poll() is None else []
        )
        command.kill()
        command.wait()
        assert all_end(workers)
        assert file.read_text().count("\n") >= before + command.log.read_text().count("converged,")
    assert start(*arguments).wait() == 0
    runs = [json.loads(line) for line in file.read_text().splitlines()]
    assert sorted((run["graph"], run["seed"], run["status"]) for run in runs) == [
        (graph, seed, "converged") for graph in graphs for seed in range(repeat)
    ]


def test_ctrl_c_prints_what_there_is(start, wait_for, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import time, numpy\ndef solve(C):\n    time.sleep(600 * (C.shape[0] > 9))\n    return numpy.eye(9)"
    )
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = start("bmsdp", "bench", "torus:9x9", "torus:3x3", "--solvers", "slow.py:solve", "--out", ".")
    signal.signal(signal.SIGINT, inherited)
    wait_for(lambda: "[1/2] torus:3x3" in command.log.read_text())  # The cheap run goes first.
    command.send_signal(signal.SIGINT)
    assert command.wait() == 130
    log = command.log.read_text()
    assert all(
        text in log for text in (" left", "Cut bound", "1 of 2 runs are stored. The same command goes on")
    )
