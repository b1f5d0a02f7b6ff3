import sys
from dataclasses import replace

import pytest

import bmsdp
from bmsdp.benchmark.records.record import Record
from bmsdp.sdp.solvers.attempt import Attempt
from bmsdp.sdp.solvers.protocol import Options, Status
from scripts.peers.comparisons import COMPARISONS, Row
from scripts.peers.programs import Mixing, environment
from scripts.peers.ratios import render
from scripts.peers.timing import Stopwatch
from scripts.peers.trial import Setting, StoredRuns, Task, is_capped

GRAPH = bmsdp.load("torus:4x4")
JUDGED = bmsdp.certify(GRAPH, [1] * 16)


class Pretender:
    """Reaches a gap of 100 times its tolerance, in a time that grows as that falls."""

    name = "pretender"
    version = "1"
    runs = 0

    def run(self, task):
        self.runs += 1
        seconds = 1e-9 * task.setting.rank / task.setting.tol
        if seconds > task.cap:
            return Attempt(Status.TIME_LIMIT, seconds=task.cap)
        return Attempt(
            Status.CONVERGED, seconds=seconds, certificate=replace(JUDGED, gap=100 * task.setting.tol)
        )


def race(path, peer, cap=100.0, rerun=()):
    stopwatch = Stopwatch(StoredRuns(path, rerun), 1, cap, 3)
    return stopwatch.time_to_gap(peer, GRAPH, [Setting(1e-3, 8), Setting(1e-3, 2)], 1e-6, cap)


def test_only_the_fastest_sufficient_setting_is_timed(tmp_path):
    timing = race(tmp_path / "runs", Pretender())
    assert timing.options["rank"] == 2
    assert 1e-6 / 4 < timing.gap <= 1e-6
    assert timing.seconds == pytest.approx(2e-9 / timing.options["tol"])


def test_only_the_runs_that_are_not_stored_are_done(tmp_path):
    path = tmp_path / "runs"
    peer = Pretender()
    assert is_capped(race(path, Pretender(), cap=0.01))
    with (path / "runs.jsonl").open("a") as file:
        file.write('{"format": 1, "cut o')
    first = race(path, Pretender())
    assert not is_capped(first)
    assert (race(path, peer), peer.runs) == (first, 0)
    race(path, peer, rerun=["pretender"])
    assert peer.runs > 0


def test_a_capped_peer_makes_the_mean_a_lower_bound():
    def run(seconds, status=Status.CONVERGED):
        return Record.blank(GRAPH, "peer", {}, Options()).after(Attempt(status, seconds=seconds))

    rows = [
        Row(run(1.0), [run(2.0), run(3.0, Status.TIME_LIMIT), run(None, Status.FAILED)]),
        Row(run(0.5), [run(4.0, Status.TIME_LIMIT)]),
    ]
    assert "2 of 2 graphs: **> 4.0**. Least: 2.0." in render(COMPARISONS["fastest"], rows)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
def test_a_program_is_judged_timed_by_its_own_clock_and_stopped_at_the_cap(tmp_path):
    def run(script, cap):
        program = tmp_path / "mixing"
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        return Mixing.find([str(tmp_path)]).run(Task(bmsdp.load("random:2:1"), Setting(1e-3, 1), 1, cap))

    solved = run(r"printf '\niter 7 time 0.125\n'; printf '1\n-1\n' > problem.sol", 60)
    assert solved.seconds == 0.125
    assert solved.certificate.gap < 1e-9
    assert run("exec sleep 60", 0.01) == Attempt(Status.TIME_LIMIT, seconds=0.01)
    assert "no time" in run("echo nonsense", 60).message


def test_a_peer_gets_our_blas_kernels_unless_the_user_chose_others(monkeypatch):
    libraries = [{"internal_api": "openmp"}, {"internal_api": "openblas", "architecture": "Haswell"}]
    monkeypatch.setattr("scripts.peers.programs.threadpool_info", lambda: libraries)
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert environment(2)["OPENBLAS_CORETYPE"] == "Haswell"
    assert environment(2)["OPENBLAS_NUM_THREADS"] == "2"
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Zen")
    assert environment(2)["OPENBLAS_CORETYPE"] == "Zen"
