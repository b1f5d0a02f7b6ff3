"""The choice between Cholesky and Lanczos. Time is simulated: nothing here depends on the machine's speed."""

import json
import math
import time
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import bmsdp
from bmsdp.numerics.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs, lanczos, prover
from bmsdp.sdp.solvers.protocol import Options, Status
from tests.exactly import small_graphs
from tests.proofs import holds

HOUR = 3600.0


@pytest.fixture(scope="module")
def solved():
    C = bmsdp.load("random:400:1600").weights
    return C, staircase.solve(C, Options(tol=1e-4)).point


def least_eigenvalue(C, mu):
    return np.linalg.eigvalsh(C.toarray() - np.diag(mu))[0]


def test_a_proof_shows_as_its_plain_string():
    assert Proof.LANCZOS == "lanczos"
    assert (str(Proof.LANCZOS), repr(Proof.LANCZOS)) == ("lanczos", "'lanczos'")
    assert json.dumps(Proof.CHOLESKY) == '"cholesky"'


def test_lanczos_on_request_never_orders(solved, monkeypatch):
    C, Y = solved
    monkeypatch.setattr(prover, "CholeskyTest", None)
    by_solver = staircase.solve(C, Options(tol=1e-3, proof=Proof.LANCZOS)).certificate
    assert by_solver.gap <= 1e-3
    for found in judge(C, Y, proof=Proof.LANCZOS), by_solver:
        assert (found.proof, found.failure_probability) == ("lanczos", 1e-6)
        assert found.lambda_min <= least_eigenvalue(C, found.mu)


def test_cholesky_on_request_must_fit_in_memory(solved):
    C, Y = solved
    with pytest.raises(FactorTooLarge):
        judge(C, Y, proof=Proof.CHOLESKY, memory_bytes=10**4)
    with pytest.raises(FactorTooLarge):
        staircase.solve(C, Options(proof=Proof.CHOLESKY, memory_bytes=10**4))


@pytest.mark.parametrize("proof", [None, *Proof])
@given(C=small_graphs())
def test_with_no_time_the_bound_is_the_sum_of_the_positive_weights(proof, C):
    found = judge(C, np.ones((C.shape[0], 1)), proof=proof, deadline=-math.inf)
    positive = sum(map(Fraction, C.data[C.data > 0].tolist())) / 2
    assert positive <= Fraction(found.bound) <= float(positive) + 1e-12 * abs(C).sum() + 1e-300
    assert found.proof == (proof or "cholesky") or C.nnz == 0
    assert holds(C, found.mu, found.bound, memory_bytes=1)


def test_a_factorisation_that_would_be_late_is_not_started(solved, monkeypatch):
    C, Y = solved
    monkeypatch.setattr(prover.Prover, "_has_time", lambda self, tests: False)
    monkeypatch.setattr(Cholesky, "factor", None)
    deadline = time.perf_counter() + HOUR
    solution = staircase.solve(C, Options(proof_deadline=deadline))
    assert "fits in the time" in solution.message
    for found in judge(C, Y, deadline=deadline), solution.certificate:
        assert found.proof == "lanczos"
        assert found.gap < 1e-3


@pytest.mark.parametrize("proof", [None, Proof.CHOLESKY])
def test_with_time_for_few_tests_the_bound_is_proved(solved, proof, monkeypatch):
    C, Y = solved
    monkeypatch.setattr(costs, "seconds", lambda operations: 0.3 * HOUR)
    found = judge(C, Y, proof=proof, deadline=time.perf_counter() + HOUR)
    assert found.proof == "cholesky"
    assert holds(C, found.mu, found.bound)
    assert found.lambda_min >= 2.02 * least_eigenvalue(C, found.mu)


def test_lanczos_keeps_the_last_reading_before_the_deadline(solved, monkeypatch):
    C, Y = solved
    whole, intervals = judge(C, Y, proof=Proof.LANCZOS), lanczos.intervals

    def one_reading(*arguments):
        yield next(intervals(*arguments))
        raise TimeoutError

    monkeypatch.setattr(lanczos, "intervals", one_reading)
    assert whole.bound < judge(C, Y, proof=Proof.LANCZOS).bound < C.sum() / 2


def test_the_staircase_brings_a_certificate_when_the_time_for_both_is_up(solved):
    C, Y = solved
    solution = staircase.solve(C, Options(proof_deadline=time.perf_counter()))
    assert solution.status is Status.TIME_LIMIT
    assert solution.certificate.bound >= judge(C, Y).primal


def test_the_staircase_returns_its_point_after_ctrl_c(solved, interrupted):
    interrupted.set()
    solution = staircase.solve(solved[0], Options())
    assert solution.status is Status.TIME_LIMIT
    assert np.allclose(np.linalg.norm(solution.point, axis=1), 1, atol=1e-5)
