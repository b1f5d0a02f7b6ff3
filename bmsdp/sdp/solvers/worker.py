"""The inside of a worker process: it keeps a solver or a heuristic warm, and does its supervisor's jobs."""

import ctypes
import faulthandler
import gc
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from enum import Enum, auto
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.attempt import called, warm_up
from bmsdp.sdp.solvers.protocol import Options, Solution
from bmsdp.sdp.solvers.source import Source
from bmsdp.system.clock import stopped_by
from bmsdp.system.memory import release_free_memory

# It names a folder that is removed with the worker, however that ends.
SCRATCH_VARIABLE = "BMSDP_SCRATCH"
_PR_SET_CHILD_SUBREAPER = 36


class News(Enum):
    """What a worker says, each with a value. A job ends with DONE or ERROR."""

    COMPILING = auto()
    SOLVING = auto()
    ANSWER = auto()
    JUDGING = auto()  # After a point of a trace, SOLVING follows again.
    DONE = auto()
    ERROR = auto()


class Stopped(BaseException):
    """The supervisor wants no more answers. Like KeyboardInterrupt, this passes `except Exception`."""


class Session:
    """A job is a function of this object. `load`, `settings` and `solve` are jobs.

    To end a run, the supervisor sends None in place of a job, and then SIGUSR1. The signal reaches code that
    is not listening, and the None tells it from one that was meant for an earlier run.
    """

    method: Any  # A solver or a heuristic.

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._warming = False
        self._stop_request = threading.Event()
        self._may_raise = False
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
            signal.raise_signal(signal.SIGUSR1)

    def on_stop_signal(self, *number_and_frame: object) -> None:
        if self._is_sending:  # Half a message would break the connection.
            self._has_put_off_signal = True
        elif self._connection.poll():
            self._stop_request.set()
            if self._may_raise:
                self._may_raise = False
                raise Stopped

    @contextmanager
    def stoppable(self, by_exception: bool) -> Iterator[None]:
        """A run. When it is asked to stop its deadlines pass, and `Stopped` is raised if that is wanted."""
        self._stop_request.clear()
        self._may_raise = by_exception
        signal.signal(signal.SIGUSR1, self.on_stop_signal)
        try:
            with stopped_by(self._stop_request):
                self.tell(News.SOLVING)
                yield
        finally:
            self._may_raise = False

    def load(self, source: Source, options: Options, with_judge: bool) -> None:
        self.method = source.load()
        if with_judge or source.is_ours:
            from bmsdp.numerics.kernels.jit import on_first_compile

            on_first_compile(lambda: self.tell(News.COMPILING) if self._warming else None)
        self._warming = True
        if with_judge:
            from bmsdp.numerics.cholesky.ordering import choice as ordering

            warm_up(self.method, options)
            ordering.warm_up()
        else:
            self.method.warm_up(options)
        self._warming = False
        release_free_memory()
        gc.freeze()  # No later collection, timed or not, walks the libraries' objects.

    def settings(self, nodes: int, options: Options) -> dict[str, Any]:
        return self.method.settings(nodes, options)

    def solve(self, C: csr_array, options: Options) -> Solution:
        """For a caller that judges the answer itself."""
        with self.stoppable(by_exception=False):
            solution = called(self.method, C, options)
        return replace(solution, point=_portable(solution.point), mu=_portable(solution.mu))


def _portable(answer: Any) -> Any:
    """As an array of numbers, since the caller may not know its class; or else as text, for the message."""
    with suppress(ValueError):
        if (array := np.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)).dtype != object:
            return array
    return None if answer is None else type(answer).__name__


def serve(descriptor: int, scratch: str) -> None:
    """Do the jobs that come on the socket `descriptor`, until it closes."""
    os.set_inheritable(descriptor, False)
    os.environ[SCRATCH_VARIABLE] = scratch
    with suppress(OSError, AttributeError):  # Only Linux has these.
        # A subprocess whose parent has ended stays ours, to be weighed and killed.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        # If the machine runs out of memory, let it take this process and not the user's others.
        Path("/proc/self/oom_score_adj").write_text("1000")
    faulthandler.enable()
    connection = Connection(descriptor)
    session = Session(connection)
    while True:
        try:
            job = connection.recv()
        except EOFError:
            return
        if job is None:  # The run that it was meant to stop has ended.
            continue
        try:
            session.tell(News.DONE, job(session))
        except InputError as error:
            session.tell(News.ERROR, str(error))
        except Exception as error:
            session.tell(News.ERROR, f"{type(error).__name__}: {error}")
        del job
