import math
import time

import networkx as nx
import pytest

from bmsdp.benchmark.records.record import Record
from bmsdp.io.load import load
from bmsdp.sdp.judge import judge
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import attempt, warm_up
from bmsdp.sdp.solvers.protocol import Options, Status

PENTAGON = load(nx.cycle_graph(5))
OPTIMUM = 2.5 * (1 + math.cos(math.pi / 5))


def run(graph, name, options):
    solver = registry.find(name).load()
    warm_up(solver, options)
    found = attempt(solver, graph.weights, options)
    return Record.blank(graph, "mine", {}, options).after(found), found.certificate


@pytest.fixture
def plugin(tmp_path):
    def plugin(text):
        (tmp_path / "mine.py").write_text(f"import ctypes, os, sys, time\nimport numpy as np\n{text}\n")
        return f"{tmp_path}/mine.py:solve"

    return plugin


def test_a_record_holds_the_judges_interval():
    record, certificate = run(PENTAGON, "rtr", Options())
    assert record.status is Status.CONVERGED
    assert record.primal <= OPTIMUM <= record.bound == certificate.bound < OPTIMUM + 1e-5
    assert (record.nodes, record.edges, record.memory_limit) == (5, 5, None)


def test_warm_up_and_judge_are_outside_the_solvers_time(plugin, monkeypatch):
    clock = [0.0]
    real_judge = judge.judge

    def slow_judge(*arguments, **options):
        time.sleep(100)
        return real_judge(*arguments, **options)

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    monkeypatch.setattr(judge, "judge", slow_judge)
    name = plugin("def warm_up(): time.sleep(10)\ndef solve(C): time.sleep(1); return np.eye(5)")
    record, _ = run(PENTAGON, name, Options())
    assert (record.seconds, record.certify_seconds, clock) == (1, 100, [111])


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("return np.array([1, -1, 1, -1, 1])", Status.STALLED),
        ("return [0, 1, 0, 1, 1]", None),
        ("return {0, 2}", Status.FAILED),
        ("yield np.ones(5)", Status.FAILED),
    ],
)
def test_a_partition_gets_a_hint_and_is_never_called_converged(plugin, body, status):
    record, _ = run(PENTAGON, plugin(f"def solve(C): {body}"), Options())
    assert record.status in ([status] if status else [Status.STALLED, Status.FAILED])
    assert "--heuristics" in record.message


def test_a_plugin_cannot_change_the_graph(plugin):
    name = plugin("def solve(C): C.data[:] = 0; C.indices[:] = 0; return np.eye(5)")
    assert run(PENTAGON, name, Options())[0].bound >= OPTIMUM
    assert (PENTAGON.weights != nx.to_scipy_sparse_array(nx.cycle_graph(5))).nnz == 0


def test_global_random_numbers_follow_the_seed(plugin):
    name = plugin("def solve(C): return np.random.randn(5, 2)")
    first, again, other = (run(PENTAGON, name, Options(seed=seed))[0].bound for seed in (3, 3, 2**40))
    assert first == again != other


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ("open(__file__ + '.missing')", Status.FAILED, "FileNotFoundError"),
        ("sys.exit(0)", Status.FAILED, "SystemExit"),
        ("return None", Status.FAILED, "real numbers"),
        ("raise MemoryError", Status.MEMORY_LIMIT, "out of memory"),
    ],
)
def test_a_solvers_failure_is_its_record(plugin, tmp_path, body, status, cause):
    name = plugin(f"def solve(C): {body}")
    record, certificate = run(PENTAGON, name, Options())
    assert (record.status, record.bound, certificate) == (status, None, None)
    assert cause in record.message
    assert tmp_path.name not in str(record.to_json())
