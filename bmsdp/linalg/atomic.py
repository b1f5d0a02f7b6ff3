"""A barrier for threads that are inside a kernel, where a sleeping wait would cost more than the work."""

import sys
from typing import Any

import numpy as np
from numba import types

from bmsdp.linalg.jit import inlined, intrinsic

# After this many reads a waiting thread offers its core: the thread that it waits for may need it.
_PATIENCE = 2000
_offer_core = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.intc()
)


def _data(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0]).data


@intrinsic
def _increment(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", _data(context, builder, signature, args), one, "acq_rel")

    return types.int64(counter), generate


@intrinsic
def _read(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = context.get_value_type(types.int64)
        return builder.load_atomic(_data(context, builder, signature, args), "acquire", 8, typ=word)

    return types.int64(counter), generate


@inlined
def wait_for_all(arrivals: np.ndarray, threads: int) -> None:
    """Return once each of `threads` threads has called this as often; `arrivals` is their shared counter."""
    goal = (_increment(arrivals) // threads + 1) * threads
    reads = 0
    while _read(arrivals) < goal:
        reads += 1
        if reads > _PATIENCE:
            _offer_core()
