"""What a test of the checker gives: a proved bound, a rejection, or no verdict within its limits."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from bmsdp.system.machine import gigabytes, memory_limit


class Rejected(Exception):
    """The evidence proves nothing about this graph. The message says why."""


class TooMuchWork(Exception):
    """A test would take so long that it is not begun."""


@dataclass(frozen=True)
class Limits:
    """What a test may use. Past the deadline it raises TimeoutError."""

    memory_bytes: int | None = None
    threads: int = 1
    deadline: float = math.inf

    def require_memory(self, needed: int, purpose: str) -> None:
        """Raise MemoryError before anything is allocated."""
        if needed > (limit := memory_limit(self.memory_bytes)):
            raise MemoryError(
                f"{purpose} would take {gigabytes(needed)}, and the limit is {gigabytes(limit)}"
            )


class Fact:
    """The result of a test that has passed in this process.

    Only this folder makes one, through `issue`. It cannot be changed, and its copy or pickle is None, so
    whatever comes from a disk or another process has to be tested again.
    """

    def __init__(self) -> None:
        raise TypeError("only a test of the checker makes one")

    @classmethod
    def issue(cls, **fields: Any) -> Self:
        fact = object.__new__(cls)
        vars(fact).update(fields)
        return fact

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a fact cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class Proved(Fact):
    """No cut of `graph` that obeys the branches in `path`, and the `constraints`, weighs more than `value`.

    Exact weights bring their own constraints, so only a bound on a matrix names any.
    """

    graph: object
    path: tuple[tuple[int, int, int], ...]
    value: Fraction
    constraints: object = None


def is_proof_for(
    bound: object, graph: object, path: tuple[tuple[int, int, int], ...] = (), constraints: object = None
) -> bool:
    """Whether `bound` is a proved bound on this very graph, under these branches and constraints."""
    if not isinstance(bound, Proved):
        return False
    return bound.graph is graph and bound.path == path and bound.constraints in (None, constraints)


def value_for(bound: Proved, graph: object) -> Fraction:
    """The value of a bound that a further step is to rest on."""
    if not is_proof_for(bound, graph):
        raise Rejected("a bound was not proved for the graph that it is used for")
    return bound.value


def weakened(bound: Proved, value: Fraction) -> Proved:
    """A bound that is no lower than a proved one is proved too."""
    return Proved.issue(**vars(bound) | {"value": max(bound.value, value)})
