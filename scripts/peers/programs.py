"""Peers that are programs: how each is called, where it reports its time, and how its point is read."""

import math
import os
import re
import shutil
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from bmsdp.benchmark.workers.process import THREAD_VARIABLES
from bmsdp.io.formats.writers import write_graph
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.solvers.attempt import Attempt
from bmsdp.sdp.solvers.protocol import Status

from ..journal import checksum
from .trial import Task

# The files in a peer's folder. Mixing names its solution after its input in this way.
PROBLEM = "problem"
SOLUTION = "problem.sol"
# How often a running peer is looked at, which is the resolution of a time that we take for it.
_POLL_SECONDS = 0.005


def environment(threads: int) -> dict[str, str]:
    """A peer's threads, and the OpenBLAS kernels that ours chose.

    An OpenBLAS that is older than the processor would fall back to SSE3, and be several times slower.
    """
    chosen = [each.get("architecture") for each in threadpool_info() if each["internal_api"] == "openblas"]
    kernels = {"OPENBLAS_CORETYPE": chosen[0]} if chosen and chosen[0] else {}
    limits = dict.fromkeys(THREAD_VARIABLES, str(threads))
    return kernels | os.environ | limits


class Program(ABC):
    """A peer that runs in a folder of its own on the file PROBLEM, and may write SOLUTION."""

    name: str
    commands: tuple[str, ...]
    format = "sdpa"
    keeps_own_limit = False
    # Its own reading of the time, in its output. Without one, the clock runs until SOLUTION is opened.
    time_pattern: str | None = None

    def __init__(self, path: str) -> None:
        self._path = os.path.abspath(path)
        self.version = checksum(Path(path))

    @classmethod
    def find(cls, folders: list[str]) -> "Program | None":
        """The program from one of `folders`, else from PATH."""
        search = os.pathsep.join([*folders, os.environ.get("PATH", "")])
        paths = (shutil.which(command, path=search) for command in cls.commands)
        return next((cls(path) for path in paths if path), None)

    @abstractmethod
    def prepare(self, task: Task, folder: Path) -> list[str]:
        """Write any file of parameters, and return the arguments."""

    def point(self, folder: Path, nodes: int) -> np.ndarray | None:
        """The factor or matrix that it wrote; None for a peer that writes none."""
        return None

    def report(self, folder: Path) -> str:
        """The text in which `time_pattern` is sought."""
        return (folder / "output").read_text(errors="replace")

    def run(self, task: Task) -> Attempt:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_graph(task.graph, folder / PROBLEM, self.format)
            try:
                return self._judged(task, folder)
            except (OSError, ValueError) as error:
                return Attempt(Status.FAILED, str(error))

    def _judged(self, task: Task, folder: Path) -> Attempt:
        seconds = self._execute(task, folder)
        if seconds is None:
            return Attempt(Status.TIME_LIMIT, seconds=task.cap)
        report = self.report(folder)
        if self.time_pattern:
            if not (readings := re.findall(self.time_pattern, report)):
                raise ValueError(f"it reported no time; its last words were {report[-100:]!r}")
            seconds = float(readings[-1])
        if self.keeps_own_limit and (seconds >= task.cap or "Time limit reached" in report):
            return Attempt(Status.TIME_LIMIT, seconds=seconds)
        point = self.point(folder, task.graph.nodes)
        certificate = None if point is None else judge(task.graph.weights, point)
        return Attempt(Status.CONVERGED, seconds=seconds, certificate=certificate)

    def _execute(self, task: Task, folder: Path) -> float | None:
        """Seconds until it ended or began to write its point; None if it had to be stopped first."""
        reading = 0.1 + 1e-5 * (task.graph.nodes + task.graph.edges)
        patience = reading + (2 * task.cap + 10 if self.keeps_own_limit else task.cap)
        command = [self._path, *self.prepare(task, folder)]
        with (
            (folder / "output").open("wb") as output,
            subprocess.Popen(
                command, cwd=folder, env=environment(task.threads), stdout=output, stderr=output
            ) as process,
        ):
            started = time.perf_counter()
            try:
                while process.poll() is None and not (folder / SOLUTION).exists():
                    if time.perf_counter() - started > patience:
                        return None
                    time.sleep(_POLL_SECONDS)
                seconds = time.perf_counter() - started
                if process.wait() < 0:
                    raise ValueError(f"it crashed with signal {-process.returncode}")
                return seconds
            finally:
                process.kill()


class LoRADS(Program):
    """With its authors' settings for the Gset. Its time leaves out reading and preprocessing."""

    name = "LoRADS"
    commands = ("lorads", "LoRADS", "LoRADS_v_2_0_1-alpha")
    keeps_own_limit = True
    time_pattern = r"\nall_time: (\S+)"

    def prepare(self, task: Task, folder: Path) -> list[str]:
        tuned = ["--phase1Tol", "1e-2", "--heuristicFactor", "10"]
        return [PROBLEM, *tuned, "--phase2Tol", str(task.setting.tol), "--timeSecLimit", str(task.cap)]


class Mixing(Program):
    """Its tolerance bounds the gain of one sweep."""

    name = "Mixing"
    commands = ("mixing",)
    format = "gset"
    time_pattern = r"\niter +\d+ time (\S+)"

    def prepare(self, task: Task, folder: Path) -> list[str]:
        setting = task.setting
        return ["-s", "maxcut", "-t", "max", "-k", str(setting.rank), "-e", str(setting.tol), PROBLEM]

    def point(self, folder: Path, nodes: int) -> np.ndarray:
        return np.loadtxt(folder / SOLUTION, ndmin=2)


class SDPLR(Program):
    """Its tolerance is on feasibility. It reports processor time, in hundredths of a second."""

    name = "SDPLR"
    commands = ("sdplr",)
    keeps_own_limit = True
    time_pattern = r"special totaltime (\S+)"

    def prepare(self, task: Task, folder: Path) -> list[str]:
        limits = f"Feasibility tolerance : {task.setting.tol:.3e}\nTime limit : {math.ceil(task.cap)}\n"
        (folder / "parameters").write_text(limits)
        return [PROBLEM, "parameters", "no-start", SOLUTION]

    def report(self, folder: Path) -> str:
        return (folder / SOLUTION).read_text()

    def point(self, folder: Path, nodes: int) -> np.ndarray:
        """The factor follows its heading, column by column."""
        numbers = (
            self.report(folder).partition("primal variable")[2].partition("\n")[2].partition("special")[0]
        )
        return np.array(numbers.split(), float).reshape(-1, nodes).T


class _WritesSdpaSolution(Program):
    def point(self, folder: Path, nodes: int) -> np.ndarray:
        """After the line of y come lines `matrix block row column value`; matrix 2 is a triangle of X."""
        entries = np.loadtxt(folder / SOLUTION, skiprows=1, ndmin=2)
        _, _, rows, columns, values = entries[entries[:, 0] == 2].T
        i, j = rows.astype(int) - 1, columns.astype(int) - 1
        X = np.zeros((nodes, nodes))
        X[i, j] = X[j, i] = values
        return X


class CSDP(_WritesSdpaSolution):
    """In its fast mode. It reports no time."""

    name = "CSDP"
    commands = ("csdp",)

    def prepare(self, task: Task, folder: Path) -> list[str]:
        tolerances = "".join(f"{key}={task.setting.tol:.3e}\n" for key in ("axtol", "atytol", "objtol"))
        (folder / "param.csdp").write_text(tolerances + "fastmode=1\n")
        return [PROBLEM, SOLUTION]


class DSDP(_WritesSdpaSolution):
    """Its time leaves out forming X."""

    name = "DSDP"
    commands = ("dsdp5",)
    time_pattern = r"DSDP Solve +\d+ +(\S+)"

    def prepare(self, task: Task, folder: Path) -> list[str]:
        return [PROBLEM, "-gaptol", str(task.setting.tol), "-dlogsummary", "1", "-save", SOLUTION]


class DSDPMaxCut(Program):
    """DSDP's driver for Max-Cut, which writes no point. It does not always report a time."""

    name = "DSDP-maxcut"
    commands = ("maxcut",)
    format = "gset"

    def prepare(self, task: Task, folder: Path) -> list[str]:
        return [PROBLEM, "-gaptol", str(task.setting.tol)]


PROGRAMS = (LoRADS, Mixing, SDPLR, DSDPMaxCut, DSDP, CSDP)
