"""Going on from a certificate: no work is lost, no file is destroyed, and nothing in one is trusted."""

import gzip
import json
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import sparse

import bmsdp
from bmsdp.exact.branching import workers
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.sdp.solvers.protocol import Options

HARD = "random:96:2300:1"


def piece(graph, path, tasks, threads=1):
    """An exact solve that is asked to stop once it has explored so many nodes."""
    request = Request(exact=True, certificate=str(path), options=Options(threads=threads))
    solve, explore, left = Solve(bmsdp.load(graph), request), workers.explore, iter(range(tasks - 1))

    def counting(*arguments):
        found = explore(*arguments)
        if next(left, None) is None:
            solve.budget.stop_request.set()
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "explore", counting)
        solve.run()
    solve.write_certificate(outcome := solve.outcome())
    return outcome


def with_blocks_and_leaves():
    """Two hard blocks, and a path that presolve removes."""
    path = sparse.diags_array([np.ones(9), np.ones(9)], offsets=[1, -1])
    return sparse.block_diag(
        [bmsdp.load(HARD).weights, path, bmsdp.load("random:84:1700").weights], format="csr"
    )


def with_real_weights():
    W = bmsdp.load(HARD).weights.toarray()
    noise = np.triu(np.random.default_rng(0).random(W.shape), 1) * W / 100
    return W + noise + noise.T


def with_a_constraint():
    W = bmsdp.load(HARD).weights.toarray()
    return bmsdp.ising({}, np.triu(W), constraints=[(dict.fromkeys(range(len(W)), 1), 0, 0)])


@pytest.mark.parametrize("make", [with_blocks_and_leaves, with_real_weights, with_a_constraint])
def test_short_pieces_add_up_to_a_proof(tmp_path, make):
    """No piece is long enough by itself, so this ends only if each keeps the work of those before."""
    graph, path = bmsdp.load(make()), tmp_path / "proof"
    outcomes = [piece(graph, path, 4)]
    while not outcomes[-1].optimal:
        assert len(outcomes) < 100
        outcomes.append(piece(graph, path, 4, threads=1 + len(outcomes) % 2))
    bounds = [outcome.upper_bound for outcome in outcomes]
    assert len(bounds) > 1
    assert bounds == sorted(bounds, reverse=True)
    assert bmsdp.verify(graph, path).optimal
    assert list(tmp_path.iterdir()) == [path]
    again = bmsdp.solve(graph, exact=True, certificate=path)
    assert (again.optimal, again.branch_nodes) == (True, 0)


@pytest.fixture(scope="module")
def unfinished(tmp_path_factory):
    path = tmp_path_factory.mktemp("unfinished") / "proof"
    return piece(HARD, path, 3), path.read_bytes()


@pytest.mark.parametrize(
    "options", [{}, {"budget": 1e-9}, {"tighten": True, "budget": 0.05}, {"proof": "lanczos"}], ids=str
)
def test_a_weaker_solve_keeps_the_proof_unless_it_is_forced(tmp_path, unfinished, options):
    first, content = unfinished
    (path := tmp_path / "proof").write_bytes(content)
    result = bmsdp.solve(HARD, certificate=path, **options)
    verdict = bmsdp.verify(HARD, path)
    assert result.upper_bound == verdict.upper_bound == first.upper_bound
    assert verdict.cut >= first.cut
    bmsdp.solve(HARD, certificate=path, force=True, **options)
    assert bmsdp.verify(HARD, path).upper_bound > first.upper_bound


def edited(change):
    def damage(content):
        lines = [json.loads(line) for line in gzip.decompress(content).splitlines()]
        change(lines)
        return gzip.compress("".join(json.dumps(line) + "\n" for line in lines).encode())

    return damage


DAMAGE = {
    "cut off": lambda content: content[: len(content) // 2],
    "no certificate": lambda _: b"my notes\n",
    "another graph": edited(lambda lines: lines[0].update(graph_sha256="0" * 64)),
    "a low leaf": edited(lambda lines: lines[-2].update(bound=lines[0]["cut"] - 50)),
    "a missing leaf": edited(lambda lines: lines.pop(-2)),
    "a further leaf": edited(lambda lines: lines.insert(-1, lines[-2])),
    "a false reduction": edited(lambda lines: lines.insert(1, {"pair": [1, 2], "s": 1, "alpha": "1"})),
    "a node that is not there": edited(lambda lines: lines.insert(1, {"separator": [999]})),
    "a false cut": edited(lambda lines: lines[0].update(cut=lines[0]["cut"] + 2)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_or_foreign_file_is_set_aside(tmp_path, unfinished, damage):
    (path := tmp_path / "proof").write_bytes(content := DAMAGE[damage](unfinished[1]))
    result, afresh = bmsdp.solve(HARD, certificate=path), bmsdp.solve(HARD)
    (old,) = tmp_path.glob("proof.*.old")
    assert (result.cut, result.upper_bound, old.read_bytes()) == (afresh.cut, afresh.upper_bound, content)
    assert any(str(old) in note for note in result.notes)
    assert bmsdp.verify(HARD, path)


def test_a_solve_that_is_killed_at_any_moment_leaves_a_proof_to_go_on_from(tmp_path):
    """Checkpoints follow each other with no pause here, so that some kills fall within a write."""
    code = (
        "import sys, bmsdp; from bmsdp.exact.branching import growth; from bmsdp.system import files\n"
        "files._SAVE_SECONDS = files._LONGEST_PAUSE = 1e-3\n"
        "growth._OFFER_SECONDS = 0; growth._OFFER_SHARE = 1\n"
        "def report(step): step.phase == 'branching' and print(flush=True)\n"
        f"bmsdp.solve({HARD!r}, exact=True, certificate=sys.argv[1], progress=report)"
    )
    path, bounds = tmp_path / "proof", []
    for seconds in np.random.default_rng(0).uniform(0.05, 0.4, 3):
        with subprocess.Popen([sys.executable, "-c", code, str(path)], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            while not path.exists():
                assert process.poll() is None
                time.sleep(0.01)
            time.sleep(seconds)
            process.kill()
        verdict = bmsdp.verify(HARD, path)
        assert verdict
        bounds.append(verdict.upper_bound)
    assert bounds == sorted(bounds, reverse=True)
    result = bmsdp.solve(HARD, exact=True, certificate=path)
    assert (result.optimal, result.cut) == (True, bmsdp.solve(HARD, exact=True).cut)
    assert any("going on" in note for note in result.notes)
