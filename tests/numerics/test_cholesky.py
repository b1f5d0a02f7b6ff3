import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import block_diag, csr_array

import bmsdp
from bmsdp.numerics.cholesky import factor, fronts
from bmsdp.numerics.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.numerics.cholesky.ordering import choice
from bmsdp.numerics.roundoff import gamma
from tests.exactly import is_semidefinite, random_graph, small_graphs

ORDERINGS = ["dense", "bitsets", "minimum degree", "dissection"]


def with_a_hub(A):
    C = A.toarray()
    C[0, 1:] = C[1:, 0] = 1
    return csr_array(C)


MATRICES = {
    "torus": lambda: bmsdp.load("torus:20x19").weights,
    "planar": lambda: bmsdp.load("planar:400").weights,
    "random": lambda: bmsdp.load("random:500:3000").weights,
    "forest": lambda: bmsdp.load("random:400:170").weights,
    "dense": lambda: random_graph(333, 1.0, np.random.default_rng(0)),
    "hub": lambda: with_a_hub(bmsdp.load("torus:18x17").weights),
    "cliques": lambda: csr_array(
        block_diag([random_graph(n, 1.0, np.random.default_rng(n)) for n in (141, 1, 70, 9, 100, 100, 100)])
    ),
}


def ordered_by(ordering, A, **options):
    """With the thresholds moved, so that a small matrix gets the ordering of a large one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_is_dense", lambda *_: ordering == "dense")
        patch.setattr(choice, "BITSET_NODES", 10**4 if ordering == "bitsets" else 0)
        patch.setattr(choice, "_may_be_a_lattice", lambda _: ordering == "dissection")
        patch.setattr(choice, "_WELL_DISSECTED", np.inf)
        return Cholesky(A, **options)


def dominant(A):
    return 1.01 * abs(A).sum(axis=1) + 0.01


def stored_factor(cholesky):
    pattern, n = cholesky.pattern, len(cholesky.order)
    F = np.zeros((n, n))
    for front in pattern.fronts:
        first, width, pivots = int(front["first"]), int(front["width"]), -(-int(front["width"]) // 8)
        below = enumerate(pattern.rows[front["rows"] :][: front["below"]], 8 * pivots)
        for i, row in itertools.chain(enumerate(range(first, first + width)), below):
            last = min(i // 8, pivots - 1)
            at = front["kept"] + fronts.strip_at(last) + (i // 8 - last) * 8 * width + i % 8
            F[row, first : first + min(i + 1, width)] = cholesky._F[at::8][: min(i + 1, width)]
    return F


def check_against_lapack(A, cholesky):
    n, dense = A.shape[0], A.toarray()
    assert sorted(cholesky.order) == list(range(n))
    diagonal = np.random.default_rng(0).normal(size=n)
    diagonal -= np.linalg.eigvalsh(dense + np.diag(diagonal))[0]
    # The backward errors of the factorisation and of the eigenvalue are within this.
    error = n * gamma(n + 8.0) * (np.abs(dense + np.diag(diagonal)).sum(axis=1).max() + 4)
    assert not cholesky.factor(diagonal - error)
    assert cholesky.factor(diagonal + error)
    assert cholesky.factor(diagonal + 1)
    inverse = np.linalg.inv(dense + np.diag(diagonal + 1))
    assert np.abs(cholesky.solve(np.eye(n)[:, :3]) - inverse[:, :3]).max() <= error
    assert np.abs(cholesky.solve(np.eye(n)) - inverse).max() <= error


@pytest.mark.parametrize("ordering", ORDERINGS[1:])
@pytest.mark.parametrize("kind", MATRICES)
def test_finds_the_edge_of_definiteness_and_solves(kind, ordering):
    A = MATRICES[kind]()
    check_against_lapack(A, ordered_by(ordering, A))


@pytest.mark.parametrize("ordering", ORDERINGS)
@given(st.integers(1, 150), st.floats(0, 8), st.integers(0, 2**32))
def test_any_pattern(ordering, n, degree, seed):
    A = random_graph(n, degree / n, np.random.default_rng(seed))
    check_against_lapack(A, ordered_by(ordering, A))


@pytest.mark.parametrize("kind", MATRICES)
def test_margins_are_the_formula_on_a_dense_factor(kind):
    # Nothing cancels in the factor of an M-matrix, so each of its entries has a small relative error.
    A = -abs(MATRICES[kind]())
    n, cholesky, diagonal = A.shape[0], Cholesky(A), dominant(A)
    assert cholesky.factor(diagonal)
    F = abs(np.linalg.cholesky((A.toarray() + np.diag(diagonal))[np.ix_(cholesky.order, cholesky.order)]))
    layout = cholesky.pattern.fronts[["first", "width"]].tolist()
    blocks = [column for first, width in layout for column in range(first, first + width, 128)]
    depths = 136 + np.count_nonzero(np.add.reduceat(F, blocks, axis=1), axis=1)
    expected = gamma(np.minimum(np.count_nonzero(F, axis=1), depths) + 2.0) * (F @ F.sum(axis=0))
    # Scaled to a unit diagonal, the matrix has a condition number of at most 201.
    assert np.allclose(cholesky.margins()[cholesky.order], expected, rtol=201 * n * gamma(n + 2.0), atol=0)


@pytest.mark.parametrize(("ordering", "density"), [("dense", 1.0), *((name, 0.02) for name in ORDERINGS[1:])])
def test_margins_cover_the_exact_backward_error(ordering, density):
    n = 170  # Enough for two blocks of pivots.
    A = random_graph(n, density, np.random.default_rng(1))
    diagonal, cholesky = np.full(n, 1e-6 - np.linalg.eigvalsh(A.toarray())[0]), ordered_by(ordering, A)
    assert cholesky.factor(diagonal)
    M = (A.toarray() + np.diag(diagonal))[np.ix_(cholesky.order, cholesky.order)]
    whole, unit = np.frompyfunc(int, 1, 1), 2**200
    scaled = stored_factor(cholesky) * float(unit)
    assert np.array_equal(scaled, np.round(scaled))
    F = whole(scaled)
    errors = np.abs(F @ F.T - whole(M * float(unit)) * unit).sum(axis=1)
    margins = cholesky.margins()[cholesky.order]
    assert all(Fraction(error, unit**2) <= Fraction(r) for error, r in zip(errors, margins, strict=True))
    assert errors.any()


@given(small_graphs())
def test_margins_cover_the_last_shift_that_passes(C):
    A = C / (abs(C).max() or 1.0)
    cholesky, n = Cholesky(A), A.shape[0]
    fails, passes = 0.0, 10.0
    for _ in range(70):
        middle = (fails + passes) / 2
        fails, passes = (fails, middle) if cholesky.factor(np.full(n, middle)) else (middle, passes)
    assert cholesky.factor(np.full(n, passes))
    assert is_semidefinite(A.toarray(), [Fraction(passes) + Fraction(r) for r in cholesky.margins()])


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("kind", ["torus", "dense"])
def test_what_is_not_finite_never_passes(kind, poison):
    A = MATRICES[kind]().copy()
    diagonal = dominant(A)
    assert not Cholesky(A).factor(np.where(np.arange(len(diagonal)) == 7, poison, diagonal))
    A[0, A.indices[0]] = A[A.indices[0], 0] = poison
    assert not Cholesky(A).factor(diagonal)


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("name", ["torus:120x110", "random:1500:4500", "planar:1500"])
def test_threads_change_no_bit_and_miss_no_failure(name, threads, monkeypatch):
    monkeypatch.setattr(factor, "_THREAD_COST", 1.0)
    A = bmsdp.load(name).weights
    cholesky, diagonal = Cholesky(A), dominant(A)
    for column in (0, len(diagonal) // 2, -200, -1):
        spoilt = np.where(np.arange(len(diagonal)) == cholesky.order[column], 0.0, diagonal)
        assert not cholesky.factor(spoilt, threads=threads)
    assert cholesky.factor(diagonal, threads=threads)
    margins, solution = cholesky.margins(), cholesky.solve(diagonal[:, None])
    alone = Cholesky(A)
    assert alone.factor(diagonal)
    assert np.array_equal(alone.margins(), margins)
    assert np.array_equal(alone.solve(diagonal[:, None]), solution)


def test_a_frugal_test_needs_a_fraction_of_the_memory_and_solves_where_there_is_room():
    A = bmsdp.load("torus:200x200").weights
    whole, diagonal = Cholesky(A), dominant(A)
    little = 16 * whole.entries // 3
    with pytest.raises(FactorTooLarge):
        Cholesky(A, little)
    cramped, roomy = Cholesky(A, little, frugal=True), Cholesky(A, frugal=True)
    for cholesky in (whole, cramped, roomy):
        assert cholesky.factor(diagonal, threads=2)
        assert np.array_equal(cholesky.margins(), whole.margins())
    assert (cramped.can_solve, roomy.can_solve) == (False, True)
    assert np.array_equal(roomy.solve(diagonal[:, None]), whole.solve(diagonal[:, None]))
    with pytest.raises(FactorTooLarge):
        cramped.solve(diagonal[:, None])


def test_an_analysis_is_reused_only_for_the_same_pattern():
    A, other = MATRICES["planar"](), MATRICES["forest"]()
    first = Cholesky(A)
    again = Cholesky(-2 * A, like=first)
    assert again.order is first.order
    check_against_lapack(-2 * A, again)
    check_against_lapack(other, Cholesky(other, like=first))


@pytest.mark.parametrize("frugal", [False, True])
def test_a_factor_that_cannot_fit_is_refused(frugal):
    with pytest.raises(FactorTooLarge):
        Cholesky(bmsdp.load("random:5000:15000").weights, memory_bytes=10**7, frugal=frugal)


def test_the_analysis_and_the_factorisation_keep_to_a_deadline_and_to_an_interrupt(interrupted):
    A = MATRICES["torus"]()
    cholesky = Cholesky(A)
    with pytest.raises(TimeoutError):
        Cholesky(A, deadline=0.0)
    interrupted.set()
    with pytest.raises(TimeoutError):
        cholesky.factor(dominant(A))


def test_a_larger_factor_is_expected_to_take_longer():
    small, large = (Cholesky(bmsdp.load(name).weights) for name in ("torus:9x9", "random:2000:9000"))
    assert 0 < small.cost < large.cost
