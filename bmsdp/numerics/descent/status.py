"""How an iterative method ends, and how it shows its point on the way."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any


class Status(StrEnum):
    """How a run ended. Solvers report the first three; whoever runs them reports the rest."""

    CONVERGED = "converged"
    STALLED = "stalled"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    SKIPPED = "skipped"
    FAILED = "failed"
    FINISHED = "finished"  # A heuristic ended by itself, which says nothing of its cut.


# A solver calls this after every iteration, with a function that makes its current point:
#
#     deadline += options.hand_over(lambda: Y)
#
# In a traced run the point is made and judged from time to time, and is neither kept nor changed. The result
# is the seconds that this took. They are not the solver's, so it puts off its deadline by as much.
HandOver = Callable[[Callable[[], Any]], float]


def ignore_point(make_point: Callable[[], Any]) -> float:
    """The `HandOver` of a run that is not traced."""
    return 0.0
