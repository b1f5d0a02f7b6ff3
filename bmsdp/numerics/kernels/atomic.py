"""Signals for threads that are inside a kernel, where a sleeping wait would cost more than the work."""

import sys
from typing import Any

import numpy as np
from numba import types

from bmsdp.numerics.kernels.jit import inlined, intrinsic

# Where the signals count the threads that have come to `meet`: a cache line from the flag that stops them.
_ARRIVALS = 8
# After this many reads a waiting thread offers its core: the thread that it waits for may need it.
_PATIENCE = 2000
_offer_core = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.intc()
)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


@intrinsic
def _increment(_: Any, counters: Any, which: Any) -> Any:
    """Add 1 to a counter, publishing this thread's earlier writes; return its old value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", _address(context, builder, signature, args), one, "acq_rel")

    return types.int64(counters, types.intp), generate


@intrinsic
def read(_: Any, counters: Any, which: Any) -> Any:
    """A counter as it is now, with the writes that were published before it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = context.get_value_type(types.int64)
        return builder.load_atomic(_address(context, builder, signature, args), "acquire", 8, typ=word)

    return types.int64(counters, types.intp), generate


def new_signals() -> np.ndarray:
    """For kernels that run together. Any thread may stop them all by setting entry 0."""
    return np.zeros(_ARRIVALS + 1, np.int64)


@inlined
def meet(signals: np.ndarray, team: int) -> None:
    """Return once all of the team have called this as often, or they are stopped."""
    if team > 1:
        goal = (_increment(signals, _ARRIVALS) // team + 1) * team
        reads = 0
        while read(signals, _ARRIVALS) < goal and not read(signals, 0):
            reads += 1
            if reads > _PATIENCE:
                _offer_core()
