"""What every solver takes and returns."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from bmsdp.arguments import LARGEST_SEED, MOST_THREADS, memory_bytes, optional_real, real, whole
from bmsdp.errors import InputError
from bmsdp.numerics.descent.status import HandOver, Status, ignore_point
from bmsdp.sdp.judge.proof import Proof

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from bmsdp.sdp.judge.judge import Bound, Certificate

# A solver looks at the clock between iterations, so it is killed only this long after its time limit,
GRACE_SECONDS = 5.0
# plus this share of the limit, since one iteration of a dense method can take minutes.
GRACE_SHARE = 0.5


@dataclass(frozen=True)
class Options:
    """The settings of one run. Only `staircase` reads `tol`, `proof` and `proof_deadline`.

    `time_limit` is the solver's. `proof_deadline` is the `time.perf_counter` reading by which the solver and
    the proof of its bound must both have ended. `proof` None leaves the kind of proof to the judge.
    """

    tol: float = 1e-6
    time_limit: float | None = None
    threads: int = 1
    seed: int = 0
    memory_bytes: int | None = None
    proof: Proof | None = None
    proof_deadline: float = math.inf
    hand_over: HandOver = ignore_point

    @classmethod
    def checked(
        cls,
        tol: object,
        time_limit: object,
        threads: object,
        seed: object,
        memory_limit: object,
        proof: object,
    ) -> Options:
        """From a user's arguments. `memory_limit` is in GB."""
        if not isinstance(proof, str) or proof not in ("auto", *Proof):
            raise InputError(f"proof must be 'auto', 'cholesky' or 'lanczos', not {proof!r}")
        return cls(
            tol=real("tol", tol),
            time_limit=optional_real("time_limit", time_limit),
            threads=whole("threads", threads, 1, MOST_THREADS),
            seed=whole("seed", seed, 0, LARGEST_SEED),
            memory_bytes=memory_bytes(memory_limit),
            proof=None if proof == "auto" else Proof(proof),
        )

    def deadline(self) -> float:
        """The `time.perf_counter` reading at which a run that starts now must return."""
        return math.inf if self.time_limit is None else time.perf_counter() + self.time_limit

    def patience(self) -> float:
        """The seconds after which a run that has not returned is killed."""
        return math.inf if self.time_limit is None else (1 + GRACE_SHARE) * self.time_limit + GRACE_SECONDS


class Failure(Exception):
    """The run has failed, and this is its whole message. A solver that calls bmsdp cannot raise it."""


@dataclass(frozen=True)
class Solution:
    """A solver's answer: a factor Y with a row per node, or a matrix X. The point is not trusted.

    `mu` is a dual answer, with S = C − Diag(μ), beside the point or in its place. A solver that has had the
    judge's code test its point hands on the `certificate`, to spare a second proof. `info` holds figures of
    the solver's own, as JSON values for the record.

    `attempt.timed` adds the times, unless a program has its own, which leave out our writing and reading.
    `attempt.judged` turns a usable point into a `certificate`, and a μ alone into a `dual` bound.
    """

    point: Any
    status: Status
    iterations: int | None = None
    message: str = ""
    certificate: Certificate | None = None
    info: dict[str, Any] = field(default_factory=dict)
    mu: Any = None
    has_answer: bool = True  # A program may write none, or be killed first.
    seconds: float | None = None
    cpu_seconds: float | None = None
    timed_by: str | None = None  # "program" if `seconds` is a figure that the program printed.
    dual: Bound | None = None
    certify_seconds: float | None = None


def no_answer(status: Status, message: str = "", **facts: Any) -> Solution:
    """The end of a run that leaves the judge nothing."""
    return Solution(None, status, message=message, has_answer=False, **facts)


class Solver(Protocol):
    """A solver is a module, or any object, with these members.

    One of ours has the keyword `tol` in `solve` and `settings`, and may have `rank` in all but `warm_up`.
    """

    def solve(self, C: csr_array, options: Options) -> Solution:
        """Minimise ⟨C, X⟩ over X ⪰ 0 with unit diagonal; return the current point at the time limit."""

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        """What, beside the seed and the threads, decides the answer. JSON values, for the record."""

    def memory_estimate(self, nodes: int, edges: int) -> int:
        """The bytes that a run needs at the least, so that one which cannot fit is not started."""
        return 0

    def warm_up(self, options: Options) -> None:
        """Import and compile everything that `solve` will use."""
        return None
