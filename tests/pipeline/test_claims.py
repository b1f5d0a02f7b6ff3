"""What a solve says of itself must be earned: "optimal", "within the tolerance", and why it stopped."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import bmsdp
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.leaves import Leaf
from bmsdp.exact.branching import explore, frontier
from bmsdp.pipeline.solve import Request, Solve
from tests.penalty_qubos import knapsack

TRIANGLE = 1.0 - np.eye(3)


def wide_bipartite_block():
    B = sparse.random_array((1200, 1200), density=0.01, random_state=np.random.default_rng(0)).astype(bool)
    return sparse.block_array([[None, B], [B.T, None]]).astype(float).tolil()


def test_a_block_with_no_room_for_a_factor_is_not_called_optimal(tmp_path, monkeypatch):
    monkeypatch.setattr(frontier, "_DISK_SHARE", 0)
    block = wide_bipartite_block()
    block[0, 1] = block[1, 0] = 1  # Now not every edge can be cut.
    graph = sparse.block_diag([block, *[TRIANGLE] * 20], format="csr")
    result = bmsdp.solve(graph, exact=True, memory_limit=0.005, certificate=tmp_path / "proof")
    assert (result.optimal, result.proof, result.stop_reason) == (False, "lanczos", "memory_limit")
    assert result.failure_probability > 0


def test_a_leaf_on_disk_is_still_only_probable():
    leaf = Leaf(Inequalities(), np.zeros(3), 2.0, failure_probability=1e-6)
    stored = frontier._StoredLeaf(leaf, frontier._Store())
    assert stored.failure_probability == pickle.loads(pickle.dumps(stored)).failure_probability == 1e-6


def test_an_optimal_result_leaves_nothing_to_chance():
    """The relaxation's own bound is from Lanczos here, but presolve and the weights' sum need no factor."""
    graph = sparse.block_diag([wide_bipartite_block(), *[TRIANGLE] * 20], format="csr")
    assert bmsdp.solve(graph, memory_limit=0.005).proof == "lanczos"
    result = bmsdp.solve(graph, exact=True, memory_limit=0.005)
    assert (result.optimal, result.proof, result.failure_probability) == (True, "cholesky", None)


def test_a_node_whose_children_cannot_be_proved_is_not_taken_again(monkeypatch):
    calls = []

    def too_large(node, *_):
        calls.append(node)
        assert len(calls) < 10, "the node was queued again"
        raise MemoryError

    monkeypatch.setattr(explore, "bound_child", too_large)
    result = bmsdp.solve("random:84:1700", exact=True)
    assert (result.optimal, result.stop_reason, result.proof) == (False, "memory_limit", "cholesky")
    assert result.cut < result.upper_bound < result.bound


@pytest.mark.parametrize("seed", range(3))
def test_the_tolerance_is_on_the_users_objective(seed):
    Q, offset = knapsack(12, seed)
    best = bmsdp.solve(bmsdp.qubo(Q, offset), exact=True)
    x = np.array(list(best.assignment.values()))
    assert (best.optimal, best.stop_reason) == (True, "optimal")
    assert abs(x @ Q @ x + offset - best.objective) <= 2 * Q.size * np.finfo(float).eps * np.abs(Q).sum()
    plain = bmsdp.solve(bmsdp.qubo(Q, offset), solver="hrvw", tol=1e-2)
    assert plain.upper_bound - plain.cut < 1e-2 * plain.cut
    assert plain.stop_reason == "finished"


def test_a_coefficient_beyond_a_double_gives_the_true_minimum_or_no_claim():
    B = 2**53
    result = bmsdp.solve(bmsdp.qubo({(0, 0): B, (1, 1): B, (0, 1): -2 * B - 1}), exact=True)
    assert (result.objective, result.optimal) == (-1, True)


@pytest.mark.parametrize(
    ("spec", "options", "reason"),
    [
        ("G48", {}, "optimal"),
        ("G14", {}, "finished"),
        ("G14", {"budget": 60}, "finished"),
        ("G14", {"budget": 0.05, "search": 60}, "budget"),
        ("G14", {"budget": 0.3, "tighten": True}, "budget"),
        ("G14", {"budget": 0.3, "exact": True}, "budget"),
        ("G14", {"tol": 0.9}, "within_tolerance"),
        ("G14", {"tol": 0.9, "budget": 0.3, "exact": True}, "budget"),
    ],
)
def test_the_reason_for_stopping(spec, options, reason):
    assert bmsdp.solve(spec, **options).stop_reason == reason


def test_many_small_blocks_are_all_bounded():
    result = bmsdp.solve(sparse.block_diag([TRIANGLE] * 5000, format="csr"), exact=True)
    assert (result.cut, result.optimal) == (10000, True)


def test_no_work_on_blocks_begins_after_a_request_to_stop():
    def stop_at_the_blocks(step):
        if step.phase == "branching":
            solve.budget.stop_request.set()

    blocks = [bmsdp.load(f"sk:25:{seed}").weights for seed in range(30)]
    request = Request(exact=True)
    solve = Solve(
        bmsdp.load(sparse.block_diag(blocks, format="csr")), request, on_progress=stop_at_the_blocks
    )
    solve.run()
    assert (solve.outcome().stop_reason, solve.outcome().branch_nodes) == ("interrupted", 0)
