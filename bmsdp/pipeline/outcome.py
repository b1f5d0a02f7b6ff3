"""What a solve has found, while it runs and when it has ended."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

import numpy as np

from bmsdp.certificate.file import counted
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.proved import Proved
from bmsdp.exact import certificate_file as files
from bmsdp.exact.best import Evidence
from bmsdp.sdp.judge.judge import Certificate
from bmsdp.sdp.judge.proof import Proof


class StopReason(StrEnum):
    """Why a whole solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    WITHIN_TOLERANCE = "within_tolerance"
    FINISHED = "finished"  # No more work was asked for, or pays.
    BUDGET = "budget"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


def limit_of(error: Exception) -> StopReason:
    """For the TimeoutError or MemoryError that has ended a piece of work."""
    return StopReason.MEMORY_LIMIT if isinstance(error, MemoryError) else StopReason.BUDGET


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Conclusion):
    """The conclusion of a solve, which `evidence` proves. `certificate` is the plain relaxation's.

    `instance.conclude(sides, bound)` says what the same bound makes of any other cut. `optima` has the sides
    of the optimal solutions, if they were asked for. `sides` is None if no feasible cut was found.
    """

    instance: Instance
    bound: Proved | Fraction
    failure_probability: float | None
    evidence: Evidence
    certificate: Certificate
    rounded_cut: float | None
    branch_nodes: int
    stop_reason: StopReason
    optima: list[np.ndarray] | None
    all_optima: bool | None

    @cached_property
    def size(self) -> Counter[str]:
        """How many reductions, leaves of each kind and inequalities the proof has."""
        size = Counter(reductions=len(self.evidence.reductions))
        for part in self.evidence.parts:
            for _ in counted(part.tree, size):
                pass
        return size

    @property
    def chance(self) -> float | None:
        """That `upper_bound`, or else the relaxation's bound, is wrong; None if both are proved."""
        return self.failure_probability or self.certificate.failure_probability

    @property
    def proof(self) -> str:
        """The weaker kind, should the two bounds differ."""
        return str(Proof.CHOLESKY if self.chance is None else Proof.LANCZOS)

    def listed(
        self, name: Callable[[Hashable], Hashable] = lambda label: label
    ) -> list[dict[Hashable, int]] | None:
        """The optima, each with the value of every variable by the `name` of its label."""
        if self.optima is None:
            return None
        problem = self.instance.graph.problem
        keys = list(map(name, problem.labels))
        return [dict(zip(keys, problem.values(sides).tolist(), strict=True)) for sides in self.optima]

    def certificate_file(self) -> Iterator[bytes]:
        """The content of the file for `verify`."""
        return files.content(self.instance, self, self.evidence)
