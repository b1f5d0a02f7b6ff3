"""The one judge of every solver: any point in, an interval around the SDP optimum out."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.bound import ISSUED_MARGIN, ScaledGraph, cut_bound, prove_bound, unscaled_up
from bmsdp.certificate.proved import Limits, Proved
from bmsdp.certificate.slack import Slack
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.eigen import leading_range, numerical_rank, principal_axes, rank_and_range
from bmsdp.numerics.kernels.rows import as_rows, for_kernels, padded_width
from bmsdp.numerics.manifolds.spheres import projected_product
from bmsdp.numerics.roundoff import UNDERFLOW, gamma, sum_up
from bmsdp.sdp.judge.projection import checked_multipliers, project
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.judge.spectrum.floor import Floor
from bmsdp.sdp.judge.spectrum.prover import Prover

# Sets the judge's random numbers apart from those of a solver with the same seed.
_STREAM = 0x6A75646765
# Beside weights near 1, a larger multiplier gives no bound of use, and might overflow.
_LARGEST_MULTIPLIER = 1e50
# After the last test, summing the bound and the point's value takes this many operations for each node.
_CONCLUSION_COST = 4000.0
# The gradient is made this many rows at a time. It then stays in the cache, and needs no memory like Y's.
_STRIP = 2048


@dataclass(frozen=True, kw_only=True)
class Bound:
    """SDP optimum ≤ bound, from S = C − Diag(mu). A "lanczos" bound holds but for `failure_probability`."""

    bound: float
    lambda_min: float
    proof: Proof
    failure_probability: float | None
    mu: np.ndarray = field(repr=False)
    proved: Proved | None = field(default=None, repr=False, compare=False)  # The checker's word on `bound`.


@dataclass(frozen=True, kw_only=True)
class Certificate(Bound):
    """primal ≤ SDP optimum ≤ bound. `infeasibility` is that of the point before it became `factor`."""

    primal: float
    gap: float
    rank: int
    infeasibility: float = field(repr=False)
    factor: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class Feasible:
    """A factor with unit rows, and the S of its multipliers μ = diag(CYYᵀ)."""

    Y: np.ndarray
    S: Slack
    infeasibility: float

    @cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """`principal_axes`, for a Y with few columns."""
        return principal_axes(self.Y)

    def value(self) -> float:
        """At most ⟨L, X⟩/4 at the feasible X whose factor, rounded, is Y."""
        S = self.S
        total, error = S.total
        errors = gamma(np.diff(S.C.indptr) + 2.0 * self.Y.shape[1] + 24) * S.radii + UNDERFLOW
        return -sum_up(np.append(S.mu + errors, (-total, error))) / 4


class Gradient:
    """What the staircase wants to know of SY: YᵀSY, and the length of its longest row."""

    on_range: Any = 0.0
    longest = 0.0

    def add(self, Y: np.ndarray, SY: np.ndarray) -> None:
        """Take in some rows of each."""
        self.on_range = self.on_range + Y.T @ SY
        self.longest = max(self.longest, math.sqrt(np.einsum("ij,ij->i", SY, SY).max()))


def relative_gap(C: csr_array, primal: float, bound: float) -> float:
    """The width of the interval, relative to the bound or to the largest weight if that is more."""
    return (bound - primal) / max(abs(bound), float(C.data.max()), -float(C.data.min()))


class Judge:
    """For any number of points of one graph that has an edge. `Prover` explains the options.

    `scaled` is C over a power of two. S and shifts are in its units, and certificates in C's.
    """

    def __init__(
        self,
        C: csr_array,
        *,
        seed: int = 0,
        memory_bytes: int | None = None,
        proof: Proof | None = None,
        deadline: float = math.inf,
        threads: int = 1,
    ) -> None:
        self._rng = np.random.default_rng([_STREAM, seed])
        self._C = C
        self._graph = ScaledGraph(C)
        self.scaled = self._graph.matrix
        self._exponent = self._graph.exponent
        self._largest = max(float(self.scaled.data.max()), -float(self.scaled.data.min()))
        self.trace: int = C.shape[0]
        self._total = float(self.scaled.data.sum())
        self._operand = for_kernels(self.scaled)
        if deadline < math.inf:
            deadline -= costs.seconds(_CONCLUSION_COST * self.trace)
        self.prover = Prover(
            self.scaled, self._rng, proof=proof, memory_bytes=memory_bytes, deadline=deadline, threads=threads
        )

    def feasible(self, point: object, /, gradient: Gradient | None = None) -> Feasible:
        """The point after projection. `gradient` takes in SY there."""
        Y, infeasibility = project(point, self.scaled.shape[0])
        rows = Y if Y.shape[1] == padded_width(Y.shape[1]) else as_rows(Y)
        starts, *entries = self._operand
        mu = np.zeros((len(Y), 1, 1))
        SY = np.empty_like(rows[:_STRIP])
        for top in range(0, len(Y), _STRIP):
            strip = slice(top, top + _STRIP)
            projected_product((starts[top:], *entries), mu[strip], rows[strip], rows, SY, mu[strip])
            if gradient:
                gradient.add(Y[strip], SY[: len(Y) - top, : Y.shape[1]])
        return Feasible(Y, Slack(self.scaled, mu.ravel()), infeasibility)

    def _bound(self, S: Slack, floor: Floor) -> Bound:
        """From a floor of S; or the sum of the positive weights, if that is less."""
        if -np.sum(S.mu + floor.shift - ISSUED_MARGIN * floor.margins) > S.radii.sum():
            # A constant added to μ changes no bound. This one keeps the λmin by which tables compare points.
            S = Slack(self.scaled, -S.radii - max(floor.shift, -S.radii.mean()))
            floor = self.prover.last_resort(S)
        proved = self._graph.bound(floor.proved, ISSUED_MARGIN) if floor.proved else None
        if proved:
            bound = float(proved.value)
        else:
            bound = unscaled_up(cut_bound(S, floor.shift, floor.margins, ISSUED_MARGIN), self._exponent)
        return Bound(
            bound=bound,
            lambda_min=-unscaled_up(-floor.shift, self._exponent),
            proof=floor.proof,
            failure_probability=floor.failure_probability,
            mu=np.ldexp(S.mu, self._exponent),
            proved=proved,
        )

    def _certificate(self, point: Feasible, rank: int, found: Bound) -> Certificate:
        primal = -unscaled_up(-point.value(), self._exponent)
        gap = relative_gap(self._C, primal, found.bound)
        return Certificate(
            **vars(found),
            primal=primal,
            gap=gap,
            rank=rank,
            infeasibility=point.infeasibility,
            factor=point.Y,
        )

    def bound_from(self, mu: object) -> Bound:
        """The best bound that these multipliers give by the deadline."""
        n = self.scaled.shape[0]
        with np.errstate(over="ignore"):
            scaled = np.ldexp(checked_multipliers(mu, n), -self._exponent)
        S = Slack(self.scaled, scaled.clip(-_LARGEST_MULTIPLIER, _LARGEST_MULTIPLIER))
        return self._bound(S, self.prover.bound(S, np.full((n, 1), n**-0.5)))

    def certify(self, point: object, /, mu: object = None) -> Certificate:
        """The best bound that this point gives by the deadline, or that `mu` gives if that is better."""
        feasible = self.feasible(point)
        rank, basis = rank_and_range(feasible.Y, self._rng)
        bounds = [] if mu is None else [self.bound_from(mu)]
        bounds.append(self._bound(feasible.S, self.prover.bound(feasible.S, basis)))
        return self._certificate(feasible, rank, min(bounds, key=lambda found: found.bound))

    def proved_gap(self, point: object) -> float | None:
        """The gap alone, or None if it is not proved.

        This does not find the rank, which for an interior point takes a dense eigendecomposition.
        """
        feasible = self.feasible(point)
        floor = self.prover.bound(feasible.S, leading_range(feasible.Y, self._rng))
        found = self._bound(feasible.S, floor)
        return self._certificate(feasible, 0, found).gap if found.proved else None

    def scale(self, point: Feasible) -> float:
        """Four times the point's value, or the largest weight if that is more."""
        return max(self._total - float(point.S.mu.sum()), 4 * self._largest)

    def conclude(self, point: Feasible, floor: Floor) -> Certificate:
        """The certificate that follows from a floor of the point's S."""
        return self._certificate(point, numerical_rank(point.axes[0]), self._bound(point.S, floor))

    def width(self, found: Certificate) -> float:
        """In the units of ⟨`scaled`, X⟩."""
        return 4 * math.ldexp(found.bound - found.primal, -self._exponent)


def judge(C: csr_array, point: object, *, mu: object = None, **options: Any) -> Certificate:
    """Project a factor Y or a matrix X to feasibility, and bound the optimum from it, with a `Judge`."""
    if C.nnz == 0:
        Y, infeasibility = project(point, C.shape[0])
        rank = rank_and_range(Y, np.random.default_rng(_STREAM))[0]
        found = vars(_without_edges(C, len(Y)))
        return Certificate(**found, primal=0.0, gap=0.0, rank=rank, infeasibility=infeasibility, factor=Y)
    return Judge(C, **options).certify(point, mu)


def judge_dual(C: csr_array, mu: object, **options: Any) -> Bound:
    """Bound the optimum from multipliers alone."""
    if C.nnz == 0:
        return _without_edges(C, len(checked_multipliers(mu, C.shape[0])))
    return Judge(C, **options).bound_from(mu)


def _without_edges(C: csr_array, n: int) -> Bound:
    mu = np.zeros(n)
    proved = prove_bound(C, mu, 0.0, Limits())
    return Bound(
        bound=0.0, lambda_min=0.0, proof=Proof.CHOLESKY, failure_probability=None, mu=mu, proved=proved
    )


def warm_up() -> None:
    """Compile, or load, all that `judge` uses."""
    C = csr_array([[0.0, 1.0], [1.0, 0.0]])
    Judge(C).certify(np.eye(2))
    cholesky = Cholesky(C)
    cholesky.factor(np.full(2, 2.0))
    cholesky.solve(np.ones((2, 1)))
