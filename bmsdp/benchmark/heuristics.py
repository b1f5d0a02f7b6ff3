"""One run of a heuristic, inside its worker: each answer is checked, timed, and sent out to be scored."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Set
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from bmsdp.benchmark.baselines import Baseline
from bmsdp.errors import InputError
from bmsdp.io.partitions.variables import Variables, shown
from bmsdp.problems.graph import Graph
from bmsdp.problems.problem import MaxCut
from bmsdp.sdp.solvers.attempt import Attempt, ended_by
from bmsdp.sdp.solvers.plugins import UserFunction
from bmsdp.sdp.solvers.protocol import Options, Status

# A heuristic that watches the clock itself answers just after its limit. This much later still counts,
SLACK_SECONDS = 0.1
# and so does this share of the limit on top.
SLACK_SHARE = 0.05


class Answer(NamedTuple):
    """When it was given, and a row of packed bits for each of its partitions."""

    seconds: float
    bits: np.ndarray


class Stopped(BaseException):
    """The supervisor has seen a proved optimum. Like KeyboardInterrupt, this passes `except Exception`."""


class _Refused(Exception):
    """An answer is no partition. Unlike InputError, a heuristic that calls bmsdp cannot raise it."""


class _Receiver:
    """Takes the answers of a run that starts now."""

    def __init__(self, graph: Graph, limit: float, send: Callable[[Answer], object]) -> None:
        self._nodes = Variables(MaxCut(graph.weights, range(graph.nodes)), [])
        self._limit = limit
        self._send = send
        self.taken = 0
        self.message = ""
        self._started = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def take(self, answer: object) -> None:
        seconds = self.elapsed()
        try:
            sides = self._sides(answer)
        except InputError as error:
            raise _Refused(f"the heuristic's answer {self.taken + 1} is no partition: {error}") from None
        if seconds <= SLACK_SECONDS + (1 + SLACK_SHARE) * self._limit:
            self._send(Answer(seconds, np.packbits(sides > 0, axis=1)))
            self.taken += 1
        else:
            self.message = (
                f"an answer came {seconds - self._limit:.3g} s after the time limit, and does not count"
            )

    def _sides(self, answer: Any) -> np.ndarray:
        """Unlike in a file, a list is never taken for one side's nodes: a wrong length must be a failure."""
        self._nodes.notes.clear()
        if isinstance(answer, Set):
            return self._nodes.members(list(answer))
        if hasattr(answer, "items"):
            return self._nodes.by_name(list(answer.keys()), [[side for _, side in answer.items()]])
        try:
            array = np.asarray(answer)
        except ValueError:
            array = np.empty(())
        if array.ndim == 1 or (array.ndim == 2 and array.shape == (self._nodes.count, 1)):
            return self._nodes.in_order([array.ravel()])
        if array.ndim == 2 and len(array):
            return self._nodes.in_order(array)
        raise InputError(f"give a side for each node, not {shown(answer)}")


def attempt(
    heuristic: Baseline | UserFunction,
    graph: Graph,
    options: Options,
    send: Callable[[Answer], object],
    stoppable: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Attempt:
    """Run a heuristic that is warm. One that yields is not resumed after its time limit.

    Within `stoppable`, `Stopped` may be raised at any point.
    """
    limit = options.time_limit or math.inf
    C = heuristic.set_up(graph.weights, options) if isinstance(heuristic, UserFunction) else graph.weights
    receiver = _Receiver(graph, limit, send)
    try:
        with stoppable():
            if isinstance(heuristic, UserFunction):
                answers = heuristic.call(C, options)
            else:
                answers = heuristic.run(graph, options, receiver.take)
            for answer in _with_last(answers) if isinstance(answers, Iterator) else [answers]:
                receiver.take(answer)
                if receiver.elapsed() >= limit:
                    return Attempt(Status.TIME_LIMIT, receiver.message, receiver.elapsed())
    except Stopped:
        return Attempt(Status.FINISHED, "", receiver.elapsed())
    except _Refused as refusal:
        return Attempt(Status.FAILED, str(refusal), receiver.elapsed())
    except (Exception, SystemExit) as error:
        return ended_by(error, "the heuristic", Attempt(Status.FAILED, seconds=receiver.elapsed()))
    if (seconds := receiver.elapsed()) >= limit:
        return Attempt(Status.TIME_LIMIT, "" if receiver.taken else "it yielded no partition", seconds)
    if not receiver.taken:
        return Attempt(Status.FAILED, "the heuristic yielded no partition", seconds)
    return Attempt(Status.FINISHED, "", seconds)


def _with_last(answers: Iterator[object]) -> Iterator[object]:
    """What a generator yields, and then what it returns."""
    last = yield from answers  # type: ignore[func-returns-value]
    if last is not None:
        yield last
