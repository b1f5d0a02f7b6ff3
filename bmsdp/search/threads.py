"""Generators that run in threads of their own, while their reader watches the clock."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bmsdp.search.cooling import Effort
from bmsdp.system.clock import for_another_thread, is_past

_POLL_SECONDS = 0.02
# After the deadline, the time that the generators have to cool their cuts and hand them in.
_GRACE_SECONDS = 0.12


def merged(generators: Sequence[Iterator[np.ndarray]], deadline: float) -> Iterator[np.ndarray]:
    """What they yield, as it comes. One that is late is left to end by itself."""
    items: queue.SimpleQueue[np.ndarray | BaseException | None] = queue.SimpleQueue()

    def drain(generator: Iterator[np.ndarray]) -> None:
        try:
            for item in generator:
                items.put(item)
            items.put(None)
        except BaseException as error:
            items.put(error)

    for generator in generators:
        threading.Thread(target=for_another_thread(drain), args=(generator,), daemon=True).start()
    running = len(generators)
    last_call = None
    while running and (last_call is None or time.perf_counter() < last_call or not items.empty()):
        if last_call is None and is_past(deadline):
            last_call = time.perf_counter() + _GRACE_SECONDS
        try:
            item = items.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if isinstance(item, BaseException):
            raise item
        if item is None:
            running -= 1
        else:
            yield item


def on_threads(
    runs: Sequence[Callable[[Effort], Iterator[np.ndarray]]], effort: Effort
) -> Iterator[np.ndarray]:
    """What the runs yield, each on a thread and with random numbers of its own."""
    streams = [
        run(replace(effort, rng=rng)) for run, rng in zip(runs, effort.rng.spawn(len(runs)), strict=True)
    ]
    return streams[0] if len(streams) == 1 else merged(streams, math.inf)
