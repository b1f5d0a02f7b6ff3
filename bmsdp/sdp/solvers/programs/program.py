"""A described program as a solver or a heuristic. Writing its input and reading its answer are not timed."""

import math
import os
import re
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.io.formats.writers import write_graph
from bmsdp.problems.graph import build_graph, upper_edges
from bmsdp.sdp.solvers.process import manner_of_death
from bmsdp.sdp.solvers.programs import answers
from bmsdp.sdp.solvers.programs.description import Description, ProgramSource, filled
from bmsdp.sdp.solvers.programs.execution import Ending, OnLine, execute
from bmsdp.sdp.solvers.protocol import Failure, Options, Solution, Solver, Status, no_answer
from bmsdp.sdp.solvers.worker import SCRATCH_VARIABLE
from bmsdp.system.machine import memory_limit

# Some programs tell a format by its ending.
_INPUTS = {"gset": "problem.txt", "mtx": "problem.mtx", "sdpa": "problem.dat-s"}
# In place of no time limit: a year, which fits an int.
_NO_LIMIT = 31_536_000
# The characters of a program's last words that a message keeps.
_LAST_WORDS = 250

# It takes partitions, their seconds, and the [seconds, cut] of earlier ones that the program only listed.
Take = Callable[[np.ndarray, float, list[list[float]]], object]


class Program(Solver):
    def __init__(self, source: ProgramSource) -> None:
        self._source = source
        self._described = source.description
        self._places = self._described.places()

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        values = self._values(options)
        chosen = (self._places & {"tol"} | self._described.defaults.keys()) - self._source.arguments().keys()
        return {"source_sha256": self._source.checksum()} | {name: values[name] for name in sorted(chosen)}

    def solve(self, C: csr_array, options: Options) -> Solution:
        ending, written = self._run(C, options, options.patience())
        solution = self._outcome(ending, options)
        if ending.code is None or self._described.answer == "none":
            return solution
        try:
            point, mu = answers.point_and_mu(written, self._described.answer, C, self._described.input)
        except (ValueError, IndexError) as error:
            raise Failure(_with_last_words(f"its answer cannot be read: {error}", ending)) from None
        return replace(solution, point=point, mu=mu, has_answer=True)

    def search(self, C: csr_array, options: Options, take: Take) -> Solution:
        """As a heuristic. One that is not told its time limit is stopped there."""
        lines = _Lines(self._described, C.shape[0], take)
        limit = options.patience() if "time_limit" in self._places else options.time_limit or math.inf
        ending, written = self._run(C, options, limit, lines.read)
        lines.flush()
        solution = self._outcome(ending, options)
        try:
            if not lines.taken:
                lines.take_whole(answers.partitions(written, C.shape[0]), solution.seconds)
        except ValueError as error:
            if solution.status is not Status.TIME_LIMIT:
                raise Failure(_with_last_words(f"its answer cannot be read: {error}", ending)) from None
        timed_by = "program" if lines.has_own_times else solution.timed_by
        status = Status.FINISHED if solution.status is Status.CONVERGED else solution.status
        return replace(solution, status=status, timed_by=timed_by)

    def _values(self, options: Options) -> dict[str, Any]:
        given = {
            "seed": options.seed,
            "threads": options.threads,
            "time_limit": options.time_limit or _NO_LIMIT,
        }
        return {"tol": options.tol} | self._described.defaults | given | self._source.arguments()

    def _run(
        self, C: csr_array, options: Options, limit: float, on_line: OnLine | None = None
    ) -> tuple[Ending, str]:
        """How it ended, and the text that should hold its answer."""
        described = self._described
        values = self._values(options) | {"input": _INPUTS[described.input], "output": "answer"}
        command = self._source.command(values)
        answer_file = filled(described.output, values) or ("answer" if "output" in self._places else None)
        with tempfile.TemporaryDirectory(dir=os.environ.get(SCRATCH_VARIABLE)) as name:
            folder = Path(name)
            write_graph(build_graph("the graph", upper_edges(C)), folder / values["input"], described.input)
            for file, text in described.files.items():
                (folder / file).write_text(filled(text, values), encoding="utf-8")
            try:
                ending = execute(command, folder, limit, memory_limit(options.memory_bytes), on_line)
            except OSError as error:
                if os.path.isabs(command[0]):
                    raise Failure(f"cannot run {os.path.basename(command[0])}: {error.strerror}") from None
                cause = "is not on PATH, or may not be executed; [program=PATH] names another"
                raise Failure(f"{command[0]} {cause}") from None
            if not answer_file:
                return ending, ending.output
            answer = folder / answer_file
            return ending, answer.read_text(errors="replace") if answer.is_file() else ""

    def _outcome(self, ending: Ending, options: Options) -> Solution:
        described = self._described
        said = f"{ending.output}\n{ending.errors}"
        timing: dict[str, Any] = {"seconds": ending.seconds, "cpu_seconds": ending.cpu_seconds}
        if ending.code is None:
            message = _with_last_words(f"it was stopped after {ending.seconds:.3g} s", ending)
            message *= described.role == "solver"
            return no_answer(Status.TIME_LIMIT, message, **timing)
        if ending.code != 0 and ending.code not in described.stalled:
            raise Failure(_with_last_words(f"the program {manner_of_death(ending.code)}", ending))
        time_limit = options.time_limit or math.inf
        # A heuristic that used all its time has last printed that of its last gain.
        if described.seconds and (described.role == "solver" or ending.seconds < time_limit):
            if (seconds := _printed(described.seconds, said)) is None or seconds < 0:
                raise Failure(_with_last_words("its output has no time that matches `seconds`", ending))
            timing |= {"seconds": seconds, "timed_by": "program"}
        status, message = Status.CONVERGED, ""
        if timing["seconds"] >= time_limit:
            status = Status.TIME_LIMIT
        elif ending.code != 0 or not re.search(described.converged, said):
            status, message = Status.STALLED, _with_last_words("it did not converge", ending)
        figures = {name: _printed(pattern, said) for name, pattern in described.figures.items()}
        return no_answer(status, message, info=figures, **timing)


class _Lines:
    """A heuristic's output as it comes. A time that it prints is that of the partition before or after it."""

    def __init__(self, described: Description, nodes: int, take: Take) -> None:
        self._described = described
        self._nodes = nodes
        self._take = take
        self._waiting: tuple[np.ndarray, float] | None = None  # For its time.
        self._seconds: float | None = None
        self._history: list[list[float]] = []
        self.taken = 0
        self.has_own_times = False

    def read(self, line: str, seconds: float) -> None:
        described = self._described
        if (sides := answers.sides(line, self._nodes)) is not None:
            self.flush()
            self._waiting = sides, seconds
        elif described.history and (steps := list(re.finditer(described.history, line))):
            self._history = [[float(step["seconds"]), float(step["cut"])] for step in steps]
            self._seconds = self._history[-1][0]
        elif described.seconds and (printed := _printed(described.seconds, line)) is not None:
            self._seconds = printed
        if self._seconds is not None or not (described.seconds or described.history):
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            sides, seconds = self._waiting
            self._waiting = None
            self.take_whole(sides, seconds)

    def take_whole(self, sides: np.ndarray, seconds: float | None) -> None:
        self.taken += 1
        self.has_own_times |= self._seconds is not None
        self._take(sides, (seconds or 0.0) if self._seconds is None else self._seconds, self._history)
        self._seconds = None
        self._history = []


def _printed(pattern: str, text: str) -> float | None:
    """The sum of the groups of its last match, if they are finite numbers."""
    for match in deque(re.finditer(pattern, text), maxlen=1):
        with suppress(ValueError, TypeError):
            if math.isfinite(total := sum(map(float, match.groups()))):
                return total
    return None


def _with_last_words(cause: str, ending: Ending) -> str:
    words = " ".join(f"{ending.output[-_LAST_WORDS:]} {ending.errors[-_LAST_WORDS:]}".split())
    return f"{cause}; its output ends: {words[-_LAST_WORDS:]}" if words else cause
