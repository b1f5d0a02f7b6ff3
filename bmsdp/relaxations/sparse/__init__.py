"""Bounds below the SDP's, from odd-cycle inequalities. docs/solvers.md describes the method."""

from bmsdp.relaxations.sparse.loop import tighten, warm_up

__all__ = ["tighten", "warm_up"]
