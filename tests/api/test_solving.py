"""What `solve` and `verify` offer in Python beyond their answers."""

import dataclasses
import json
import math
import pickle
import shutil
import signal
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.cli.main import main

# Its maximum cut is 12, and the relaxation's bound rounds down to 14.
TORUS = "torus:4x5"


@pytest.fixture
def _keyboard():
    """Python's own handler of SIGINT, which a job in the background does not have."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("maximise", [False, True])
def test_progress_closes_in_on_the_users_objective(maximise):
    model = bmsdp.qubo(np.random.default_rng(0).integers(-9, 10, (14, 14)), 1000, maximise)
    steps = []
    result = bmsdp.solve(model, exact=True, progress=steps.append)
    sign = 1 if maximise else -1
    values = [sign * step.value for step in steps if step.value is not None]
    bounds = [sign * step.bound for step in steps if step.bound is not None]
    seconds = [step.seconds for step in steps]
    assert (values, bounds, seconds) == (sorted(values), sorted(bounds, reverse=True), sorted(seconds))
    assert values[-1] == bounds[-1] == sign * result.objective
    assert (steps[0].phase, steps[0].value, steps[0].bound) == ("relaxation", None, None)


def test_an_error_in_progress_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        bmsdp.solve(TORUS, progress=lambda step: 1 / 0)


@pytest.mark.usefixtures("_keyboard")
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_gives_the_best_so_far_and_its_certificate(presses, tmp_path):
    left = [signal.SIGINT] * presses

    def press(step):
        while step.phase == "search" and left:
            signal.raise_signal(left.pop())

    with pytest.raises(KeyboardInterrupt) as stop:
        bmsdp.solve("G14", exact=True, progress=press, certificate=tmp_path / "best.cutproof")
    assert stop.type is bmsdp.Interrupted
    result = pickle.loads(pickle.dumps(stop.value)).result
    assert (result.stop_reason, result.optimal, result.upper_bound) == ("interrupted", False, 3191)
    assert bmsdp.score("G14", result.sides, bound=False).cut == result.cut > result.expected_cut
    verdict = bmsdp.verify("G14", tmp_path / "best.cutproof")
    assert (verdict.verified, verdict.cut, verdict.upper_bound) == (True, result.cut, 3191)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert bmsdp.solve(TORUS, exact=True).stop_reason == "optimal"


@pytest.mark.usefixtures("_keyboard")
def test_ctrl_c_before_the_solver_has_a_point(tmp_path):
    def press_twice(step):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(bmsdp.Interrupted) as stop:
        bmsdp.solve(TORUS, progress=press_twice, certificate=tmp_path / "none.cutproof")
    assert stop.value.result is None
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("_keyboard")
def test_ctrl_c_in_score_gives_the_score_and_is_not_remembered(monkeypatch):
    from bmsdp.benchmark import score_bounds
    from bmsdp.pipeline.solve import Solve

    monkeypatch.setattr(score_bounds, "_kept", {})
    with monkeypatch.context() as patch, pytest.raises(bmsdp.Interrupted) as stop:  # noqa: PT012
        patch.setattr(Solve, "_search", lambda *_: signal.raise_signal(signal.SIGINT))
        bmsdp.score("sk:28:1", "01" * 14, exact=True)
    assert stop.value.result.optimum is None
    assert bmsdp.score("sk:28:1", "01" * 14, exact=True).optimum_source == "proved"


@pytest.mark.parametrize(
    ("graph", "options", "reason"),
    [
        (TORUS, {}, "finished"),
        (TORUS, {"exact": True}, "optimal"),
        ("G14", {"exact": True, "budget": 0.2}, "budget"),
        ([(0, 1, math.pi), (1, 2, math.e)], {}, "optimal"),
        (TORUS, {"tol": 0.9}, "within_tolerance"),
    ],
)
def test_the_reason_for_stopping(graph, options, reason):
    assert bmsdp.solve(graph, **options).stop_reason == reason


def test_the_expected_cut_of_a_triangle():
    """Unit vectors at 120° are parted two times in three, and no three do better."""
    assert 2 - 1e-6 <= bmsdp.solve(1 - np.eye(3)).expected_cut <= 2 + 1e-6


@pytest.mark.parametrize("spec", ["regular:20:3", "torus:4x5:1:gauss"])
def test_the_expected_cut_is_the_mean_over_hyperplanes(spec):
    C = np.pad(bmsdp.load(spec).weights.toarray(), (1, 0))  # An isolated node is left out of the relaxation.
    result = bmsdp.solve(C)
    draws = 200_000
    x = np.sign(np.random.default_rng(0).standard_normal((draws, result.factor.shape[1])) @ result.factor.T)
    cuts = (C.sum() - np.einsum("ki,ki->k", x @ C, x)) / 4
    # By Hoeffding's inequality, the mean is further off than this with a probability below 1e-9.
    tolerance = np.abs(C).sum() / 2 * math.sqrt(math.log(2e9) / (2 * draws))
    assert abs(result.expected_cut - cuts.mean()) <= tolerance < result.rounded_cut - result.expected_cut


def test_optima_are_those_of_enumeration():
    Q = np.triu(np.ones((5, 5))) * 2 - 5 * np.eye(5)  # It is least where exactly two variables are 1.
    expected = {x for x in product((0, 1), repeat=5) if sum(x) == 2}
    result = bmsdp.solve(bmsdp.qubo(Q), optima=10)
    assert ({tuple(optimum.values()) for optimum in result.optima}, result.all_optima) == (expected, True)
    result = bmsdp.solve(bmsdp.qubo(Q), optima=9)
    assert (len(result.optima), result.all_optima) == (9, False)
    assert bmsdp.solve(bmsdp.qubo(Q)).optima is None


@pytest.mark.parametrize("exact", [False, True])
def test_verify_has_the_keys_of_the_command(exact, tmp_path):
    path = tmp_path / "a.json"
    result = bmsdp.solve(TORUS, exact=exact, certificate=path)
    verdict = bmsdp.verify(TORUS, path)
    assert verdict
    assert (verdict.upper_bound, verdict.optimal) == (result.upper_bound, exact)
    printed = json.loads(CliRunner().invoke(main, ["verify", TORUS, str(path), "--json"]).stdout)
    assert printed == {key: getattr(verdict, key) for key in printed}


def test_a_false_certificate_is_a_false_verdict_and_a_missing_one_an_error(tmp_path):
    path = tmp_path / "proof.json"
    bmsdp.solve(TORUS, certificate=path)
    assert "another graph" in bmsdp.verify("torus:4x4", path).message
    path.write_bytes(path.read_bytes()[:-20])
    assert not bmsdp.verify(TORUS, path)
    for missing in (tmp_path / "missing", None):
        with pytest.raises(ValueError, match="certificate"):
            bmsdp.verify(TORUS, missing)


def test_the_result_outlives_a_certificate_that_cannot_be_written(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    with pytest.raises(ValueError, match="there is no folder") as raised:
        bmsdp.solve(
            TORUS, certificate=folder / "p", progress=lambda _: shutil.rmtree(folder, ignore_errors=True)
        )
    assert raised.value.result.cut == bmsdp.solve(TORUS).cut


def test_a_certificate_never_replaces_the_graph(tmp_path):
    path = tmp_path / "graph.txt"
    path.write_text("2 1\n1 2 1\n")
    with pytest.raises(ValueError, match="same file"):
        bmsdp.solve(path, certificate=path)
    assert path.read_text() == "2 1\n1 2 1\n"


def test_a_solver_that_does_not_fit_in_the_memory_limit():
    with pytest.raises(MemoryError, match="memory limit"):
        bmsdp.solve(TORUS, memory_limit=1e-9)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("optima", 0),
        ("optima", True),
        ("certificate", 1),
        ("memory_limit", "4GB"),
        ("memory_limit", -1),
        ("scheduler", 8786),
        ("scheduler", "without an exact solve"),
        ("progress", True),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        bmsdp.solve(TORUS, **{name: value})


def test_results_can_be_pickled_and_have_short_reprs(tmp_path):
    model = bmsdp.qubo({("a", "a"): 2, ("b", "b"): -3, ("a", "b"): -4})
    result = bmsdp.solve(model, optima=2, certificate=tmp_path / "a.cutproof", progress=lambda step: None)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.assignment, copy.optima) == ({"a": 1, "b": 1}, [{"a": 1, "b": 1}])
    assert copy.expected_cut == result.expected_cut
    assert repr(copy) == (
        "Result(problem='qubo', objective=-5.0, objective_bound=-5.0, optimal=True, stop_reason='optimal')"
    )
    verdict = pickle.loads(pickle.dumps(bmsdp.verify(model, tmp_path / "a.cutproof")))
    assert repr(verdict) == "Verdict(verified=True, objective=-5.0, objective_bound=-5.0, optimal=True)"
    with pytest.raises(dataclasses.FrozenInstanceError):
        verdict.verified = False


def test_a_certificates_repr_leaves_out_its_arrays():
    assert "array" not in repr(bmsdp.certify(TORUS, np.ones((20, 2))))


def test_the_version_is_the_commands():
    assert CliRunner().invoke(main, ["--version"]).stdout.split()[-1] == bmsdp.__version__
