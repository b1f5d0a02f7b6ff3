"""Holding a solver or a heuristic to its limits, in a process of its own. `bench` and `solve` both do so."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.process import WorkerDied, WorkerProcess
from bmsdp.sdp.solvers.protocol import Options, Solution, Status, no_answer
from bmsdp.sdp.solvers.source import Source
from bmsdp.sdp.solvers.worker import News, Session
from bmsdp.system.clock import is_interrupted
from bmsdp.system.machine import GB, MB, gigabytes, memory_limit

# This only catches a hang in importing or compiling.
_WARM_UP_SECONDS = 900.0
# This only catches a hang in the judge.
_JUDGE_SECONDS = 7200.0
# A run that was asked to stop and has not by then is not listening, and a new worker costs less.
_STOP_SECONDS = 1.0
# The compiler needs more memory than a small run does.
_WARM_UP_BYTES = 2 * GB
# How often the limits are checked.
_POLL_SECONDS = 0.02
# A worker that has grown by this much is replaced, so that the next run is not charged for it.
_LEFT_BEHIND_BYTES = 50 * MB

Job = Callable[[Session], Any]
Hear = Callable[[News, Any], object]


class Ended(Exception):
    """The worker died or was killed. `seconds` is the solver's time until then, if it had begun."""

    def __init__(self, status: Status, message: str, seconds: float | None) -> None:
        super().__init__(message)
        self.status = status
        self.seconds = seconds


class Listener:
    """Hears what a worker does beside its job, from any thread."""

    def started(self, what: str) -> None:
        """A run has room, and a worker is being made ready for it."""

    def compiling(self) -> None:
        """The worker has begun to compile kernels."""

    def output(self, text: str) -> None:
        """Lines that the solver printed. Unless the caller has set up logging, they go to standard error."""
        logging.getLogger(__name__).warning("%s", text)


class Supervisor:
    """It keeps its worker from one job to the next, for as long as the worker is as good as new."""

    def __init__(self, source: Source, threads: int, listener: Listener, with_judge: bool) -> None:
        self.source = source
        self.threads = threads
        self.memory = 0  # At the last look.
        self.peak = 0  # Over the looks at the last job.
        self.checkpoint: Callable[[], object] = lambda: None  # Called often while waiting; may raise.
        self._listener = listener
        self._with_judge = with_judge
        self._process: WorkerProcess | None = None
        self._fresh_memory = 0
        self._stage = News.DONE  # The worker's last news of what it is doing.
        self._since = 0.0  # When that began.
        self._earlier_seconds = 0.0  # The solver's, before then.
        self._compiled = False
        self._stop_asked_at = math.inf

    def settings(self, nodes: int, options: Options) -> dict[str, Any]:
        """Load it, and ask for its settings. One that cannot be loaded is an InputError."""
        try:
            return self.call(partial(Session.settings, nodes=nodes, options=options), options)
        except Ended as ended:
            if is_interrupted():
                raise KeyboardInterrupt from None
            raise InputError(f"{self.source.name}: {ended}") from None

    def called(self, C: csr_array, options: Options) -> Solution:
        """As `attempt.called`, by `options.proof_deadline` at the latest. The worker is then ended."""
        try:
            job = partial(Session.solve, C=C, options=options)
            return self.call(job, options, kill_at=options.proof_deadline)
        except Ended as ended:
            return no_answer(ended.status, str(ended), seconds=ended.seconds)
        finally:
            self.close()

    def call(self, job: Job, options: Options, hear: Hear | None = None, kill_at: float = math.inf) -> Any:
        """What the job returns in a warm worker, or `Ended`. `kill_at` is a reading of `perf_counter`."""
        try:
            process = self._warm_worker(options)
            value = self._call(process, job, options, hear, kill_at)
        except BaseException:
            self.close()
            raise
        self.memory = process.memory()
        # A stop ends the main thread's work, and may leave the other threads running.
        may_be_busy = self._stop_asked_at < math.inf and self.threads > 1
        if may_be_busy or self.memory > self._fresh_memory + _LEFT_BEHIND_BYTES:
            self.close()
        return value

    def stop(self) -> None:
        """Ask the run to end. It is killed if it has not a moment later."""
        if self._process and self._stop_asked_at == math.inf:
            self._stop_asked_at = time.monotonic()
            self._process.stop_run()

    def close(self) -> None:
        """End the worker. The next job starts another."""
        process = self._process
        self._process = None
        self.memory = 0
        if process:
            process.close()

    def _warm_worker(self, options: Options) -> WorkerProcess:
        while not (self._process and self._process.alive):
            is_first = not self._compiled
            self.close()
            self._process = process = WorkerProcess(self.threads, self._listener.output)
            load = partial(Session.load, source=self.source, options=options, with_judge=self._with_judge)
            self._call(process, load, options, None, math.inf)
            self._fresh_memory = self.memory = process.memory()
            if is_first and self._compiled:  # The compiler's memory would count against every run.
                self.close()
        return self._process

    def _call(
        self, process: WorkerProcess, job: Job, options: Options, hear: Hear | None, kill_at: float
    ) -> Any:
        self._note(News.DONE)
        self._earlier_seconds = 0.0
        self.peak = 0
        self._stop_asked_at = math.inf
        try:
            process.send(job)
            next_look = time.monotonic() + _POLL_SECONDS
            while True:
                match process.receive(_POLL_SECONDS):
                    case None:
                        self._enforce_time(options)
                    case News.DONE, value:
                        return value
                    case News.ERROR, message:
                        raise self._ended(Status.FAILED, message)
                    case news, value:
                        self._note(news)
                        if hear:
                            hear(news, value)
                if time.monotonic() >= next_look:  # However fast the answers come.
                    self._enforce_memory(process, options)
                    self._enforce_stop(kill_at)
                    self.checkpoint()
                    next_look = time.monotonic() + _POLL_SECONDS
        except WorkerDied as death:
            raise self._ended(Status.FAILED, f"{self._who()} {death}") from None

    def _note(self, news: News) -> None:
        if news is News.COMPILING:
            self._compiled = True
            self._listener.compiling()
        elif news is not News.ANSWER:
            self._earlier_seconds = self._solver_seconds()
            self._stage, self._since = news, time.monotonic()

    def _solver_seconds(self) -> float:
        return self._earlier_seconds + (time.monotonic() - self._since if self._stage is News.SOLVING else 0)

    def _ended(self, status: Status, message: str) -> Ended:
        return Ended(status, message, self._solver_seconds() or None)

    def _who(self) -> str:
        return {News.SOLVING: f"the {self.source.role}", News.JUDGING: "the judge"}.get(
            self._stage, "the warm-up"
        )

    def _enforce_stop(self, kill_at: float) -> None:
        if is_interrupted() and self._stage is News.SOLVING:
            self.stop()
        is_unheard = is_interrupted() and self._stage is News.DONE
        if is_unheard or time.monotonic() > self._stop_asked_at + _STOP_SECONDS:
            raise self._ended(Status.TIME_LIMIT, "it did not stop when asked to, and was killed")
        if time.perf_counter() > kill_at:
            raise self._ended(Status.TIME_LIMIT, "it did not return in time, and was killed")

    def _enforce_memory(self, process: WorkerProcess, options: Options) -> None:
        self.memory = process.memory()
        self.peak = max(self.peak, self.memory)
        limit = memory_limit(options.memory_bytes)
        if self._stage is News.DONE:
            limit = max(limit, _WARM_UP_BYTES)
        if self.memory > limit:
            message = f"{self._who()} went over the memory limit of {gigabytes(limit)}"
            raise self._ended(Status.MEMORY_LIMIT, message)

    def _enforce_time(self, options: Options) -> None:
        limit = options.time_limit or 0
        if self._stage is not News.SOLVING:
            allowed = _WARM_UP_SECONDS if self._stage is News.DONE else _JUDGE_SECONDS + limit
            if time.monotonic() > self._since + allowed:
                raise self._ended(Status.FAILED, f"{self._who()} had not finished after {allowed:g} s")
        elif self._solver_seconds() > options.patience() and not self.source.keeps_time_limit:
            message = f"killed {options.patience() - limit:g} s after the time limit of {limit:g} s"
            raise self._ended(Status.TIME_LIMIT, message)
