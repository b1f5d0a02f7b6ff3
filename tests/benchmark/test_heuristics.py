"""What becomes of each way in which a heuristic can answer, or fail to."""

import math
import time
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.benchmark import heuristics
from bmsdp.benchmark.baselines import HEURISTICS
from bmsdp.benchmark.plan import Request, plan
from bmsdp.benchmark.records.record import TargetRecord
from bmsdp.benchmark.tally import Tally, thinned
from bmsdp.benchmark.workers import pool as executor
from bmsdp.sdp.solvers import protocol
from bmsdp.sdp.solvers.protocol import Options, Status

PATH = bmsdp.load(nx.path_graph(4))
PREAMBLE = """import ctypes, os, sys, time
import numpy as np
ONE, TWO, THREE = [1, -1, -1, -1], [1, -1, 1, 1], [1, -1, 1, -1]  # By the edges that they cut.
"""


@pytest.fixture
def plugin(tmp_path):
    def plugin(body, name="mine"):
        lines = "".join(f"\n    {line}" for line in body.split("\n"))
        (tmp_path / f"{name}.py").write_text(f"{PREAMBLE}def cuts(C):{lines}\n")
        return f"{tmp_path}/{name}.py:cuts"

    return plugin


@pytest.fixture
def run(monkeypatch):
    """In this process, by a clock that only `time.sleep` moves."""
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))

    def run(name):
        tally, heuristic = Tally(PATH), HEURISTICS.find(name).load()
        found = heuristics.attempt(heuristic, PATH, Options(time_limit=10), lambda answer: tally.add(*answer))
        return found, tally.fields()

    return run


@pytest.mark.parametrize(
    ("body", "status", "trace"),
    [
        ("time.sleep(1); return TWO", Status.FINISHED, [[1, 2]]),
        ("return np.array(THREE) > 0", Status.FINISHED, [[0, 3]]),
        ("return np.array(THREE)[:, None]", Status.FINISHED, [[0, 3]]),
        ("return np.array([ONE, THREE, TWO])", Status.FINISHED, [[0, 3]]),
        ("return {3: 0, 2: 1, 1: 0, 0: 1}", Status.FINISHED, [[0, 3]]),
        ("return {1}", Status.FINISHED, [[0, 2]]),
        ("C.data[:] = 100; return ONE", Status.FINISHED, [[0, 1]]),
        (
            "yield TWO; time.sleep(1); yield ONE; time.sleep(1); return THREE",
            Status.FINISHED,
            [[0, 2], [2, 3]],
        ),
        ("x = np.array(THREE); yield x; x[:] = 1; yield x", Status.FINISHED, [[0, 3]]),
        ("while True: time.sleep(2); yield ONE", Status.TIME_LIMIT, [[2, 1]]),
        ("time.sleep(10.5); return THREE", Status.TIME_LIMIT, [[10.5, 3]]),
        ("time.sleep(11); return THREE", Status.TIME_LIMIT, None),
        ("yield ONE; time.sleep(11); yield THREE", Status.TIME_LIMIT, [[0, 1]]),
        ("yield ONE; raise MemoryError", Status.MEMORY_LIMIT, [[0, 1]]),
    ],
)
def test_the_cut_is_the_best_answer_in_time(plugin, run, body, status, trace):
    found, scored = run(plugin(body))
    assert (found.status, scored.get("trace"), scored.get("cut")) == (status, trace, trace and trace[-1][1])
    assert ("does not count" in found.message) == ("11" in body)
    if trace:
        assert sum(a != b for a, b in pairwise(scored["sides"])) == scored["cut"]


@pytest.mark.parametrize(
    ("body", "cause", "cut"),
    [
        ("return [1, -1, 1]", "wrong length: 3 values", None),
        ("return [2]", "wrong length: 1 values", None),
        ("return [1, -1, 2, 1]", "node 2 has the value 2", None),
        ("return [1, -1, 0.5, 1]", "value 0.5", None),
        ("return [1, -1, np.nan, 1]", "node 2", None),
        ("return [1, -1, 0, 1]", "both 0 and -1", None),
        ("return np.array(THREE) * 1j", "has the value", None),
        ("return None", "not None", None),
        ("return THREE, 3", "a side for each node", None),
        ("return; yield", "no partition", None),
        ("yield TWO; yield [1]", "answer 2 is no partition", 2),
        ("yield TWO; 1 / 0", "ZeroDivisionError", 2),
        ("yield TWO; sys.exit()", "SystemExit", 2),
    ],
)
def test_a_failure_names_its_cause_and_keeps_what_came_before(plugin, run, body, cause, cut):
    found, scored = run(plugin(body))
    assert (found.status, scored.get("cut")) == (Status.FAILED, cut)
    assert cause in found.message


def test_in_real_workers_each_misfortune_is_one_runs_record(plugin, monkeypatch):
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 0.5)
    expected = {
        "yield TWO; ctypes.PyDLL(None).sleep(60)": (Status.TIME_LIMIT, 2, "killed"),
        "yield ONE; ctypes.string_at(0)": (Status.FAILED, 1, "the heuristic died of SIGSEGV"),
        "hoard = []\nwhile len(hoard) < 99: yield TWO; hoard.append(np.ones(10**6))": (
            Status.MEMORY_LIMIT,
            2,
            "0.3 GB",
        ),
        "while True: yield ONE; yield TWO": (Status.TIME_LIMIT, 2, ""),
        "return THREE": (Status.FINISHED, 3, ""),
    }
    sources = HEURISTICS.find_all(plugin(body, f"h{k}") for k, body in enumerate(expected))
    quiet = SimpleNamespace(started=id, compiling=tuple, output=id)
    with closing(executor.LocalExecutor(2, quiet)) as local:
        tasks = plan(
            [PATH], Request(sources, Options(time_limit=2.0, memory_bytes=3 * 10**8)), local.settings
        )
        records = dict(local.execute(dict(enumerate(tasks))))
    for position, (status, cut, cause) in enumerate(expected.values()):
        assert (records[position].status, records[position].cut) == (status, cut)
        assert cause in records[position].message


@pytest.mark.parametrize("name", ["hyperplanes", "search"])
def test_the_sdps_baselines_start_from_the_same_rounding(name):
    graph, cuts = bmsdp.load("random:60:300"), []
    baseline, options = HEURISTICS.find(name), Options(seed=5)
    last = baseline.run(graph, options, lambda sides: cuts.append(graph.problem.objective(sides)))
    solved = bmsdp.solve(graph, seed=5)
    assert cuts == sorted(set(cuts))
    assert (cuts[0], cuts[-1]) == (
        solved.rounded_cut,
        solved.rounded_cut if name == "hyperplanes" else solved.cut,
    )
    assert graph.problem.objective(last) == cuts[-1]


def test_a_thinned_trace_is_short_and_never_far_behind():
    times = np.sort(10 ** np.random.default_rng(0).uniform(-3, 1, 5000))
    trace = [[seconds, float(cut)] for cut, seconds in enumerate(times.tolist())]
    kept = thinned(trace, [1234.5])
    assert len(kept) <= 3 + 4 / math.log10(1.1) + 1
    assert all(step in kept for step in (trace[0], trace[1235], trace[-1]))
    for seconds, cut in trace:
        assert seconds <= next(when for when, value in kept if value >= cut) <= 1.1 * seconds


def optimum(graph, value):
    return replace(TargetRecord.blank(graph, "optimum", {}, Options()), value=value, optimal=True)


def test_the_harness_ends_a_run_at_a_proved_optimum_and_keeps_the_worker_if_it_can(plugin):
    """Each would go on for an hour. It prints its process's number."""
    keeps_worker = {
        "while True: yield ONE; yield THREE": True,
        "yield THREE\nwhile True:\n  try: time.sleep(3600)\n  except Exception: pass": True,
        "import signal; signal.signal(signal.SIGUSR1, signal.SIG_IGN); yield THREE; time.sleep(3600)": False,
    }
    bodies = [f"print(os.getpid())\n{body}" for body in keeps_worker]
    sources = HEURISTICS.find_all(plugin(body, f"h{k}") for k, body in enumerate(bodies))
    printed = []
    with closing(
        executor.LocalExecutor(1, SimpleNamespace(started=id, compiling=tuple, output=printed.append))
    ) as local:
        tasks = plan([PATH], Request(sources, Options(time_limit=3600.0), repeat=2), local.settings)
        targeted = {key: replace(task, target=optimum(PATH, 3.0)) for key, task in enumerate(tasks)}
        for _, record in local.execute(targeted):
            assert (record.status, record.cut, record.seconds) == (Status.FINISHED, 3, record.trace[-1][0])
    assert [first == second for first, second in zip(printed[::2], printed[1::2], strict=True)] == [
        *keeps_worker.values()
    ]


def test_only_a_proved_target_ends_a_run():
    tally = Tally(PATH, replace(optimum(PATH, 3.0), optimal=False))
    tally.add(1.0, np.packbits([[1, 0, 1, 0]], axis=1))
    assert tally.seconds_to_optimum() is None


@pytest.mark.parametrize(
    ("weights", "reached"), [((0.1, 0.2, 0.3), True), ((1e15, 1.0, 1e15), False), ((0.5, 0.25, 0.5), False)]
)
def test_an_optimum_ties_with_what_differs_by_rounding_alone(weights, reached):
    """In doubles 0.1 + 0.2 is more than 0.3."""
    graph = bmsdp.load(np.diag(weights, 1) + np.diag(weights, -1))
    tally = Tally(graph, optimum(graph, weights[0] + weights[1]))
    tally.add(1.0, np.packbits([[0, 0, 0, 1]], axis=1))
    assert (tally.seconds_to_optimum() == 1.0) is reached
