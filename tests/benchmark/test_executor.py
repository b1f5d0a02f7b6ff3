"""Real worker processes under solvers that misbehave."""

from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from bmsdp.benchmark.plan import Request, plan
from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.workers import pool as executor
from bmsdp.benchmark.workers import runs
from bmsdp.errors import InputError
from bmsdp.io.load import load
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.solvers import protocol
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.solvers.registry import SOLVERS
from bmsdp.sdp.solvers.worker import Session


class Heard:
    def __init__(self):
        self.starts, self.lines = [], []

    def started(self, task):
        self.starts.append(task)

    def compiling(self):
        pass

    def output(self, text):
        self.lines += text.splitlines()


def execute(solvers, options, repeat=1, jobs=1):
    heard, before = Heard(), set(psutil.Process().children())
    with closing(executor.LocalExecutor(jobs, heard)) as local:
        tasks = plan(
            [load("torus:3x3")], Request(SOLVERS.find_all(solvers), options, repeat=repeat), local.settings
        )
        records = dict(local.execute(dict(enumerate(tasks))))
    assert set(psutil.Process().children()) <= before
    return [records[position] for position in range(len(tasks))], heard


def test_each_misfortune_is_one_runs_record(unruly, monkeypatch):
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 0.1)
    expected = {
        "sleeps": (Status.TIME_LIMIT, "killed"),
        "segfaults": (Status.FAILED, "SIGSEGV"),
        "allocates": (Status.MEMORY_LIMIT, "memory limit of 0.4 GB"),
        "nan": (Status.FAILED, "NaN"),
        "wrong_shape": (Status.FAILED, "shape (10, 2)"),
        "exits": (Status.FAILED, "exit status 3"),
    }
    options = Options(time_limit=2.0, memory_bytes=4 * 10**8)
    (*unlucky, neighbour), _ = execute([*map(unruly, expected), "rtr"], options, jobs=2)
    for record, (status, cause) in zip(unlucky, expected.values(), strict=True):
        assert (record.status, record.bound) == (status, None)
        assert cause in record.message
    assert neighbour.status is Status.CONVERGED
    assert neighbour.gap < 1e-5


def test_a_solvers_own_certificate_is_ignored():
    graph, options, session = load("torus:3x3"), Options(), Session(SimpleNamespace(send=lambda news: None))
    honest = judge(graph.weights, np.eye(9))
    boast = Solution(np.eye(9), Status.CONVERGED, certificate=replace(honest, bound=0.0))
    session.method = SimpleNamespace(solve=lambda C, options: boast)
    assert (
        runs._in_worker(graph, options, Record.blank(graph, "boastful", {}, options), session).bound
        == honest.bound
    )


def test_the_judge_is_not_held_to_the_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 0.5)
    (tmp_path / "slow.py").write_text(
        "import time, numpy\n"
        "class SlowToJudge:\n"
        "    def __array__(self, dtype=None, copy=None): time.sleep(1); return numpy.eye(9)\n"
        "def solve(C): return SlowToJudge()\n"
    )
    (record,), _ = execute([f"{tmp_path}/slow.py:solve"], Options(time_limit=0.01))
    assert record.bound is not None


def test_a_reused_worker_reports_each_runs_own_peak(unruly):
    (large, small), heard = execute([unruly("large_on_seed_0")], Options(), repeat=2)
    first_pid, second_pid = heard.lines
    assert first_pid == second_pid
    assert large.peak_memory_mb - small.peak_memory_mb == pytest.approx(200, abs=20)


def test_threads_are_pinned(unruly, monkeypatch):
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.setenv(variable, "2")
    assert execute([unruly("counts_threads")], Options(threads=1))[1].lines == ["threads 1 1 1"]


def test_runs_that_do_not_fit_together_take_turns(unruly, monkeypatch):
    monkeypatch.setattr(executor, "memory_limit", lambda: 6 * 10**8)
    records, heard = execute([unruly("holds_memory")], Options(), repeat=2, jobs=2)
    assert [record.status for record in records] == [Status.CONVERGED] * 2
    assert len(heard.starts) == 3


def test_a_plugin_that_crashes_on_import_is_bad_input(tmp_path):
    (tmp_path / "bad.py").write_text("import os; os.abort()")
    with pytest.raises(InputError, match=r"bad\.py:solve.*SIGABRT"):
        execute([f"{tmp_path}/bad.py:solve"], Options())


def test_a_killed_run_keeps_its_trace_and_the_judges_time_is_not_held_against_it(tmp_path, monkeypatch):
    """This file makes the judge slower than the whole time limit and its grace."""
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 0.0)
    (tmp_path / "mine.py").write_text(
        "import time, numpy as np\n"
        "class Slow:\n"
        "    def __array__(self, *_, **__): time.sleep(2); return np.eye(9)\n"
        "def solve(C): yield Slow(); time.sleep(0.01); yield np.eye(9); time.sleep(600)\n"
    )
    sources = SOLVERS.find_all([f"{tmp_path}/mine.py:solve"])
    with closing(executor.LocalExecutor(1, Heard())) as local:
        (task,) = plan([load("torus:3x3")], Request(sources, Options(time_limit=1.0)), local.settings)
        ((_, record),) = local.execute({0: replace(task, traced=True)})
    assert (record.status, record.bound, len(record.trace)) == (Status.TIME_LIMIT, None, 2)
    assert record.trace[-1][0] < 1 < record.seconds
