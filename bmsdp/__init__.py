"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""

# ruff: noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING

from bmsdp.errors import Interrupted
from bmsdp.version import VERSION as __version__

if TYPE_CHECKING:
    from bmsdp.api.benchmarking import bench, read_runs
    from bmsdp.api.loading import ising, qubo
    from bmsdp.api.sampler import Sampler
    from bmsdp.api.scoring import score
    from bmsdp.api.solving import certify, solve
    from bmsdp.api.verifying import verify
    from bmsdp.io.load import load
    from bmsdp.sdp.smooth import solve_sdp

# A module is imported when one of its names is first asked for, so that `import bmsdp` is quick.
_NAMES = {
    "api.benchmarking": ["bench", "read_runs"],
    "api.loading": ["ising", "qubo"],
    "api.sampler": ["Sampler"],
    "api.scoring": ["score"],
    "api.solving": ["certify", "solve"],
    "api.verifying": ["verify"],
    "io.load": ["load"],
    "sdp.smooth": ["solve_sdp"],
}
# `Sampler` is left out, so that `from bmsdp import *` does not need dimod.
__all__ = ["Interrupted", *(name for names in _NAMES.values() for name in names if name != "Sampler")]


def __getattr__(name: str) -> object:
    for module in (module for module, names in _NAMES.items() if name in names):
        return globals().setdefault(name, getattr(import_module(f"bmsdp.{module}"), name))
    raise AttributeError(f"module 'bmsdp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
