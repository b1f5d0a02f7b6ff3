"""Long kernels that stop at a deadline or at Ctrl-C.

Python handles a signal only in its main thread, and not while that is in a kernel. So the kernel gets a
thread of its own, and a flag to read.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from bmsdp.numerics.kernels.atomic import new_signals
from bmsdp.system.clock import check_deadline

# A kernel that visits fewer entries than this ends within a tenth of a second, and is not worth a thread.
_BRIEF = 100_000
# How often the waiting thread looks at the clock.
_SECONDS_BETWEEN_LOOKS = 0.05


def watched(kernel: Callable[..., Any], arguments: Sequence[Any], deadline: float, entries: float) -> Any:
    """kernel(*arguments, stop), which must return soon after `read(stop, 0)` is nonzero; or TimeoutError."""
    if entries >= _BRIEF:
        return together(kernel, [arguments], deadline)[0]
    check_deadline(deadline)
    return kernel(*arguments, new_signals())


def together(kernel: Callable[..., Any], calls: Sequence[Sequence[Any]], deadline: float) -> list[Any]:
    """`watched` calls, each on its own thread. They share `stop`, and may set it or `meet` on it."""
    check_deadline(deadline)
    stop = new_signals()
    with ThreadPoolExecutor(len(calls)) as pool:
        try:
            running = [pool.submit(kernel, *arguments, stop) for arguments in calls]
            while (waited := wait(running, _SECONDS_BETWEEN_LOOKS, "FIRST_EXCEPTION")).not_done:
                for call in waited.done:
                    call.result()
                check_deadline(deadline)
            return [call.result() for call in running]
        finally:
            stop[0] = 1
