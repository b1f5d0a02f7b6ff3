"""Hold one worker to its limits, and turn whatever becomes of a run into that run's record."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from bmsdp.benchmark.heuristics import Answer
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import CutRecord, Record, Run
from bmsdp.benchmark.records.redact import redact
from bmsdp.benchmark.tally import Tally
from bmsdp.benchmark.workers.process import WorkerDied, WorkerProcess
from bmsdp.benchmark.workers.worker import News
from bmsdp.errors import InputError
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.solvers.registry import Source
from bmsdp.system.machine import GB, MB, gigabytes, memory_limit

# A solver looks at the clock between iterations, so it is killed only this long after its time limit,
GRACE_SECONDS = 5.0
# plus this share of the limit, since one iteration of a dense method can take minutes.
GRACE_SHARE = 0.5
# This only catches a hang in importing or compiling.
WARM_UP_SECONDS = 900.0
# This only catches a hang in the judge.
JUDGE_SECONDS = 7200.0
# A heuristic at the optimum that has not stopped by then is stuck in C code, and a new worker costs less.
_STOP_SECONDS = 1.0
# The compiler needs more memory than a small run does.
_WARM_UP_BYTES = 2 * GB
# How often the limits are checked.
_POLL_SECONDS = 0.02
# A worker that has grown by this much is replaced, so that the next run is not charged for it.
_LEFT_BEHIND_BYTES = 50 * MB
# After these, the state of a worker is not to be trusted.
_MISHAPS = (Status.FAILED, Status.MEMORY_LIMIT)


class Listener(Protocol):
    """Hears what happens on the way to a record. It may be called from any thread."""

    def started(self, task: Task) -> None: ...

    def compiling(self) -> None: ...

    def output(self, text: str) -> None: ...


class _Ended(Exception):
    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class Supervisor:
    """Runs one solver or heuristic in a worker that it keeps for as long as the worker is as good as new."""

    def __init__(self, source: Source, threads: int, listener: Listener) -> None:
        self.source = source
        self.threads = threads
        self.memory = 0  # At the last look.
        self.checkpoint: Callable[[], object] = lambda: None  # Called often while waiting; may raise.
        self._listener = listener
        self._process: WorkerProcess | None = None
        self._fresh_memory = 0
        self._peak = 0
        self._stage = News.DONE  # The worker's last news of what it is doing.
        self._since = 0.0  # When that began, not counting pauses for a trace.
        self._compiled = False
        self._solved: Run | None = None
        self._tally: Tally | None = None
        self._trace: list[list[float]] = []
        self._seconds_before_pause = 0.0
        self._stop_asked_at = math.inf

    def settings(self, options: Options) -> dict[str, Any]:
        """Load a plugin and ask for its settings. One that cannot be loaded is an InputError."""
        try:
            return self._call(self._warm_worker(options), options, "settings", options)
        except _Ended as ended:
            self.close()
            raise InputError(f"{self.source.name}: {ended}") from None

    def run(self, task: Task) -> Run:
        """The record of `task`, whatever its solver or heuristic does."""
        limit = memory_limit(task.options.memory_bytes)
        record = task.blank_record()
        options = replace(task.options, memory_bytes=limit)
        self._solved = None
        self._tally = Tally(task.graph, task.target) if isinstance(record, CutRecord) else None
        self._trace = []
        try:
            process = self._warm_worker(options)
            record = self._call(process, options, "run", task.graph, options, record)
        except _Ended as ended:
            seconds = self._seconds_before_pause if self._stage is News.PAUSED else None
            if self._stage is News.SOLVING:
                seconds = time.monotonic() - self._since
            record = self._solved or replace(record, seconds=seconds)
            record = replace(record, status=ended.status, message=redact(str(ended)))
            self.close()
        else:
            self.memory = process.memory()
            has_grown = self.memory > self._fresh_memory + _LEFT_BEHIND_BYTES
            # A stop ends the main thread's work, and may leave the other threads running.
            may_be_busy = self._stop_asked_at < math.inf and self.threads > 1
            if record.status in _MISHAPS or has_grown or may_be_busy:
                self.close()
        peak = max(record.peak_memory_mb or 0, round(self._peak / MB, 1))
        # The worker's own mark shows a peak between two looks.
        if record.status not in _MISHAPS and (record.peak_memory_mb or 0) * MB > limit:
            message = f"the run went over the memory limit of {gigabytes(limit)}"
            record = replace(self._solved or record, status=Status.MEMORY_LIMIT, message=message)
        return self._with_progress(replace(record, peak_memory_mb=peak))

    def _with_progress(self, record: Run) -> Run:
        """With what the worker handed over on the way, which counts however the run ended."""
        if isinstance(record, Record) and record.trace is not None:
            if record.proof == Proof.CHOLESKY and record.seconds is not None and record.gap is not None:
                self._trace.append([record.seconds, record.gap])
            return replace(record, trace=self._trace)
        tally = self._tally
        self._tally = None
        if tally is None:
            return record
        if (seconds := tally.seconds_to_optimum()) is not None:
            message = "it reached the proved optimum"
            record = replace(record, status=Status.FINISHED, message=message, seconds=seconds)
        return replace(record, **tally.fields())

    def close(self) -> None:
        """End the worker. The next run starts another."""
        process = self._process
        self._process = None
        self.memory = 0
        if process:
            process.close()

    def _warm_worker(self, options: Options) -> WorkerProcess:
        if self._process and self._process.alive:
            return self._process
        self._compiled = False
        process = self._start(options)
        if self._compiled:  # The compiler's memory would count against every run; the next loads the cache.
            process = self._start(options)
        self._fresh_memory = self.memory = process.memory()
        return process

    def _start(self, options: Options) -> WorkerProcess:
        self.close()
        self._process = process = WorkerProcess(self.threads, self._listener.output)
        self._call(process, options, "load", self.source, options)
        return process

    def _call(self, process: WorkerProcess, options: Options, method: str, *arguments: object) -> Any:
        self._stage = News.DONE
        self._since = time.monotonic()
        self._peak = 0
        self._stop_asked_at = math.inf
        try:
            process.send(method, *arguments)
            next_look = time.monotonic() + _POLL_SECONDS
            while True:
                match process.receive(_POLL_SECONDS):
                    case None:
                        self._enforce_time(options)
                    case News.ANSWER, answer if self._tally:
                        self._take_answer(process, self._tally, answer)
                    case News.PAUSED, _:
                        self._seconds_before_pause = time.monotonic() - self._since
                        self._stage = News.PAUSED
                        self._since = time.monotonic()
                    case News.RESUMED, step:
                        self._stage = News.SOLVING
                        self._since = time.monotonic() - self._seconds_before_pause
                        if step is not None:
                            self._trace.append(step)
                    case News.DONE, value:
                        return value
                    case News.ERROR, message:
                        raise _Ended(Status.FAILED, message)
                    case News.COMPILING, _:
                        self._compiled = True
                        self._listener.compiling()
                    case stage, solved:
                        self._stage = stage
                        self._since = time.monotonic()
                        self._solved = solved
                if time.monotonic() >= next_look:  # However fast the answers come.
                    self._enforce_memory(process, options)
                    self.checkpoint()
                    next_look = time.monotonic() + _POLL_SECONDS
        except WorkerDied as death:
            raise _Ended(Status.FAILED, f"{self._who()} {death}") from None

    def _take_answer(self, process: WorkerProcess, tally: Tally, answer: Answer) -> None:
        if self._stop_asked_at < math.inf:
            self._enforce_stop()
            return
        tally.add(*answer)
        if tally.seconds_to_optimum() is not None:
            self._stop_asked_at = time.monotonic()
            process.stop_run()

    def _enforce_stop(self) -> None:
        if time.monotonic() > self._stop_asked_at + _STOP_SECONDS:
            raise _Ended(Status.FINISHED, "it was killed at the optimum")

    def _who(self) -> str:
        who = {News.SOLVING: f"the {self.source.role}", News.PAUSED: "the judge", News.JUDGING: "the judge"}
        return who.get(self._stage, "the warm-up")

    def _enforce_memory(self, process: WorkerProcess, options: Options) -> None:
        self.memory = process.memory()
        self._peak = max(self._peak, self.memory)
        limit = memory_limit(options.memory_bytes)
        if self._stage is News.DONE:
            limit = max(limit, _WARM_UP_BYTES)
        if self.memory > limit:
            message = f"{self._who()} went over the memory limit of {gigabytes(limit)}"
            raise _Ended(Status.MEMORY_LIMIT, message)

    def _enforce_time(self, options: Options) -> None:
        self._enforce_stop()
        elapsed = time.monotonic() - self._since
        time_limit = options.time_limit
        if self._stage is not News.SOLVING:
            allowed = WARM_UP_SECONDS if self._stage is News.DONE else JUDGE_SECONDS + (time_limit or 0)
            if elapsed > allowed:
                raise _Ended(Status.FAILED, f"{self._who()} had not finished after {allowed:g} s")
        elif time_limit is not None:
            grace = GRACE_SECONDS + GRACE_SHARE * time_limit
            if elapsed > time_limit + grace:
                message = f"killed {grace:g} s after the time limit of {time_limit:g} s"
                raise _Ended(Status.TIME_LIMIT, message)
