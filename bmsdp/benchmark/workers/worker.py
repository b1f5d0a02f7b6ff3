"""The inside of a worker process: it keeps a solver or a heuristic warm, and answers its supervisor."""

from __future__ import annotations

import ctypes
import faulthandler
import gc
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bmsdp.benchmark import heuristics
from bmsdp.benchmark.records.record import CutRecord, Record, Run
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.attempt import Attempt, attempt, warm_up
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.registry import Source
from bmsdp.sdp.solvers.trace import Tracer
from bmsdp.system.machine import MB
from bmsdp.system.memory import PeakMemory, release_free_memory

if TYPE_CHECKING:
    from bmsdp.problems.graph import Graph

# To end a heuristic's run, the supervisor sends this call and then this signal. The signal reaches code that
# is not listening, and the call tells it from one that was meant for an earlier run.
STOP_CALL = "stop"
STOP_SIGNAL = signal.SIGUSR1


class News(Enum):
    """What a worker says, each with a value. A call ends with DONE or ERROR."""

    COMPILING = auto()
    SOLVING = auto()
    ANSWER = auto()
    PAUSED = auto()  # The solver waits while a point of its trace is judged.
    RESUMED = auto()
    JUDGING = auto()
    DONE = auto()
    ERROR = auto()


class Session:
    """The calls that a supervisor can make."""

    _method: Any  # A solver or a heuristic.

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._warming = False
        self._is_stoppable = False
        self._is_sending = False
        self._has_put_off_signal = False

    def tell(self, news: News, value: object = None) -> None:
        ctypes.CDLL(None).fflush(None)  # What C code has printed would be lost when this process is killed.
        self._is_sending = True
        try:
            self._connection.send((news, value))
        finally:
            self._is_sending = False
        if self._has_put_off_signal:
            self._has_put_off_signal = False
            signal.raise_signal(STOP_SIGNAL)

    def _on_stop_signal(self, *number_and_frame: object) -> None:
        if self._is_sending:  # Half a message would break the connection.
            self._has_put_off_signal = True
        elif self._is_stoppable and self._connection.poll():
            self._is_stoppable = False
            raise heuristics.Stopped

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        self._is_stoppable = True
        try:
            yield
        finally:
            self._is_stoppable = False

    def load(self, source: Source, options: Options) -> None:
        from bmsdp.numerics.cholesky.ordering import choice as ordering
        from bmsdp.numerics.kernels.jit import on_first_compile

        self._method = source.load()
        on_first_compile(lambda: self.tell(News.COMPILING) if self._warming else None)
        self._warming = True
        if source.role == CutRecord.ROLE:
            self._method.warm_up(options)
        else:
            warm_up(self._method, options)
            ordering.warm_up()
        self._warming = False
        release_free_memory()
        gc.freeze()  # No later collection, timed or not, walks the libraries' objects.

    def settings(self, options: Options) -> dict[str, Any]:
        """For a plugin, whose settings do not depend on the graph."""
        return self._method.settings(0, options)

    def run(self, graph: Graph, options: Options, blank: Run) -> Run:
        """Fill in `blank`. A solver's point is judged anew, whatever proof it brings."""
        from threadpoolctl import threadpool_limits

        self.tell(News.SOLVING)
        with threadpool_limits(options.threads):
            peak = PeakMemory()
            if isinstance(blank, CutRecord):
                send = partial(self.tell, News.ANSWER)
                signal.signal(STOP_SIGNAL, self._on_stop_signal)
                found = heuristics.attempt(self._method, graph, options, send, self._stoppable)
            else:
                found = self._solve(graph, options, blank)
        record = replace(blank.after(found), peak_memory_mb=round(peak.bytes() / MB, 1))
        del found
        release_free_memory()
        return record

    def _solve(self, graph: Graph, options: Options, blank: Run) -> Attempt:
        tracer = None
        if isinstance(blank, Record) and blank.trace is not None:
            on_pause = partial(self.tell, News.PAUSED)
            tracer = Tracer(graph.weights, options, on_pause, partial(self.tell, News.RESUMED))
        return attempt(
            self._method,
            graph.weights,
            options,
            judge_anew=True,
            on_solved=lambda solved: self.tell(News.JUDGING, blank.after(solved)),
            tracer=tracer,
        )


def serve(descriptor: int) -> None:
    """Answer calls on the socket `descriptor` until it closes."""
    os.set_inheritable(descriptor, False)
    # If Linux runs out of memory, let it take this process and not the user's others.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    faulthandler.enable()
    _show_tracebacks()
    connection = Connection(descriptor)
    session = Session(connection)
    while True:
        try:
            method, arguments = connection.recv()
        except EOFError:
            return
        if method == STOP_CALL:  # The run that it was meant for has ended.
            continue
        try:
            session.tell(News.DONE, getattr(session, method)(*arguments))
        except InputError as error:
            session.tell(News.ERROR, str(error))
        except Exception as error:
            session.tell(News.ERROR, f"{type(error).__name__}: {error}")
        del arguments


def _show_tracebacks() -> None:
    """A record has one line on an exception; whoever wrote the solver wants the rest."""
    log = logging.getLogger("bmsdp")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
