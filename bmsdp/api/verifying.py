"""`verify`: proving a certificate's claim again, with no solver."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bmsdp.arguments import memory_bytes
from bmsdp.certificate import file
from bmsdp.certificate.file import Verified
from bmsdp.certificate.proved import Rejected, TooMuchWork
from bmsdp.errors import InputError
from bmsdp.io.load import load
from bmsdp.problems.graph import Graph


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict:
    """What `bmsdp verify --json` prints. It is true only if `verified`; otherwise `message` says why not.

    `bound` is the SDP's, of a plain solve. `decimal` says that the input's numbers were read as decimals.
    """

    verified: bool
    message: str
    graph: str
    graph_sha256: str
    problem: str
    format: int | None = None
    upper_bound: float | None = None
    bound: float | None = None
    cut: float | None = None
    optimal: bool = False
    infeasible: bool = False
    objective: float | None = None
    objective_bound: float | None = None
    inequalities: int | None = None
    leaves: int | None = None
    reductions: int | None = None
    eliminations: int | None = None
    enumerations: int | None = None
    decimal: bool | None = None

    def __bool__(self) -> bool:
        return self.verified

    def __repr__(self) -> str:
        shown = ("objective", "objective_bound", "optimal") if self.verified else ("message",)
        return f"Verdict({', '.join(f'{name}={getattr(self, name)!r}' for name in ('verified', *shown))})"


def check_file(
    graph: Graph, path: Path, memory_limit: float | None, threads: int = 1
) -> tuple[Verdict, Verified | None]:
    """The verdict on a file, and what the checker has proved if it is "verified"."""
    about: dict[str, Any] = {"graph": graph.name, "graph_sha256": graph.sha256, "problem": graph.problem.kind}
    try:
        found = file.verify(graph, path, memory_bytes(memory_limit), threads)
    except Rejected as error:
        message = f"rejected: {error}"
    except MemoryError as error:
        message = f"not checked, for lack of memory: {error}"
    except TooMuchWork as error:
        message = f"not checked, as it would take too long: {error}"
    else:
        verdict = Verdict(
            verified=True,
            message="verified",
            **about,
            format=found.format,
            upper_bound=found.upper_bound,
            bound=found.sdp_bound,
            cut=found.cut,
            optimal=found.optimal,
            infeasible=found.infeasible,
            objective=found.objective,
            objective_bound=found.objective_bound,
            inequalities=found.size["inequalities"],
            leaves=found.size["leaves"],
            reductions=found.size["reductions"],
            eliminations=found.size["eliminations"],
            enumerations=found.size["enumerations"],
            decimal=found.instance.decimal,
        )
        return verdict, found
    return Verdict(verified=False, message=message, **about), None


def verify(input: object, path: str | os.PathLike[str], *, memory_limit: float | None = None) -> Verdict:
    """Check the certificate at `path` against `input`, which is anything that `load` takes.

    `memory_limit` is in GB. Raises ValueError if either cannot be read; a false proof gives a false
    `Verdict`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a certificate file, not {path!r}")
    return check_file(load(input), Path(path), memory_limit)[0]
