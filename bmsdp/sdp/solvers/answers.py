"""What a user's solver may return or yield: a point, or a point and a dict of its figures and its μ."""

import json
import time
from collections.abc import Iterator, Mapping, Set
from numbers import Integral, Real
from typing import Any

from bmsdp.sdp.solvers.protocol import HandOver, Solution, Status
from bmsdp.system.clock import is_past

_PARTITION_HINT = "the answer is a partition, not a point of the SDP: use `bmsdp bench --heuristics`"
# A record is one line, which every table reads. This is room for a few hundred figures.
_MOST_INFO_CHARACTERS = 20_000


def solution_from(answer: Any, deadline: float, hand_over: HandOver) -> Solution:
    """The solution that the function's result stands for. A generator is run to its end or the deadline."""
    if isinstance(answer, Iterator):
        answer, is_late = _last_answer(answer, deadline, hand_over)
    else:
        is_late = time.perf_counter() >= deadline
    point, info = _split(answer)
    if _is_partition(point):
        return Solution(point, Status.STALLED, message=_PARTITION_HINT)
    figures, message = _as_json({name: value for name, value in info.items() if name != "mu"})
    iterations = figures.pop("iterations") if isinstance(figures.get("iterations"), Integral) else None
    status = Status.TIME_LIMIT if is_late else Status.CONVERGED
    mu = info.get("mu")
    if isinstance(mu, Real):  # Not a dual answer, but a figure such as a barrier parameter.
        figures["mu"], mu = float(mu), None
    return Solution(point, status, iterations, message, info=figures, mu=mu)


def with_last(answers: Iterator[object]) -> Iterator[object]:
    """What a generator yields, and then what it returns."""
    if (last := (yield from answers)) is not None:  # type: ignore[func-returns-value]
        yield last


def _last_answer(answers: Iterator[Any], deadline: float, hand_over: HandOver) -> tuple[Any, bool]:
    """And whether its time ran out."""
    answer = None
    for count, answer in enumerate(with_last(answers)):
        point = _split(answer)[0]
        if count == 0 and _is_partition(point):  # It is a heuristic, and may never end.
            return answers, False
        if is_past(deadline):
            return answer, True
        deadline += hand_over(lambda: point)  # noqa: B023
    return answer, time.perf_counter() >= deadline


def _split(answer: Any) -> tuple[Any, Mapping[Any, Any]]:
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Mapping):
        return answer[0], answer[1]
    return answer, {}


def _as_json(info: Mapping[Any, Any]) -> tuple[dict[str, Any], str]:
    """The entries that a record can hold, and a message that names the others."""
    figures = {}
    left_out = []
    room = _MOST_INFO_CHARACTERS
    for name, value in info.items():
        try:
            text = json.dumps(value, default=lambda array: array.tolist())
        except (AttributeError, TypeError, ValueError, RecursionError):
            text = None
        if text is None or len(text) > room:
            left_out.append(str(name))
        else:
            figures[str(name)] = json.loads(text)
            room -= len(text)
    return figures, f"too large or not JSON, so not recorded: {', '.join(left_out)}" if left_out else ""


def _is_partition(answer: Any) -> bool:
    """Whether it is what a heuristic gives: a side for each node, a set of nodes, or a generator of them."""
    if isinstance(answer, Iterator | Set | Mapping):
        return True
    is_vector = isinstance(answer, list | tuple) or getattr(answer, "ndim", None) == 1
    return (
        is_vector
        and len(answer) > 1
        and all(not hasattr(side, "__len__") and side in (1, -1, 0) for side in answer)
    )
