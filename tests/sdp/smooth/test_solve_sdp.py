import dataclasses
import math
import re
import time
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

import bmsdp
from bmsdp.sdp.smooth import newton, solving
from bmsdp.sdp.smooth.form import real_form
from bmsdp.sdp.solvers.protocol import Options, Status

CONSTRAINTS = [("trace", None), ("diagonal", None), ("blocks", 3)]
every_constraint = pytest.mark.parametrize(("constraint", "d"), CONSTRAINTS)
both_fields = pytest.mark.parametrize("field", [0, 1j])


def hermitian(n, field=0, seed=0, density=1.0):
    rng = np.random.default_rng(seed)
    A = (rng.standard_normal((n, n)) + field * rng.standard_normal((n, n))) * (rng.random((n, n)) < density)
    return A + A.conj().T


def solved(C, constraint, d=None, **options):
    """The result, once its factor, objective, gap and status are seen to agree."""
    result = bmsdp.solve_sdp(C, constraint, block_size=d, **options)
    C, Y = (C.toarray() if sparse.issparse(C) else np.asarray(C)) * 1.0, result.factor
    X, largest = Y @ Y.conj().T, float(np.abs(C).max())
    if constraint == "trace":
        assert np.trace(X) == pytest.approx(1, abs=1e-14)
    else:
        inside = np.kron(np.eye(len(X) // (d or 1)), np.ones((d or 1,) * 2))
        assert np.abs(X * inside - np.eye(len(X))).max() < 1e-14
    assert np.iscomplexobj(Y) == np.iscomplexobj(C)
    assert result.objective == pytest.approx(np.vdot(C, X).real, rel=1e-12, abs=1e-12 * largest)
    width = result.objective - result.lower_bound
    assert 0 <= width == pytest.approx(result.gap * (abs(result.objective) or width), rel=1e-9, abs=0)
    is_at_margin = "down to the rounding margin" in result.message
    assert (result.status == "converged") == (result.gap <= options.get("tol", 1e-8) or is_at_margin)
    assert not is_at_margin or width <= 1e-12 * np.abs(C).sum()
    CX = C @ X
    multipliers = np.trace(CX) * np.eye(len(X)) if constraint == "trace" else (CX + CX.conj().T) / 2 * inside
    assert np.abs(result.multipliers.toarray() - multipliers).max() <= 1e-13 * len(X) * largest
    if constraint == "trace":
        assert np.array_equal(result.rounded, Y[:, 0])
    else:
        assert result.rounded.shape == ((len(X), d) if d else (len(X),))
        slices = result.rounded.reshape(-1, d or 1, d or 1)
        assert np.abs(slices @ slices.conj().mT - np.eye(d or 1)).max() < 1e-13
        assert np.iscomplexobj(C) or (d or 1) == 1 or np.linalg.det(slices) == pytest.approx(1)
    return result


def by_cvxpy(C, constraint, d):
    n = len(C)
    X = cp.Variable((n, n), **{"hermitian" if np.iscomplexobj(C) else "symmetric": True})
    blocks = [X[i : i + (d or 1), i : i + (d or 1)] == np.eye(d or 1) for i in range(0, n, d or 1)]
    value = cp.trace(C @ X)
    constraints = [X >> 0, *([cp.trace(X) == 1] if constraint == "trace" else blocks)]
    problem = cp.Problem(cp.Minimize(cp.real(value) if np.iscomplexobj(C) else value), constraints)
    return problem.solve(solver=cp.SCS, eps=1e-11)


@every_constraint
@both_fields
@pytest.mark.parametrize(("n", "density"), [(6, 1.0), (12, 1.0), (18, 0.2)])
def test_agrees_with_cvxpy(constraint, d, field, n, density):
    C = hermitian(n, field, n, density)
    optimum, result = (
        by_cvxpy(C, constraint, d),
        solved(C if density == 1 else sparse.csr_array(C), constraint, d),
    )
    assert (result.status, result.proof) == ("converged", "cholesky")
    assert result.objective == pytest.approx(optimum, rel=2e-8)
    assert result.lower_bound <= optimum + 1e-11 * abs(optimum)
    assert solved(C, constraint, d, tol=0.1, seed=1).lower_bound <= optimum + 1e-11 * abs(optimum)


@both_fields
def test_fixed_trace_is_the_smallest_eigenvalue(field):
    C = hermitian(80, field)
    result, least = solved(C, "trace", tol=1e-11), np.linalg.eigvalsh(C)[0]
    assert result.lower_bound <= least == pytest.approx(result.objective, rel=1e-11)
    assert result.factor.shape == (80, 1)


def test_an_ill_conditioned_path():
    n = 3000
    C = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    result = bmsdp.solve_sdp(C, "trace", tol=1e-12)
    assert result.status == "converged"
    assert result.lower_bound <= 4 * math.sin(math.pi / (2 * n + 2)) ** 2 <= result.lower_bound + 2e-12


def test_a_twisted_ring_of_phases():
    """The optimum spreads the twist evenly over the ring."""
    n = 400
    A = sparse.coo_array((np.r_[np.exp(1j), np.ones(n - 1)], (np.arange(n), (np.arange(n) + 1) % n)))
    result = solved(-(A + A.conj().T), "diagonal", tol=1e-11)
    assert result.status == "converged"
    assert result.lower_bound <= -2 * n * math.cos(1 / n) == pytest.approx(result.objective, rel=1e-11)


def test_the_rank_grows_as_far_as_the_optimum_needs():
    result = solved(hermitian(150), "blocks", 5)
    assert result.status == "converged"
    assert 8 < result.factor.shape[1] == np.linalg.matrix_rank(result.factor, 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_nearly_flat_optimum(seed):
    """Without the noise, every X whose entries sum to zero is optimal."""
    assert solved(np.ones((36, 36)) + 1e-6 * hermitian(36, seed=seed), "blocks", 3).status == "converged"


@pytest.mark.parametrize("diagonal", [0, 1])
def test_the_tolerance_is_not_that_of_the_cut(diagonal):
    """The cut is far larger than the objective here, or the objective is near zero."""
    C = np.abs(hermitian(60)) + 3
    np.fill_diagonal(C, 0)
    C -= diagonal * bmsdp.solve_sdp(C, "diagonal").objective / 60 * np.eye(60)
    assert solved(C, "diagonal", tol=1e-7).status == "converged"


@every_constraint
def test_scaling_changes_nothing_and_a_seed_repeats(constraint, d):
    C = hermitian(12, 1j)
    first = solved(C, constraint, d, seed=5)
    for scale in (1.0, 2.0**-900, 2.0**900):
        again = solved(C * scale, constraint, d, seed=5)
        assert (again.lower_bound, again.gap) == (first.lower_bound * scale, first.gap)
        assert np.array_equal(again.factor, first.factor)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.gap = 0


@every_constraint
def test_an_early_end_is_named_and_its_bound_holds(constraint, d):
    C = hermitian(30)
    optimum = solved(C, constraint, d).objective
    hurried, greedy = solved(C, constraint, d, time_limit=1e-9), solved(C, constraint, d, tol=1e-17)
    assert (hurried.status, greedy.status) == ("time_limit", "converged")
    assert "rounding margin" in greedy.message
    assert hurried.lower_bound < greedy.lower_bound <= optimum < hurried.objective
    assert greedy.gap < 1e-12


@pytest.mark.parametrize(("tol", "status"), [(1e-3, Status.CONVERGED), (1e-8, Status.STALLED)])
def test_without_room_for_a_factor_the_bound_is_by_lanczos(tol, status):
    C = hermitian(30)
    form = real_form(C, 3)
    found, ended, _ = solving.solve(form.program, Options(tol=tol, memory_bytes=16))
    assert (ended, found.floor.proof) == (status, "lanczos")
    optimum = solved(C, "blocks", 3).objective
    assert 1.001 * optimum <= math.ldexp(found.bound, form.exponent) <= optimum


@pytest.mark.parametrize(
    ("C", "constraint", "d", "optimum"),
    [
        *(
            (np.zeros((6, 6), kind), *constraint, 0)
            for constraint in CONSTRAINTS
            for kind in (float, complex)
        ),
        ([[-3]], "trace", None, -3),
        ([[3 + 0j]], "diagonal", None, 3),
        (np.eye(5), "trace", None, 1),
        (np.diag([3, 0, 7]), "trace", None, 0),
        (np.diag([3, 0, 7]), "diagonal", None, 10),
        ([[1, 1e-320], [1e-320, 1]], "trace", None, 1),
        ([[1, 1e-320], [1e-320, 1]], "diagonal", None, 2),
        ([[1, 1e-200j], [-1e-200j, 1]], "diagonal", None, 2),
        (1 - np.eye(3), "blocks", np.int8(1), -3),
        ([[1, 5j], [-5j, 2]], "blocks", 2, 3),
        ([[0, 1], [1, 0]], "blocks", 2, 0),
        (np.ones((4, 4)), "blocks", 2, 0),
    ],
)
def test_degenerate_problems(C, constraint, d, optimum):
    result = solved(C, constraint, d)
    assert result.status == "converged"
    assert result.lower_bound <= optimum == pytest.approx(result.objective, abs=1e-7)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "convert",
    [
        *(
            lambda A, kind=kind: A.astype(kind)
            for kind in ("?", "u1", "i8", "f2", "f4", ">f8", "c8", "g", "G")
        ),
        np.matrix,
        np.asfortranarray,
        np.ma.array,
        np.ndarray.tolist,
        lambda A: sparse.csr_array(A.astype(bool)),
        sparse.coo_matrix,
        sparse.csc_array,
        sparse.lil_array,
        sparse.dok_array,
        sparse.dia_array,
        sparse.bsr_array,
    ],
)
def test_every_kind_of_matrix(convert):
    assert bmsdp.solve_sdp(convert(1 - np.eye(3)), "diagonal").objective == pytest.approx(-3)


def test_the_callers_matrix_is_left_alone():
    dense = hermitian(6, 1j)
    dense.flags.writeable = False
    solved(dense, "blocks", 2)
    parts = [4.0, 0.0, 4.0, 8.0], [1, 0, 1, 0], [0, 3, 4]
    untidy = sparse.csr_array(parts)
    assert solved(untidy, "diagonal").objective == pytest.approx(-16)
    assert (untidy.data.tolist(), untidy.indices.tolist(), untidy.indptr.tolist()) == parts


def test_asymmetry_is_judged_by_the_precision():
    C = np.array([[0, 1], [1 + 2**-22, 0]])
    assert bmsdp.solve_sdp(C.astype(np.float32), "diagonal").objective == pytest.approx(-2 - 2**-22, abs=5e-8)
    with pytest.raises(ValueError, match="not symmetric"):
        bmsdp.solve_sdp(C, "diagonal")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"C": [[0, 1], [2, 0]]}, r"C\[0, 1\] is 1.0 but C\[1, 0\] is 2.0"),
        ({"C": [[0, 1e-300], [0, 0]]}, "not symmetric"),
        ({"C": [[0, 1j], [1j, 0]]}, "Hermitian"),
        ({"C": [[1j]]}, "not real"),
        ({"C": [[0, math.nan], [1, 0]]}, r"C\[0, 1\] is nan"),
        ({"C": sparse.csr_array([[math.inf]])}, "finite"),
        ({"C": np.ones((2, 3))}, r"square.*\(2, 3\)"),
        ({"C": np.ones(3)}, "square"),
        ({"C": np.ones((0, 0))}, "empty"),
        ({"C": [[1, 2], [3]]}, "rows differ"),
        ({"C": "G14"}, "matrix of numbers"),
        ({"C": None}, "matrix of numbers"),
        ({"C": np.ma.masked_equal(np.eye(2), 0)}, "masked"),
        ({"C": np.full((2, 2), -1e308)}, "overflows"),
        ({"constraint": "Trace"}, "constraint must be"),
        ({"constraint": np.eye(2)}, "constraint must be"),
        ({"block_size": 2}, "goes with the constraint 'blocks'"),
        ({"constraint": "blocks"}, "needs block_size"),
        ({"constraint": "blocks", "block_size": 4}, "4 does not divide 6"),
        *(({"constraint": "blocks", "block_size": d}, "block_size must be") for d in (0, -2, 1.5, True, "3")),
        *(({"tol": tol}, "tol") for tol in (0, -1, math.nan, math.inf, "1e-6", None)),
        ({"start": np.ones((5, 2))}, r"start must have 6 rows.*\(5, 2\)"),
        ({"start": np.ones(6), "constraint": "blocks", "block_size": 2}, "2 or more columns"),
        ({"start": np.full((6, 2), np.nan)}, "start must be finite"),
        ({"start": np.zeros(6)}, "not all zero"),
        ({"start": "random"}, "start must be a dense or sparse matrix"),
        ({"time_limit": 0}, "time_limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        bmsdp.solve_sdp(**{"C": np.eye(6), "constraint": "diagonal"} | changes)


def pose_graph(count, noise, seed=0, reach=20):
    """The connection Laplacian of a chain of rotations with a loop at every fifth, and the rotations."""
    rng = np.random.default_rng(seed)
    R = Rotation.random(count, rng).as_matrix()
    loops = [(i, min(i + rng.integers(2, reach), count - 1)) for i in range(0, count - 2, 5)]
    residuals = sparse.lil_array((3 * (count - 1 + len(loops)), 3 * count))
    for k, (i, j) in enumerate([*((i, i + 1) for i in range(count - 1)), *loops]):
        error = Rotation.from_rotvec(noise * rng.standard_normal(3)).as_matrix()
        weight = 10 ** rng.uniform(0, 1.5)
        residuals[3 * k : 3 * k + 3, 3 * i : 3 * i + 3] = weight * np.eye(3)
        residuals[3 * k : 3 * k + 3, 3 * j : 3 * j + 3] = -weight * R[i] @ error @ R[j].T
    return (residuals.T @ residuals).tocsr(), R


@pytest.fixture
def products(monkeypatch):
    """Those of each subproblem so far."""
    counts, inner = [], newton.truncated_cg

    def counted(*arguments, **options):
        step = inner(*arguments, **options)
        counts.append(step.products)
        return step

    monkeypatch.setattr(newton, "truncated_cg", counted)
    return counts


def test_the_gap_is_relative_to_an_objective_far_below_the_entries():
    C, _ = pose_graph(100, 1e-4)
    start = np.random.default_rng(0).standard_normal((300, 5))
    best, loose = solved(C, "blocks", 3), solved(C, "blocks", 3, tol=1e-2, start=start)
    assert best.objective < 1e-6 * C.max()
    assert loose.objective <= 1.0102 * best.objective


@pytest.mark.parametrize(("noise", "most"), [(0.0, 10), (0.01, 20), (0.2, 200)])
def test_a_long_chain_takes_few_products(noise, most, products):
    """From a random start with no preconditioner it takes tens of thousands."""
    result = bmsdp.solve_sdp(pose_graph(1000, noise)[0], "blocks", 3)
    assert (result.status, result.factor.shape) == ("converged", (3000, 3))
    assert sum(products) <= most


def test_each_component_is_rounded_to_its_own_rotations():
    parts = [pose_graph(count, 0.0, seed) for seed, count in enumerate([30, 12, 7, 40])]
    C = sparse.block_diag([C for C, _ in parts] + [np.eye(3)])
    for start in None, np.random.default_rng(0).standard_normal((270, 8)):
        result = solved(C, "blocks", 3, start=start, tol=1e-12)
        assert "5 components" in result.message
        assert result.factor.shape == (270, 3)
        found = np.split(result.rounded.reshape(-1, 3, 3), [30, 42, 49, 89])
        for (_, truth), R in zip(parts, found, strict=False):
            assert np.abs(R @ R[0].T - truth @ truth[0].T).max() < 1e-4


def test_a_reflected_slice_is_rounded_to_the_nearest_rotation():
    R = Rotation.random(9, np.random.default_rng(0)).as_matrix()
    R[0] *= -1
    found = solved(-R.reshape(27, 3) @ R.reshape(27, 3).T, "blocks", 3).rounded.reshape(9, 3, 3)
    assert found[1:] @ found[1].T == pytest.approx(R[1:] @ R[1].T, abs=1e-4)
    assert np.vdot(found[0] @ found[1].T, R[0] @ R[1].T) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("field", [0, 1j])
def test_phase_retrieval_reaches_its_optimum_of_zero(field):
    """S has a kernel of the signal's whole size, so spare columns hardly die."""
    rng = np.random.default_rng(0)
    A, x = (rng.standard_normal(shape) + field * rng.standard_normal(shape) for shape in [(120, 20), 20])
    b = np.abs(A @ x)
    result = solved(b[:, None] * (np.eye(120) - A @ np.linalg.pinv(A)) * b, "diagonal")
    assert (result.status, result.factor.shape) == ("converged", (120, 1))
    found = np.linalg.lstsq(A, b * result.rounded)[0]
    assert np.outer(found, found.conj()) == pytest.approx(np.outer(x, x.conj()), abs=1e-6)


@every_constraint
@both_fields
def test_any_start_leads_to_the_optimum_and_a_good_one_is_kept(constraint, d, field):
    C = hermitian(60, field, density=0.3)
    best = solved(C, constraint, d)
    saddle = np.linalg.eigh(C)[1][:, 1] if constraint == "trace" else np.ones((60, d or 1))
    for start in saddle, best.rounded, 1e300 * best.factor, 1j * best.factor, sparse.eye_array(60):
        result = solved(C, constraint, d, start=start)
        assert result.status == "converged"
        assert result.objective == pytest.approx(best.objective, rel=2e-8)
    hurried = solved(C, constraint, d, start=best.factor, time_limit=1e-9)
    assert hurried.objective == pytest.approx(best.objective, rel=1e-6)


@every_constraint
def test_the_time_limit_holds_for_the_proof_too(constraint, d, monkeypatch):
    """Each look at the clock takes a simulated millisecond."""
    C = hermitian(600, density=0.01)
    optimum = solved(C, constraint, d, time_limit=1e6, tol=1e-4).objective
    looks = []
    monkeypatch.setattr(time, "perf_counter", lambda: looks.append(0) or len(looks) / 1000)
    result = bmsdp.solve_sdp(C, constraint, d, tol=1e-13, time_limit=0.03)
    assert result.status == "time_limit"
    assert len(looks) < 60
    assert result.lower_bound <= optimum


EXAMPLES = re.findall(
    r"```python\n(.*?)```",
    (Path(__file__).resolve().parents[3] / "docs/smooth-sdps.md").read_text("utf-8"),
    re.S,
)


@pytest.mark.parametrize("index", [1, 2])
def test_the_documented_examples(index):
    """Each asserts that it has recovered what it planted."""
    names = {}
    exec(EXAMPLES[index], names)
    assert (names["result"].status, names["result"].proof) == ("converged", "cholesky")


def test_the_documented_example_finds_the_rotations_of_a_g2o_file(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    R = Rotation.random(30, rng)
    lines = [f"VERTEX_SE3:QUAT {i} 0 0 0 0 0 0 1" for i in range(30)]
    for i, j in [(i, (i + ahead) % 30) for i in range(30) for ahead in (1, 7)]:
        measured = R[i].inv() * R[j] * Rotation.from_rotvec(0.01 * rng.standard_normal(3))
        lines.append(" ".join(map(str, ["EDGE_SE3:QUAT", i, j, 1, 2, 3, *measured.as_quat(), *[1] * 21])))
    (tmp_path / "poses.g2o").write_text("\n".join(lines))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(EXAMPLES[0], names)
    assert (names["result"].status, names["result"].proof) == ("converged", "cholesky")
    assert np.abs(names["rotations"] - (R[0].inv() * R).as_matrix()).max() < 0.05
