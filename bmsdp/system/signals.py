"""Turning Ctrl-C, and the signals with which batch systems end a job, into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# SIGTERM comes before a batch system's SIGKILL, SIGUSR1 is SLURM's usual warning of it, and SIGHUP comes when
# the terminal goes. Windows has only the first.
TERMINATING = tuple(
    getattr(signal, name) for name in ("SIGTERM", "SIGUSR1", "SIGHUP") if hasattr(signal, name)
)


@contextmanager
def requesting_stop(request: threading.Event, also: tuple[signal.Signals, ...] = ()) -> Iterator[None]:
    """The first Ctrl-C sets `request`, and a second raises KeyboardInterrupt. The signals in `also` only set
    it.

    A signal that is ignored, as under nohup, or that has a handler of the caller's, is left alone.
    """

    def on_signal(number: int, _: object) -> None:
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        request.set()

    defaults = {signal.SIGINT: signal.default_int_handler} | dict.fromkeys(also, signal.SIG_DFL)
    is_main = threading.current_thread() is threading.main_thread()
    taken = {
        number: usual for number, usual in defaults.items() if is_main and signal.getsignal(number) is usual
    }
    for number in taken:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        for number, usual in taken.items():
            signal.signal(number, usual)
