"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""

from bmsdp.api import Interrupted, certify, ising, load, qubo, read_runs, score, solve, verify
from bmsdp.smooth import solve_sdp
from bmsdp.version import VERSION

__version__ = VERSION

__all__ = [
    "Interrupted",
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
