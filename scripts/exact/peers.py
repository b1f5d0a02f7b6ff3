"""Other exact solvers. Each gets an instance's Max-Cut graph as a file in Gset format, and one core."""

import os
import re
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

import psutil

from bmsdp.errors import InputError
from bmsdp.io.formats.writers import write_graph
from bmsdp.problems.graph import Graph

from ..commands import run_bmsdp
from ..journal import Entry, checksum
from ..peers.programs import environment

# How often a peer's processor time is read.
_POLL_SECONDS = 0.05
# A peer may take this much longer than its budget to start and to read its file.
_START_SECONDS = 1.0
# The resolution of the peers' clocks. No time is taken to be shorter.
_LEAST_SECONDS = 0.001


class Peer(ABC):
    """`path` is a program or a checkout, and `source` is its checksum."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path} does not exist")
        self.path = path.absolute()
        self.source = checksum(path / "bmsdp" if path.is_dir() else path)

    def run(self, graph: Graph, budget: float) -> Entry:
        """`seconds` and `solved`, and the maximum `cut` if it is solved."""
        with tempfile.TemporaryDirectory() as name:
            write_graph(graph, Path(name, "graph"), "gset")
            found = self.solve(Path(name, "graph"), budget)
        if found is None or found[1] > budget:
            return {"seconds": budget, "solved": False}
        cut, seconds = found
        return {"seconds": round(max(seconds, _LEAST_SECONDS), 4), "solved": True, "cut": cut}

    @abstractmethod
    def solve(self, file: Path, budget: float) -> tuple[float, float] | None:
        """The maximum cut and the seconds that it took, or None if it was not proved."""


class EarlierCheckout(Peer):
    """It is timed as this checkout is, and writes a certificate in the format that every release has."""

    def solve(self, file: Path, budget: float) -> tuple[float, float] | None:
        options = ["--exact", "--budget", budget, "--certificate", file.with_name("proof.json.gz")]
        found = run_bmsdp("solve", file, *options, checkout=self.path)
        return (found["cut"], found["total_seconds"]) if found["optimal"] else None


class SMS(Peer):
    """With its default settings. Its time is by its own clock: presolve and search, without reading."""

    def solve(self, file: Path, budget: float) -> tuple[float, float] | None:
        report, _ = _execute([str(self.path), file.name, "mc"], file.parent, budget + _START_SECONDS)
        if report is None or _last(r'"optimality proven": (\w+)', report) != "true":
            return None
        presolve = float(_last(r'"total runtime \[s\]": ([^,\s]+)', report))
        search = float(_last(r'"runtime \[s\]": ([^,\s]+)', report))
        return float(_last(r'"best solution value": ([^,\s]+)', report)), presolve + search


class BiqBin(Peer):
    """Its parameters are in PROGRAM.params. Its time is the processor's, less that for a triangle."""

    launcher: tuple[str, ...] = ()

    def solve(self, file: Path, budget: float) -> tuple[float, float] | None:
        def execute(name: str, cap: float) -> tuple[str | None, float]:
            return _execute([*self.launcher, str(self.path), name, f"{self.path}.params"], file.parent, cap)

        file.with_name("triangle").write_text("3 3\n1 2 1\n2 3 1\n1 3 1\n")
        _, idle = execute("triangle", 10)
        report, seconds = execute(file.name, budget + idle)
        return None if report is None else (float(_last(r"Maximum value = (\S+)", report)), seconds - idle)


class MADAM(BiqBin):
    """It needs a master and two workers, which share the core."""

    launcher = (
        *("mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", "3"),
        *("--mca", "mpi_yield_when_idle", "1", "--mca", "pml", "ob1"),
        *("--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"),
    )


PEERS: dict[str, type[Peer]] = {"SMS": SMS, "BiqBin": BiqBin, "MADAM": MADAM, "earlier": EarlierCheckout}


def _last(pattern: str, report: str) -> str:
    if not (found := re.findall(pattern, report)):
        raise InputError(f"a peer gave no result; its last words were {report[-200:]!r}")
    return str(found[-1])


def _execute(command: list[str], folder: Path, cap: float) -> tuple[str | None, float]:
    """What a program prints, and its processor time. It prints None if it has to be stopped at the cap."""
    before = _children_seconds()
    with (
        (folder / "output").open("wb") as output,
        psutil.Popen(command, cwd=folder, env=environment(1), stdout=output, stderr=output) as process,
    ):
        try:
            while process.poll() is None:
                if _processor_seconds(process) > cap:
                    return None, cap
                time.sleep(_POLL_SECONDS)
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
    return (folder / "output").read_text(errors="replace"), _children_seconds() - before


def _children_seconds() -> float:
    """The processor time of the child processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def _processor_seconds(process: psutil.Process) -> float:
    """The processor time of a running process and its descendants."""
    seconds = 0.0
    with suppress(psutil.NoSuchProcess):
        for each in (process, *process.children(recursive=True)):
            times = each.cpu_times()
            seconds += times.user + times.system + times.children_user + times.children_system
    return seconds
