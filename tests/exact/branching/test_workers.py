"""The tree on a real Dask scheduler and two workers, all on loopback."""

from dataclasses import replace

import pytest

import bmsdp
from bmsdp.certificate.proved import Rejected
from bmsdp.exact.branching import workers
from bmsdp.exact.relaxations.node import Open
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system import cluster
from tests.pipeline.test_resuming import piece, with_a_constraint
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
    submit, sent = workers.Workers.submit, []

    def submit_and_kill(*arguments):
        sent.append(submit(*arguments))
        if len(sent) == 3:
            processes[0].kill()
        return sent[-1]

    monkeypatch.setattr(workers.Workers, "submit", submit_and_kill)
    monkeypatch.setattr(workers._Task, "run", lambda *_: pytest.fail("it left the cluster"))
    remote = proved(GRAPH, tmp_path, exact=True, scheduler=address)
    assert (remote.cut, remote.optimal) == (alone.cut, True)
    assert processes[0].wait() < 0


def test_a_cluster_goes_on_from_a_certificate_of_a_model_with_constraints(start_cluster, tmp_path):
    model, path = bmsdp.load(with_a_constraint()), tmp_path / "proof"
    assert not piece(model, path, 2).optimal
    result = bmsdp.solve(model, exact=True, certificate=path, scheduler=start_cluster(1)[0])
    assert (result.optimal, sum(result.assignment.values())) == (True, 0)
    assert any("going on" in note for note in result.notes)
    assert bmsdp.verify(model, path).optimal


def test_with_no_worker_left_this_process_finishes_the_tree(start_cluster, tmp_path, monkeypatch):
    address, (process,) = start_cluster(1)
    submit = workers.Workers.submit
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(workers.Workers, "submit", lambda *given: (process.kill(), submit(*given))[1])
    with pytest.warns(UserWarning, match="no worker"):
        assert proved(GRAPH, tmp_path, exact=True, scheduler=address).optimal


def test_a_worker_tests_its_leaves(monkeypatch):
    """Here the search on a worker lowers its leaves' bounds."""

    def lying(*arguments):
        subtree = honest(*arguments)
        return {
            path: replace(entry.leaf, bound=0.0) if isinstance(entry, Open) else entry
            for path, entry in subtree.items()
        }

    honest = workers.explore
    monkeypatch.setattr(workers, "explore", lying)
    monkeypatch.setattr(
        workers.Workers,
        "submit",
        lambda _, best, node, *__: workers._Task(node, Options()).on_worker(best.sides, 600, best.weights),
    )
    with pytest.raises(Rejected, match="Cholesky test fails"):
        bmsdp.solve(GRAPH, exact=True)
