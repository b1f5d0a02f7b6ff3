"""Programs, real and pretended, through `bmsdp.bench`."""

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import bmsdp
from bmsdp.benchmark import heuristics
from bmsdp.benchmark.baselines import HEURISTICS
from bmsdp.benchmark.tally import Tally
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import protocol, registry
from bmsdp.sdp.solvers.attempt import attempt
from bmsdp.sdp.solvers.protocol import Options, Status

RING = np.roll(np.eye(5), 1, axis=1)
PENTAGON = bmsdp.load(RING + RING.T)
OPTIMUM = (25 + 5 * 5**0.5) / 8
# The pentagon's optimal factor and multipliers.
FACTOR = "".join(f"{math.cos(0.8 * math.pi * k)!r} {math.sin(0.8 * math.pi * k)!r}\n" for k in range(5))
MU = 2 * math.cos(0.8 * math.pi)


@pytest.fixture
def described(tmp_path):
    """The name of a shell script with this body, in a folder whose name a shell would act on."""
    folder = tmp_path / "a b;$(touch x)"
    folder.mkdir()

    def described(body, answer="factor", arguments=("{input}",), **keys):
        (folder / "mine").write_text(f"#!/bin/sh\n{body}\n")
        (folder / "mine").chmod(0o755)
        keys |= {"command": ["./mine", *arguments], "answer": answer}
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        (folder / "peers.toml").write_text("\n".join(["[mine]", *lines]))
        return f"{folder}/peers.toml:mine"

    return described


def solved(spec, graph=PENTAGON, **options):
    return attempt(registry.find(spec).load(), graph.weights, Options(**options))


def searched(spec, time_limit=60.0):
    tally, program = Tally(PENTAGON), HEURISTICS.find(spec).load()
    found = heuristics.attempt(program, PENTAGON, Options(time_limit=time_limit), lambda x: tally.add(*x))
    return found, tally.fields()


@pytest.mark.parametrize(
    ("name", "program", "tol"),
    [("csdp", "csdp", 1e-8), ("dsdp", "dsdp5", 1e-8), ("sdpa", "sdpa", 1e-7), ("mixing", "mixing", 1e-14)],
)
def test_a_real_solver_gives_our_interval_and_heeds_its_tolerance(name, program, tol):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    graph = bmsdp.load("sk:20:1:gauss")
    ours = solved("staircase", graph, tol=1e-10).certificate
    loose, tight = (solved(f"{name}[tol={each}]", graph) for each in (1e-2, tol))
    assert tight.status is Status.CONVERGED
    assert tight.certificate.primal <= ours.bound
    assert ours.primal <= tight.certificate.bound
    assert tight.certificate.gap < 1e-5 < loose.certificate.gap


@pytest.mark.skipif(not shutil.which("csdp"), reason="csdp is not installed")
def test_the_dual_of_an_sdpa_file_has_the_right_sign(described):
    spec = described("csdp $1 all >/dev/null; head -1 all", "dual", input="sdpa")
    assert OPTIMUM <= solved(spec).dual.bound < OPTIMUM + 1e-6


@pytest.mark.skipif(not shutil.which("MQLib"), reason="MQLib is not installed")
@pytest.mark.parametrize("name", ["BURER2002", "PALUBECKIS2004bMST2"])
def test_mqlib_is_timed_by_its_own_history(name):
    found, scored = searched(f"mqlib[heuristic={name}]", time_limit=0.5)
    assert (found.timed_by, scored["cut"]) == ("program", 4)
    assert scored["trace"][-1][0] < found.seconds


@pytest.mark.parametrize(
    ("body", "answer", "arguments"),
    [
        (f"echo 'iteration 1: 0.5'; printf '{FACTOR}'", "factor", []),
        (f"echo 1 2 3; printf '{FACTOR.replace(' ', ', ')}' > $1", "factor", ["{output}"]),
    ],
)
def test_an_answer_is_a_table_in_the_file_or_on_standard_output(described, body, answer, arguments):
    found = solved(described(body, answer, arguments))
    assert (found.status, found.timed_by) == (Status.CONVERGED, None)
    assert found.certificate.primal <= OPTIMUM <= found.certificate.bound < OPTIMUM + 1e-9


def test_a_matrix_is_judged_and_its_infeasibility_is_kept(described):
    rows = "".join(" ".join(map(str, row)) + "\n" for row in 1.5 * np.eye(5))
    assert solved(described(f"printf '{rows}'", "matrix")).certificate.infeasibility == pytest.approx(0.5)


def test_a_dual_answer_gives_a_bound_and_no_primal_figures(described, tmp_path):
    spec = described(
        f"echo {f'{MU!r} ' * 5}; echo 'solved in 0.25 s'", "dual", seconds="solved in ([0-9.]+) s"
    )
    run = bmsdp.bench(PENTAGON, [spec], out=tmp_path).iloc[0]
    assert (run.status, run.seconds, run.timed_by, run.proof) == ("converged", 0.25, "program", "cholesky")
    assert OPTIMUM <= run.bound < OPTIMUM + 1e-9
    assert (run.primal, run.gap, run["rank"]) == (None, None, None)
    assert tmp_path.name not in (tmp_path / "runs.jsonl").read_text()


def test_the_time_is_the_processs_without_our_writing(described, monkeypatch):
    from bmsdp.sdp.solvers.programs import program

    clock = protocol.time.perf_counter
    late = [0.0]
    monkeypatch.setattr(protocol.time, "perf_counter", lambda: clock() + late[-1])
    monkeypatch.setattr(program, "write_graph", lambda *_: late.append(1000.0))
    found = solved(described(f"sleep 0.2; printf '{FACTOR}'"))
    assert 0.2 <= found.seconds < 1000
    assert found.cpu_seconds < 0.2


def test_every_place_is_filled_and_stays_one_word(described):
    places = ["{seed}", "{threads}", "{time_limit}", "{tol}", "r={rank}", "{note}", "{{input}}"]
    spec = described('printf "<%s>" "$@"; head -1 problem.txt; exit 3', arguments=places)
    found = solved(f"{spec}[rank=8,note='a b; c']", seed=7, time_limit=30.0, tol=1e-4)
    assert found.message.endswith("<7><1><30><0.0001><r=8><a b; c><{input}>5 5")


@pytest.mark.parametrize(
    ("body", "keys", "status", "cause"),
    [
        ("echo no licence >&2; exit 3", {}, Status.FAILED, "exit status 3; its output ends: no licence"),
        ("echo so far; kill -SEGV $$", {}, Status.FAILED, "SIGSEGV"),
        ("echo 1 0; echo 0 1", {}, Status.FAILED, "2 rows of 2 numbers, and the graph has 5 nodes"),
        ("echo done", {}, Status.FAILED, "no line of numbers; its output ends: done"),
        ("for i in 1 2 3 4 5; do echo nan 1; done", {}, Status.FAILED, "NaN"),
        (f"printf '{FACTOR}'", {"seconds": "took (.*)"}, Status.FAILED, "no time that matches"),
        (f"printf '{FACTOR}'; exit 4", {"stalled": [4]}, Status.STALLED, "did not converge"),
        (f"printf '{FACTOR}'", {"converged": "optimal"}, Status.STALLED, "did not converge"),
    ],
)
def test_each_misfortune_names_its_cause(described, body, keys, status, cause):
    found = solved(described(body, **keys))
    assert (found.status, found.certificate is None) == (status, status is Status.FAILED)
    assert cause in found.message


def test_a_hang_is_ended_with_its_children(described, tmp_path, monkeypatch, all_end):
    monkeypatch.setattr(protocol, "GRACE_SECONDS", 2.0)
    body = f"trap '' TERM; sleep 60 & echo $! $$ > {tmp_path}/pids; echo thinking; wait"
    found = solved(described(body), time_limit=0.1)
    assert (found.status, found.message.endswith("thinking")) == (Status.TIME_LIMIT, True)
    assert all_end([*map(int, (tmp_path / "pids").read_text().split())])


def test_limits_cover_orphans_and_the_benchmark_goes_on(described, tmp_path):
    hoard = "import time; held = b'x' * 10**9; time.sleep(60)"
    greedy = described(f"('{sys.executable}' -c \"{hoard}\" &); sleep 60")
    runs = bmsdp.bench(PENTAGON, [greedy, "csdp[program=absent]", "rtr"], out=tmp_path, memory_limit=0.6)
    assert list(runs.status) == ["memory_limit", "failed", "converged"]
    assert "absent is not on PATH" in runs.message[1]


def test_a_changed_program_or_description_has_other_settings(described):
    def settings(*arguments, **keys):
        return registry.find(described(*arguments, **keys)).load().settings(5, Options())["source_sha256"]

    first = settings("echo 1")
    assert first == settings("echo 1")
    assert len({first, settings("echo 2"), settings("echo 1", input="mtx")}) == 3


@pytest.mark.parametrize(
    ("keys", "keywords", "cause"),
    [
        ({"answer": "vector"}, "", "Invalid enum value 'vector'"),
        ({"secnods": "(.)"}, "", "unknown field `secnods`"),
        ({"seconds": "took"}, "", "need a group"),
        ({"seconds": "took ("}, "", "no regular expression"),
        ({"answer": "sides"}, "", "give it to --heuristics"),
        ({"arguments": ["{rank}"]}, "", "needs a value for {rank}"),
        ({}, "[rank=8]", "and not rank"),
        ({}, "2", "no such table; the file has mine"),
    ],
)
def test_a_bad_description_says_why(described, keys, keywords, cause):
    with pytest.raises(InputError, match=cause):
        registry.find(described("", **keys) + keywords)


@pytest.mark.parametrize(
    ("body", "keys", "trace"),
    [
        ("echo at 1; echo 1 0 0 0 0; echo at 2; echo 10100", {"seconds": r"at (\d)"}, [[1, 2], [2, 4]]),
        (
            "echo 1 0 0 0 0; echo at 1; echo 1,-1,1,-1,-1; echo at 2",
            {"seconds": r"at (\d)"},
            [[1, 2], [2, 4]],
        ),
        ("echo 2@1 4@3; printf 10100", {"history": r"(?P<cut>\d)@(?P<seconds>\d)"}, [[1, 2], [3, 4]]),
        ("echo 3@1 5@3; echo 10100", {"history": r"(?P<cut>\d)@(?P<seconds>\d)"}, [[3, 4]]),
        (
            r"echo at 2; printf '1\n0\n1\n0\n0\n' >$1",
            {"seconds": r"at (\d)", "arguments": ["{output}"]},
            [[2, 4]],
        ),
    ],
)
def test_a_heuristics_own_times_count_but_only_weights_that_we_confirm(described, body, keys, trace):
    found, scored = searched(described(body, "sides", **keys))
    assert (found.status, found.timed_by, scored["trace"]) == (Status.FINISHED, "program", trace)


def test_a_heuristic_is_heard_as_it_goes_and_stopped_at_the_limit(described):
    """Python, like C, would hold its lines back from a pipe."""
    script = "print('10000'); print('10100'); import time; time.sleep(600)"
    found, scored = searched(
        described(f"exec '{sys.executable}' -I -S -c \"{script}\"", "sides"), time_limit=3.0
    )
    assert (found.status, found.timed_by, scored["cut"]) == (Status.TIME_LIMIT, None, 4)


@pytest.mark.parametrize(
    ("body", "cause", "cut"),
    [("echo 1 0 1", "for each of 5 nodes", None), ("echo 10000; exit 2", "status 2", 2)],
)
def test_a_heuristics_failure_keeps_what_came_before(described, body, cause, cut):
    found, scored = searched(described(body, "sides"))
    assert (found.status, scored.get("cut")) == (Status.FAILED, cut)
    assert cause in found.message


def test_a_program_runs_on_a_cluster(described, start_cluster, tmp_path):
    pytest.importorskip("distributed")
    address, _ = start_cluster(1)
    runs = bmsdp.bench(PENTAGON, [described(f"printf '{FACTOR}'")], out=tmp_path, scheduler=address)
    assert OPTIMUM <= runs.bound[0] < OPTIMUM + 1e-9


def test_the_documented_description_runs(described):
    spec = described(f"printf '{FACTOR}' > $2; echo solved in 0.$4 s")
    page = (Path(__file__).parents[3] / "docs/extending.md").read_text()
    Path(spec.rpartition(":")[0]).write_text(page.partition("```toml\n")[2].partition("```")[0])
    found = solved(spec, seed=25)
    assert (found.seconds, found.certificate.gap < 1e-9) == (0.25, True)


@pytest.mark.parametrize("name", ["CLARABEL", "scs"])
def test_the_plain_model_gives_a_point_and_multipliers(name):
    solver = registry.find(f"cvxpy[solver={name},tol=1e-8]").load()
    solution = solver.solve(PENTAGON.weights, Options(time_limit=600.0))
    assert solution.status is Status.CONVERGED
    assert solution.mu == pytest.approx([MU] * 5, abs=1e-5)
    assert (PENTAGON.weights.toarray() * solution.point).sum() == pytest.approx(5 * MU, abs=1e-5)


def test_a_solver_that_cvxpy_lacks_is_named():
    with pytest.raises(InputError, match=r"no solver NOPE.*CLARABEL"):
        registry.find("cvxpy[solver=nope]").load()
