"""The worker process is the same wherever it is started from, and is weighed on any system."""

import time
from contextlib import closing

import psutil

from bmsdp.sdp.solvers.process import WorkerProcess


def test_a_worker_does_not_inherit_what_dasks_nanny_sets(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    monkeypatch.setenv("PYTHONHASHSEED", "6640")
    monkeypatch.setenv("MY_LICENCE_FILE", "kept")
    with closing(WorkerProcess(3, print)) as worker:
        environment = worker._handle.environ()
    assert "MALLOC_TRIM_THRESHOLD_" not in environment
    assert environment["PYTHONHASHSEED"] == "0"
    assert environment["OMP_NUM_THREADS"] == "3"
    assert environment["MY_LICENCE_FILE"] == "kept"


def test_a_child_counts_where_its_private_memory_is_denied(monkeypatch):
    def denied(process):
        raise psutil.AccessDenied

    monkeypatch.setattr(psutil.Process, "memory_full_info", denied)
    with closing(WorkerProcess(1, print)) as worker:
        worker._children = [psutil.Process()] * 100
        worker._next_scan = time.monotonic() + 1000
        assert worker.memory() > 50 * psutil.Process().memory_info().rss
