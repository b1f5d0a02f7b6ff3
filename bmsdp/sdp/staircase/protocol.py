"""What the staircase needs of a problem: a descent at one rank, and a judge of its points."""

from typing import Protocol, Self, TypeVar

import numpy as np

from bmsdp.sdp.judge.judge import Feasible, Gradient
from bmsdp.sdp.judge.spectrum.floor import Floor
from bmsdp.sdp.judge.spectrum.prover import Prover

Found = TypeVar("Found")


class Judge(Protocol[Found]):
    """Turns a point into an interval around the optimum. Numbers are in the units of its scaled ⟨C, X⟩."""

    prover: Prover
    trace: int  # Of every feasible X: the paper's R. The interval is about R·|λmin(S)| wide.

    def feasible(self, Y: np.ndarray, /, gradient: Gradient) -> Feasible:
        """The point after projection. `gradient` takes in SY there, unless that is zero."""

    def scale(self, point: Feasible) -> float:
        """What the gap is relative to."""

    def conclude(self, point: Feasible, floor: Floor) -> Found:
        """The interval that follows from a floor of the point's S."""

    def certify(self, Y: np.ndarray, /) -> Found:
        """The narrowest interval that there is time for."""

    def width(self, found: Found) -> float: ...


class Descent(Protocol):
    """A factor of one rank, and how it is moving."""

    rank: int
    block: int  # A rank is a multiple of this, since a part of a SIMD block costs as much as the whole.
    constraints: int
    steps: int  # Products with C, at this rank.
    error: float  # An estimate that falls as the gap does.
    hidden_gap: float  # An estimate of the part of R·|λmin(S)| that the range of Y does not show.

    @property
    def step_work(self) -> int:
        """The multiplications in one step."""

    def seems_done(self, has_factor: bool) -> bool:
        """Whether the first diagnosis is due: by the descent's own measures, or to look for a saddle."""

    def useful_rank(self, separator: float | None) -> int:
        """A better guess, for a graph that so many nodes cut in two; None if S has no Cholesky factor."""
        return self.rank

    def advance(self, deadline: float) -> None:
        """Take a few steps."""

    def point(self) -> np.ndarray: ...

    def wants_a_look(self) -> bool:
        """Whether a diagnosis is due in any case, as it is once the descent is spent."""
        return self.is_spent()

    def is_spent(self) -> bool:
        """Whether more steps at this rank are of no use."""

    def review(self, point: Feasible) -> None:
        """The descent is to go on from this point, which has been measured."""
        return

    def widened(self, rank: int) -> Self:
        """A descent from near this point at a higher rank."""
