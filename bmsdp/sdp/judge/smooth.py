"""The lower bound on a smooth SDP, with its rounding margin. docs/smooth-sdps.md has the argument."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.manifolds.stiefels import Stiefels
from bmsdp.numerics.roundoff import sum_up
from bmsdp.sdp.judge.judge import Feasible, Gradient
from bmsdp.sdp.judge.spectrum.floor import Floor
from bmsdp.sdp.judge.spectrum.prover import Prover
from bmsdp.sdp.solvers.protocol import Options

# Beside entries of C near 1, an S this small needs no factorisation, which might underflow.
NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class Program:
    """Minimise ⟨C, X⟩ over real X ⪰ 0 with identity diagonal blocks; or, if `has_unit_trace`, with trace 1.

    C is symmetric, with entries below 2. It stands for a true matrix H, and `errors` is at least |H − C|1.
    Its diagonal `blocks` are held apart from the `rest`, which stores zeros at their off-diagonal places.
    """

    rest: csr_array
    blocks: np.ndarray
    errors: np.ndarray
    has_unit_trace: bool

    @property
    def d(self) -> int:
        """The size of a block."""
        return self.blocks.shape[1]

    @cached_property
    def diagonal(self) -> np.ndarray:
        return np.einsum("kaa->ka", self.blocks).ravel()

    @cached_property
    def manifold(self) -> Stiefels:
        return Stiefels(self.rest, self.d)

    @cached_property
    def components(self) -> np.ndarray:
        """For each row, the number of its component in the graph of the blocks."""
        from scipy.sparse.csgraph import connected_components

        # For a symmetric matrix the strong components are the same, and need no transpose.
        return connected_components(self.rest, connection="strong")[1]

    @cached_property
    def _places(self) -> np.ndarray:
        return np.flatnonzero(self.rest.data == 0.0)

    def slack(self, multipliers: np.ndarray) -> Slack:
        """S = `rest` − BlockDiag(multipliers). All its forms have one pattern, and so share an ordering."""
        rest = self.rest
        if self.d > 1:
            rest = csr_array((rest.data.copy(), rest.indices, rest.indptr), shape=rest.shape)
            rest.data[self._places] = -multipliers[:, ~np.eye(self.d, dtype=bool)].ravel()
        return Slack(rest, np.einsum("kaa->ka", multipliers).flatten())


@dataclass(frozen=True)
class Interval:
    """bound ≤ optimum ≤ the objective at Y. Rounding alone accounts for `margin` of its width."""

    Y: np.ndarray
    objective: float
    bound: float
    margin: float
    floor: Floor


def _down(values: np.ndarray) -> np.ndarray:
    """At most the exact result of the one operation that gave `values`."""
    return np.nextafter(values, -np.inf)


class SmoothJudge:
    """The staircase's judge for a program. Its bound is the paper's objective + R·λmin(S)."""

    def __init__(self, program: Program, options: Options, rng: np.random.Generator) -> None:
        self._program = program
        self.trace = 1 if program.has_unit_trace else program.rest.shape[0]
        self.prover = Prover(
            program.rest, rng, memory_bytes=options.memory_bytes, deadline=options.proof_deadline
        )

    def feasible(self, Y: np.ndarray, gradient: Gradient | None = None) -> Feasible:
        program = self._program
        if program.has_unit_trace:
            x = Y / np.linalg.norm(Y)
            value = np.vdot(x, program.rest @ x + program.diagonal[:, None] * x)
            return Feasible(x, Slack(program.rest, value - program.diagonal), 0.0)
        at = program.manifold.evaluate(program.manifold.nearest(Y))
        if program.d == 1:
            # Where the relaxation is tight, rounding reaches the optimum long before a descent does.
            signs = np.where(at.Y @ np.linalg.eigh(at.Y.T @ at.Y)[1][:, -1:] < 0, -1.0, 1.0)
            product = program.rest @ signs
            if np.vdot(signs, product) <= 2 * at.cost:
                Y = np.pad(signs, ((0, 0), (0, 1)))  # A spare column shows that the rank is not too low.
                return Feasible(Y, Slack(program.rest, (signs * product).ravel()), 0.0)
        if gradient:
            gradient.add(at.Y, at.gradient)
        return Feasible(at.Y, program.slack(at.multipliers), 0.0)

    def objective(self, point: Feasible) -> float:
        return self.trace * float(np.mean(point.S.mu + self._program.diagonal))

    def scale(self, point: Feasible) -> float:
        return abs(self.objective(point))

    def conclude(self, point: Feasible, floor: Floor) -> Interval:
        """With M = S − shift·I + Diag(margins) ⪰ 0, Λ is defined as H less M and the error in C.

        So however S was rounded, H − Λ ⪰ 0 holds exactly.
        """
        program = self._program
        diagonal = _down(program.diagonal - point.S.shifted_diagonal(floor.shift))
        diagonal = _down(_down(diagonal - floor.margins) - program.errors)
        bound = float(diagonal.min()) if program.has_unit_trace else -sum_up(-diagonal)
        objective = self.objective(point)
        return Interval(point.Y, objective, bound, objective + self.trace * floor.shift - bound, floor)

    def certify(self, Y: np.ndarray, enough: float = 0.0) -> Interval:
        """λmin(S) is bracketed, unless one test shows that it costs at most `enough` of the objective."""
        point = self.feasible(Y)
        S = point.S
        if np.max(S.radii + np.abs(S.mu)) < NEGLIGIBLE:
            return self.conclude(point, self.prover.last_resort(S))
        basis = point.Y @ point.axes[1]
        return self.conclude(point, self.prover.bound(S, basis, enough * self.scale(point) / self.trace))

    def width(self, found: Interval) -> float:
        return found.objective - found.bound
