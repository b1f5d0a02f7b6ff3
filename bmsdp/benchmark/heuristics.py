"""One run of a heuristic, inside its worker: each answer is checked, timed, and sent out to be scored."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bmsdp.benchmark.baselines import Baseline
from bmsdp.errors import InputError
from bmsdp.io.partitions.variables import Variables, shown
from bmsdp.problems.graph import Graph
from bmsdp.problems.problem import MaxCut
from bmsdp.sdp.solvers.answers import with_last
from bmsdp.sdp.solvers.attempt import timed
from bmsdp.sdp.solvers.plugins import UserFunction
from bmsdp.sdp.solvers.protocol import Failure, Options, Solution, Status, no_answer
from bmsdp.sdp.solvers.worker import Stopped

if TYPE_CHECKING:
    from bmsdp.sdp.solvers.programs.program import Program

# A heuristic that watches the clock itself answers just after its limit. This much later still counts,
SLACK_SECONDS = 0.1
# and so does this share of the limit on top.
SLACK_SHARE = 0.05

Steps = Sequence[Sequence[float]]
# When it was given, a row of packed bits for each of its partitions, and a program's own list of the
# [seconds, cut] that led to it.
Answer = tuple[float, np.ndarray, Steps]


class _Receiver:
    """Takes the answers of a run that starts now."""

    def __init__(self, graph: Graph, limit: float, send: Callable[[Answer], object]) -> None:
        self._nodes = Variables(MaxCut(graph.weights, range(graph.nodes)))
        self._limit = limit
        self._send = send
        self.taken = 0
        self.message = ""
        self._started = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def take_all(self, answers: object) -> Solution:
        """What a function returned. A generator is not resumed after the time limit."""
        for answer in with_last(answers) if isinstance(answers, Iterator) else [answers]:
            self.take(answer)
            if self.elapsed() >= self._limit:
                break
        status = Status.TIME_LIMIT if self.elapsed() >= self._limit else Status.FINISHED
        if self.taken or self.message:
            return no_answer(status)
        status = Status.FAILED if status is Status.FINISHED else status
        return no_answer(status, "the heuristic yielded no partition")

    def take(self, answer: object, seconds: float | None = None, earlier: Steps = ()) -> None:
        seconds = self.elapsed() if seconds is None else seconds
        try:
            sides = self._sides(answer)
        except InputError as error:
            raise Failure(f"the heuristic's answer {self.taken + 1} is no partition: {error}") from None
        if seconds <= SLACK_SECONDS + (1 + SLACK_SHARE) * self._limit:
            self._send((seconds, np.packbits(sides > 0, axis=1), earlier))
            self.taken += 1
        else:
            self.message = f"an answer came {seconds - self._limit:.3g} s too late, and does not count"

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
    heuristic: Baseline | UserFunction | Program,
    graph: Graph,
    options: Options,
    send: Callable[[Answer], object],
    stoppable: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Solution:
    """Run a heuristic that is warm. Within `stoppable`, `Stopped` may be raised at any point."""
    C = heuristic.set_up(graph.weights, options) if isinstance(heuristic, UserFunction) else graph.weights
    receiver = _Receiver(graph, options.time_limit or math.inf, send)

    def search() -> Solution:
        with suppress(Stopped), stoppable():
            if isinstance(heuristic, UserFunction):
                return receiver.take_all(heuristic.call(C, options))
            if isinstance(heuristic, Baseline):
                return receiver.take_all(heuristic.run(graph, options, receiver.take))
            return heuristic.search(C, options, receiver.take)
        return no_answer(Status.FINISHED)

    found = timed(search, "the heuristic")
    return replace(found, message=found.message or receiver.message)
