"""A real Dask scheduler and two workers, all on loopback."""

import shutil

import pytest
from click.testing import CliRunner

from bmsdp.benchmark.records.record import CutRecord
from bmsdp.benchmark.records.store import read, read_records
from bmsdp.cli.main import main
from bmsdp.system import cluster

pytest.importorskip("distributed")


def test_a_cluster_with_no_worker_left_is_given_up_with_what_it_finished(
    start_cluster, tmp_path, monkeypatch
):
    address, (worker,) = start_cluster(1)
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    stored = tmp_path / "cuts.jsonl"
    (tmp_path / "fatal.py").write_text(
        "import os, time\n"
        "def cuts(C, seed):\n"
        f"    while seed == 1 and not os.path.getsize({str(stored)!r}): time.sleep(0.01)\n"
        f"    if seed == 1: os.kill({worker.pid}, 9); time.sleep(60)\n"
        "    return [1] * 8 + [-1]\n"
    )
    arguments = ["bench", "torus:3x3", "--heuristics", f"{tmp_path}/fatal.py:cuts", "--repeat", "2"]
    result = CliRunner().invoke(main, [*arguments, "--out", str(tmp_path), "--scheduler", address])
    assert result.exit_code == 1
    assert "no worker" in result.stderr
    assert "lost 1 of 2 runs" in result.stderr
    assert [(run.seed, run.sides) for run in read(tmp_path, CutRecord)] == [(0, "111111110")]


def test_a_cluster_gives_the_local_records_and_survives_losses(
    start, start_cluster, unruly, wait_for, all_end, tmp_path
):
    address, workers = start_cluster(2)

    # The solver's file is gone before most runs start.
    own = tmp_path / "own"
    own.mkdir()
    shutil.copy(unruly("").rstrip(":"), own)
    arguments = ["bench", "random:12:30", "torus:4x4", "--repeat", 2, "--memory-limit", 3]
    arguments += ["--solvers", f"{own}/unruly.py:hangs_once,rtr"]
    remote = start("bmsdp", *arguments, "--out", "remote", "--scheduler", address)
    wait_for(lambda: "to do" in remote.log.read_text())
    own.rename(tmp_path / "hidden")

    wait_for((tmp_path / "parent").exists)
    dask_worker, its_child = map(int, (tmp_path / "parent").read_text().split())
    next(worker for worker in workers if worker.pid == dask_worker).kill()
    assert remote.wait() == 0, remote.log.read_text()
    assert all_end([its_child])

    (tmp_path / "hidden").rename(own)
    assert start("bmsdp", *arguments, "--out", "local").wait() == 0
    there, here = (
        sorted((run.identity, run.status, run.primal, run.bound) for run in read_records(tmp_path / folder))
        for folder in ("remote", "local")
    )
    assert len(there) == 8
    assert there == here

    # A command that dies takes its run with it.
    solver = unruly("hangs_with_a_child")
    doomed = start("bmsdp", "bench", "torus:3x3", "--solvers", solver, "--scheduler", address)
    wait_for((tmp_path / "pids").exists)
    doomed.kill()
    assert all_end([int(pid) for pid in (tmp_path / "pids").read_text().split()])
