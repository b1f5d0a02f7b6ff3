"""The Python functions. Importing them is cheap: each imports what it needs when it is called."""

from bmsdp.api.loading import ising, load, qubo
from bmsdp.api.runs import read_runs
from bmsdp.api.scoring import score
from bmsdp.api.solving import Result, certify, solve

__all__ = ["Result", "certify", "ising", "load", "qubo", "read_runs", "score", "solve"]
