"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""

from typing import TYPE_CHECKING

from bmsdp.api.benchmarking import bench, read_runs
from bmsdp.api.loading import ising, load, qubo
from bmsdp.api.scoring import score
from bmsdp.api.solving import Interrupted, certify, solve
from bmsdp.api.verifying import verify
from bmsdp.sdp.smooth import solve_sdp
from bmsdp.version import VERSION

if TYPE_CHECKING:
    from bmsdp.api.sampler import Sampler as Sampler

__version__ = VERSION

# `Sampler` is left out, so that `from bmsdp import *` does not need dimod.
__all__ = [
    "Interrupted",
    "bench",
    "certify",
    "ising",
    "load",
    "qubo",
    "read_runs",
    "score",
    "solve",
    "solve_sdp",
    "verify",
]


def __getattr__(name: str) -> object:
    if name == "Sampler":
        from bmsdp.api.sampler import Sampler

        return Sampler
    raise AttributeError(f"module 'bmsdp' has no attribute {name!r}")
