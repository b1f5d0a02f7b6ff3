"""The one call of a solver, and the judge's word on its answer. Whatever goes wrong becomes a status."""

from __future__ import annotations

import logging
import os
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.protocol import Failure, Options, Solution, Solver, Status, no_answer
from bmsdp.system.clock import stopwatch
from bmsdp.system.machine import gigabytes, memory_limit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from bmsdp.sdp.judge.judge import Certificate
    from bmsdp.sdp.solvers.trace import Tracer


def refusal(estimate: int, options: Options) -> Solution | None:
    """For a solver that needs this many bytes and plainly cannot fit; None for one that may."""
    if estimate <= (limit := memory_limit(options.memory_bytes)):
        return None
    message = f"needs at least {gigabytes(estimate)}, and the memory limit is {gigabytes(limit)}"
    return no_answer(Status.SKIPPED, message)


def warm_up(solver: Solver, options: Options) -> None:
    """Import and compile all that the solver and the judge will use."""
    from bmsdp.sdp.judge import judge

    judge.warm_up()
    solver.warm_up(options)


def certify(C: csr_array, point: object, options: Options, mu: object = None) -> Certificate:
    """The judge, under these options."""
    from bmsdp.sdp.judge.judge import judge

    return judge(C, point, mu=mu, **_for_judge(options))


def _for_judge(options: Options) -> dict[str, Any]:
    names = "seed", "memory_bytes", "proof", "threads"
    return {name: getattr(options, name) for name in names} | {"deadline": options.proof_deadline}


def attempt(solver: Solver, C: csr_array, options: Options) -> Solution:
    """Run a solver in this process, and judge its answer."""
    return judged(called(solver, C, options), C, options)


def called(solver: Solver, C: csr_array, options: Options, tracer: Tracer | None = None) -> Solution:
    """The timed call."""
    given = solver.set_up(C, options) if hasattr(solver, "set_up") else C
    options = replace(options, hand_over=tracer) if tracer else options
    return timed(lambda: solver.solve(given, options), "the solver", tracer)


def timed(call: Callable[[], Solution], who: str, tracer: Tracer | None = None) -> Solution:
    """For a solver or a heuristic. A program's own figures take the place of ours."""
    cpu_before = _cpu_time()
    started = stopwatch.read() if tracer is None else tracer.start()

    def with_times(solution: Solution) -> Solution:
        seconds = stopwatch.read() - started
        judging = tracer.cpu_seconds if tracer else 0
        return replace(solution, seconds=seconds, cpu_seconds=_cpu_time() - cpu_before - judging)

    try:
        solution = call()
    except (Exception, SystemExit) as error:
        return _ended_by(error, who, with_times(no_answer(Status.FAILED)))
    return with_times(solution) if solution.seconds is None else solution


def judged(solution: Solution, C: csr_array, options: Options) -> Solution:
    """The judge's word replaces the answer. A certificate that comes with it spares a second proof."""
    from bmsdp.sdp.judge.judge import judge_dual

    if not solution.has_answer:
        return solution
    solved = replace(solution, point=None, mu=None, has_answer=False)
    started = stopwatch.read()
    try:
        if solution.point is None and solution.mu is not None:
            solved = replace(solved, dual=judge_dual(C, solution.mu, **_for_judge(options)))
        elif solution.certificate is None:
            solved = replace(solved, certificate=certify(C, solution.point, options, solution.mu))
    except InputError as error:
        message = f"the judge refused the solver's answer: {error}; {solved.message}".removesuffix("; ")
        return replace(solved, status=Status.FAILED, message=message)
    except Exception as error:
        return _ended_by(error, "the judge", solved)
    return replace(solved, certify_seconds=stopwatch.read() - started)


def _cpu_time() -> float:
    """The processor time of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _ended_by(error: BaseException, who: str, so_far: Solution) -> Solution:
    """`so_far` with the status and the message that this exception calls for."""
    if isinstance(error, MemoryError):
        message = f"{who} ran out of memory: {error}".removesuffix(": ")
        return replace(so_far, status=Status.MEMORY_LIMIT, message=message)
    if isinstance(error, Failure):
        return replace(so_far, status=Status.FAILED, message=str(error))
    # A record has one line on an exception; whoever wrote the solver wants the rest.
    logging.getLogger(__name__).warning("%s raised an exception", who, exc_info=error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    what = f"{type(error).__name__}: {error}".removesuffix(": ")
    message = f"{who} raised {what} ({Path(place.filename).name}, line {place.lineno})"
    return replace(so_far, status=Status.FAILED, message=message)
