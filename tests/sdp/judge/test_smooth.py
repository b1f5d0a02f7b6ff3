"""The lower bound against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import bmsdp
from bmsdp.sdp.judge.smooth import SmoothJudge
from bmsdp.sdp.smooth.form import real_form
from bmsdp.sdp.solvers.protocol import Options

exact = np.vectorize(Fraction, otypes=[object])


def hermitian_part(C):
    """Exactly, and as a real matrix with the same eigenvalues."""
    real, imaginary = exact(C.real), exact(C.imag)
    A, B = (real + real.T) / 2, (imaginary - imaginary.T) / 2
    return np.block([[A, -B], [B, A]])


def is_positive_definite(A):
    while len(A) and A[0, 0] > 0:
        A = A[1:, 1:] - np.outer(A[1:, 0], A[0, 1:]) / A[0, 0]
    return len(A) == 0


@pytest.mark.parametrize("scale", [1e-318, 1e-300, 1.0, 1e300])
@pytest.mark.parametrize("field", [0, 1j])
def test_the_trace_bound_is_below_every_exact_eigenvalue(field, scale):
    rng = np.random.default_rng(0)
    for n in (1, 2, 3, 4, 5):
        A = rng.standard_normal((n, n)) + field * rng.standard_normal((n, n))
        skew = 1e-12 * rng.standard_normal((n, n)) * (scale > 1e-310)
        C = (A + A.conj().T + skew + rng.choice([0, 1e6]) * np.eye(n)) * scale
        result = bmsdp.solve_sdp(C, "trace", tol=1e-16)
        assert result.objective - result.lower_bound <= 1e-13 * np.abs(C).max() + 1e-322
        assert is_positive_definite(
            hermitian_part(C) - Fraction(result.lower_bound) * np.eye(2 * n, dtype=object)
        )


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e300])
@pytest.mark.parametrize("field", [0, 1j])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_block_bound_is_below_an_exact_optimum(d, field, scale):
    """Between slices, C is −w times a unit matrix, so the optimum is tr C − d·Σw whatever is inside them."""
    rng = np.random.default_rng(d)
    for count in (1, 2, 3, 6):
        n = count * d
        weights = rng.random((count, count))
        weights = (
            (weights + weights.T) * (1 + 1e-12 * rng.random((count, count))) * (1 - np.eye(count)) * scale
        )
        inside = (
            scipy.linalg.block_diag(*rng.standard_normal((count, d, d))) * rng.choice([0, 1, 1e3]) * scale
        )
        signs = rng.choice([1, -1, field or 1], n)
        C = (inside + inside.T - np.kron(weights, np.eye(d))) * np.outer(signs, signs.conj())
        optimum = exact(C.diagonal().real).sum() - d * exact(weights).sum()
        result = bmsdp.solve_sdp(C, "blocks", block_size=d, tol=1e-16)
        assert 0 <= optimum - Fraction(result.lower_bound) <= 1e-11 * np.abs(C).max()


def test_integers_that_doubles_cannot_hold():
    assert bmsdp.solve_sdp(np.diag([2**62 - 1] * 2), "trace", tol=1e-16).lower_bound <= 2**62 - 1


@pytest.mark.parametrize("memory", [None, 16])
@pytest.mark.parametrize("d", [None, 3])
def test_a_poor_point_gives_the_gap_lemma(d, memory):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((30, 30))
    form = real_form(A + A.T, d)
    C = np.ldexp(A + A.T, -form.exponent)
    judge = SmoothJudge(form.program, Options(memory_bytes=memory), rng)
    found = judge.certify(rng.standard_normal((30, 4 if d else 1)))
    CX = C @ found.Y @ found.Y.T
    multipliers = (CX + CX.T) / 2 * np.kron(np.eye(10), np.ones((3, 3))) if d else np.trace(CX) * np.eye(30)
    lemma = judge.trace * np.linalg.eigvalsh(C - multipliers)[0]
    assert found.objective == pytest.approx(np.trace(CX))
    assert found.objective + (1.25 if memory else 1.011) * lemma <= found.bound <= found.objective + lemma
    assert found.floor.failure_probability == (1e-6 if memory else None)
