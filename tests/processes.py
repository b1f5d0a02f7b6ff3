"""Fixtures for tests with real processes."""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def unruly():
    """The name on the command line of a function in unruly.py."""
    return lambda function: f"{Path(__file__).parent / 'benchmark/unruly.py'}:{function}"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start `python -m MODULE ...` with its messages in a file. Nothing outlives the test."""
    monkeypatch.setenv("SIGNAL_FOLDER", str(tmp_path))
    started = []

    def start(module, *arguments, cwd=tmp_path):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-m", module, *map(str, arguments)]
            process = subprocess.Popen(command, cwd=cwd, stdout=file, stderr=file)
        process.log = log
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def wait_for():
    def wait_for(condition):
        patience = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < patience, "it never happened"
            time.sleep(0.005)
        return value

    return wait_for


@pytest.fixture
def all_end():
    """Whether these processes end well before the minute for which the hanging solvers sleep."""

    def ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def all_end(pids):
        patience = time.monotonic() + 30
        while not all(map(ended, pids)) and time.monotonic() < patience:
            time.sleep(0.005)
        return all(map(ended, pids))

    return all_end


@pytest.fixture
def start_cluster(start, wait_for, tmp_path, monkeypatch):
    def start_cluster(size):
        monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
        monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "no-configuration"))
        contact = tmp_path / "scheduler.json"
        start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [
            start("dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny") for _ in range(size)
        ]
        wait_for(lambda: all("Registered to" in worker.log.read_text() for worker in workers))
        return address, workers

    return start_cluster
