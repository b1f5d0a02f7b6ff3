"""Contenders that bmsdp runs, times and judges itself: its own solvers, and pymanopt as a plugin."""

from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_limits

import bmsdp
from bmsdp.numerics.cholesky.ordering import choice as ordering
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import Attempt, attempt, warm_up
from bmsdp.sdp.solvers.protocol import Options, Status

from ..journal import checksum
from .trial import Task


@dataclass
class InProcess:
    """Our solvers take a new seed for each repeat. A peer keeps the one with which its setting was found."""

    name: str
    version: str
    solver: str
    reseed: bool

    def run(self, task: Task) -> Attempt:
        seed = task.repeat if self.reseed else 0
        options = Options(tol=task.setting.tol, time_limit=task.cap, threads=task.threads, seed=seed)
        solver = registry.find(self.solver).load()
        warm_up(solver, options)
        ordering.warm_up(task.graph.weights)
        with threadpool_limits(task.threads):
            found = attempt(solver, task.graph.weights, options, judge_anew=True)
        if found.certificate is None or found.certificate.proof != "cholesky":
            return replace(found, status=Status.FAILED, message=found.message or "the bound is not proved")
        return found


def our_solver(name: str) -> InProcess:
    """Its version is a checksum of the code that can affect its time."""
    package = Path(bmsdp.__file__).parent
    folders = ("kernels", "linalg", "manifolds", "certificate", "judge", "solvers")
    return InProcess(name, checksum(*(package / folder for folder in folders)), name, reseed=True)


def find_pymanopt() -> InProcess | None:
    """None if it is not installed."""
    try:
        version = metadata.version("pymanopt")
    except metadata.PackageNotFoundError:
        return None
    plugin = Path(__file__).with_name("pymanopt_solver.py")
    return InProcess("pymanopt", version, f"{plugin}:solve", reseed=False)
