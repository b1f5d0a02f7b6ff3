"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""

from bmsdp.api import certify, load, solve
from bmsdp.smooth import solve_sdp

__all__ = ["certify", "load", "solve", "solve_sdp"]
