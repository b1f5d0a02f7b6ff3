"""The Python functions. Importing them is cheap: each imports what it needs when it is called."""

from bmsdp.api.benchmarking import bench, read_runs
from bmsdp.api.loading import ising, load, qubo
from bmsdp.api.scoring import score
from bmsdp.api.solving import Interrupted, Result, certify, solve
from bmsdp.api.verifying import verify

__all__ = [
    "Interrupted",
    "Result",
    "bench",
    "certify",
    "ising",
    "load",
    "qubo",
    "read_runs",
    "score",
    "solve",
    "verify",
]
