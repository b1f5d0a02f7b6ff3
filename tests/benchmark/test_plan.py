from dataclasses import replace

import pytest

from bmsdp.benchmark.plan import Request, plan, reusable
from bmsdp.io.load import load
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.registry import SOLVERS
from bmsdp.system.machine import describe_machine

OPTIONS = Options(tol=1e-9, time_limit=60.0)
HERE = describe_machine()


def tasks(graph="torus:3x3", solver="rtr", repeat=1, **changes):
    return plan(
        [load(graph)], Request(SOLVERS.find_all([solver]), replace(OPTIONS, **changes), repeat=repeat), None
    )


def stored(solver="rtr", **changes):
    return [replace(tasks(solver=solver)[0].blank_record(), **{"status": Status.CONVERGED} | changes)]


def test_repeats_take_successive_seeds():
    assert [task.options.seed for task in tasks(repeat=3, seed=7)] == [7, 8, 9]


@pytest.mark.parametrize(
    "change",
    [
        {"graph": "torus:3x4"},
        {"solver": "sdplr"},
        {"seed": 1},
        {"threads": 2},
        {"time_limit": 61.0},
        {"memory_bytes": 10**9},
    ],
)
def test_a_different_request_is_run(change):
    assert reusable(tasks(**change), stored(), [HERE]) == {}


@pytest.mark.parametrize("change", [{"version": "0.0.1"}, {"machine": {"cpu": "other"}}, {"options": {}}])
def test_a_record_from_elsewhere_is_not_reused(change):
    assert reusable(tasks(), stored(**change), [HERE]) == {}


def test_neither_the_name_nor_the_amount_of_memory_matters():
    records = stored(graph="renamed", machine=HERE | {"memory_gb": 1})
    assert reusable(tasks(), records, [HERE]) == {0: records[0]}


@pytest.mark.parametrize(("solver", "reused"), [("rtr", True), ("staircase", False)])
def test_tol_matters_only_to_a_solver_that_reads_it(solver, reused):
    assert bool(reusable(tasks(solver=solver, tol=1e-3), stored(solver), [HERE])) is reused


@pytest.mark.parametrize(("share", "reused"), [(0.99, True), (0.5, False)])
def test_a_skip_is_tried_again_with_more_memory(share, reused):
    records = stored(status=Status.SKIPPED, machine=HERE | {"memory_gb": share * HERE["memory_gb"]})
    assert bool(reusable(tasks(), records, [HERE])) is reused


@pytest.mark.parametrize(
    ("asked", "trace", "reused"), [(True, None, False), (True, [], True), (False, [], True)]
)
def test_a_traced_run_serves_for_an_untraced_one_but_not_the_reverse(asked, trace, reused):
    assert bool(reusable([replace(tasks()[0], traced=asked)], stored(trace=trace), [HERE])) is reused
