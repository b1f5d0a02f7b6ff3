"""One call of a solver, and the judge's word on its point. Whatever goes wrong becomes a status."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.plugins import UserFunction
from bmsdp.sdp.solvers.protocol import Options, Solver, Status
from bmsdp.system.clock import stopwatch
from bmsdp.system.machine import gigabytes, memory_limit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from bmsdp.sdp.judge.judge import Certificate
    from bmsdp.sdp.solvers.trace import Tracer

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attempt:
    """`seconds` are the solver's own. There is no certificate if it was skipped or gave no usable point."""

    status: Status
    message: str = ""
    seconds: float | None = None
    iterations: int | None = None
    certificate: Certificate | None = None
    certify_seconds: float | None = None
    info: dict[str, Any] = field(default_factory=dict)


def refusal(estimate: int, options: Options) -> Attempt | None:
    """For a solver that needs this many bytes and plainly cannot fit; None for one that may."""
    if estimate <= (limit := memory_limit(options.memory_bytes)):
        return None
    message = f"needs at least {gigabytes(estimate)}, and the memory limit is {gigabytes(limit)}"
    return Attempt(Status.SKIPPED, message)


def warm_up(solver: Solver, options: Options) -> None:
    """Import and compile all that the solver and the judge will use."""
    from bmsdp.sdp.judge import judge

    judge.warm_up()
    solver.warm_up(options)


def certify(C: csr_array, point: object, options: Options) -> Certificate:
    """The judge, under these options."""
    from bmsdp.sdp.judge.judge import judge

    return judge(
        C,
        point,
        seed=options.seed,
        memory_bytes=options.memory_bytes,
        proof=options.proof,
        deadline=options.proof_deadline,
        threads=options.threads,
    )


def attempt(
    solver: Solver,
    C: csr_array,
    options: Options,
    *,
    judge_anew: bool = False,
    on_solved: Callable[[Attempt], object] = lambda _: None,
    tracer: Tracer | None = None,
) -> Attempt:
    """Run a solver. `on_solved` is called just before the judge starts.

    A certificate that comes with the point spares a second proof, unless all are to be judged alike.
    """
    given = solver.set_up(C, options) if isinstance(solver, UserFunction) else C
    if tracer is not None:
        options = replace(options, hand_over=tracer)
    started = stopwatch.read() if tracer is None else tracer.start()
    try:
        solution = solver.solve(given, options)
    except (Exception, SystemExit) as error:
        return ended_by(error, "the solver", Attempt(Status.FAILED, seconds=stopwatch.read() - started))
    seconds = stopwatch.read() - started
    solved = Attempt(solution.status, solution.message, seconds, solution.iterations, info=solution.info)
    if judge_anew:
        solution = replace(solution, certificate=None)
    on_solved(solved)
    started = stopwatch.read()
    try:
        certificate = solution.certificate or certify(C, solution.point, options)
    except InputError as error:
        message = f"the judge refused the solver's answer: {error}; {solved.message}".removesuffix("; ")
        return replace(solved, status=Status.FAILED, message=message)
    except Exception as error:
        return ended_by(error, "the judge", solved)
    return replace(solved, certificate=certificate, certify_seconds=stopwatch.read() - started)


def ended_by(error: BaseException, who: str, so_far: Attempt) -> Attempt:
    """`so_far` with the status and the message that this exception calls for."""
    if isinstance(error, MemoryError):
        message = f"{who} ran out of memory: {error}".removesuffix(": ")
        return replace(so_far, status=Status.MEMORY_LIMIT, message=message)
    _log.info("%s raised an exception", who, exc_info=error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    what = f"{type(error).__name__}: {error}".removesuffix(": ")
    message = f"{who} raised {what} ({Path(place.filename).name}, line {place.lineno})"
    return replace(so_far, status=Status.FAILED, message=message)
