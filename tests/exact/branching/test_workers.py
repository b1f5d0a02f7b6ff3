"""The tree on a real Dask scheduler and two workers, all on loopback."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest

import bmsdp
from bmsdp.exact.branching import workers
from bmsdp.exact.relaxations.node import Open
from bmsdp.sdp.solvers.protocol import Options
from tests.proofs import proved

pytest.importorskip("distributed")

GRAPH = "random:84:1700"


def test_threads_and_a_cluster_that_loses_a_worker_prove_the_same_optimum(
    start_cluster, tmp_path, monkeypatch
):
    alone = proved(GRAPH, tmp_path, exact=True)
    assert alone.optimal
    assert alone.branch_nodes > 7
    assert proved(GRAPH, tmp_path, Options(threads=2), exact=True).upper_bound == alone.cut

    address, processes = start_cluster(2)
    submit, sent = workers.Cluster.submit, []

    def submit_and_kill(*arguments):
        sent.append(submit(*arguments))
        if len(sent) == 3:
            processes[0].kill()
        return sent[-1]

    monkeypatch.setattr(workers.Cluster, "submit", submit_and_kill)
    monkeypatch.setattr(workers.Threads, "submit", lambda *_: pytest.fail("it left the cluster"))
    remote = proved(GRAPH, tmp_path, exact=True, scheduler=address)
    assert (remote.cut, remote.optimal) == (alone.cut, True)
    assert processes[0].wait() < 0


def test_with_no_worker_left_this_process_finishes_the_tree(start_cluster, tmp_path, monkeypatch):
    address, (process,) = start_cluster(1)
    submit = workers.Cluster.submit
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(workers.Cluster, "submit", lambda *given: (process.kill(), submit(*given))[1])
    with pytest.warns(UserWarning, match="no worker"):
        assert proved(GRAPH, tmp_path, exact=True, scheduler=address).optimal


def test_what_a_worker_sends_is_proved_again(monkeypatch):
    """A worker that lowers its leaves' bounds is found out, and the tree is finished without it."""

    def lying(*arguments):
        subtree, sides = pickle.loads(pickle.dumps(honest(*arguments)))
        return {
            path: replace(entry.leaf, bound=0.0) if isinstance(entry, Open) else entry
            for path, entry in subtree.items()
        }, sides

    honest, pool = workers._on_worker, ThreadPoolExecutor(1)
    client = SimpleNamespace(
        get_executor=lambda pure: pool, nthreads=lambda: {"worker": 1}, close=pool.shutdown
    )
    monkeypatch.setattr(workers, "connect", lambda address: client)
    monkeypatch.setattr(workers, "_on_worker", lying)
    with pytest.warns(UserWarning, match="Cholesky test fails"):
        result = bmsdp.solve(GRAPH, exact=True, scheduler="the stand-in")
    assert (result.cut, result.optimal) == (bmsdp.solve(GRAPH, exact=True).cut, True)
