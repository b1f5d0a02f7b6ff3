"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""

from bmsdp.api import certify, load, solve

__all__ = ["certify", "load", "solve"]
