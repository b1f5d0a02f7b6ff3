"""What every solver takes and returns."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from bmsdp.numerics.descent.status import HandOver, Status, ignore_point

if TYPE_CHECKING:
    import numpy as np
    from scipy.sparse import csr_array

    from bmsdp.sdp.judge.judge import Certificate
    from bmsdp.sdp.judge.proof import Proof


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

    def deadline(self) -> float:
        """The `time.perf_counter` reading at which a run that starts now must return."""
        return math.inf if self.time_limit is None else time.perf_counter() + self.time_limit


@dataclass(frozen=True)
class Solution:
    """A solver's answer: a factor Y with a row per node, or a matrix X. The point is not trusted.

    A solver that has had the judge's code test its point hands on the `certificate`, to spare a second proof.
    `info` holds figures of the solver's own, as JSON values for the record.
    """

    point: np.ndarray
    status: Status
    iterations: int | None = None
    message: str = ""
    certificate: Certificate | None = None
    info: dict[str, Any] = field(default_factory=dict)


class Solver(Protocol):
    """A solver is a module, or any object, with these members.

    One of ours that lets the user choose its rank has a keyword `rank` in all but `warm_up`.
    """

    def solve(self, C: csr_array, options: Options) -> Solution:
        """Minimise ⟨C, X⟩ over X ⪰ 0 with unit diagonal; return the current point at the time limit."""

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        """What, beside the seed and the threads, decides the answer. JSON values, for the record."""

    def memory_estimate(self, nodes: int, edges: int) -> int:
        """The bytes that a run needs at the least, so that one which cannot fit is not started."""

    def warm_up(self, options: Options) -> None:
        """Import and compile everything that `solve` will use."""
