"""One run, on both sides of its worker's socket. Whatever becomes of it is turned into its record."""

from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from bmsdp.benchmark import heuristics
from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import CutRecord, Record, Run
from bmsdp.benchmark.records.redact import redact
from bmsdp.benchmark.tally import Tally
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers.attempt import called, judged
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.solvers.supervisor import Ended, Supervisor
from bmsdp.sdp.solvers.trace import Tracer
from bmsdp.sdp.solvers.worker import News, Session
from bmsdp.system.machine import MB, gigabytes, memory_limit
from bmsdp.system.memory import PeakMemory, release_free_memory

# After these, the state of a worker is not to be trusted.
_MISHAPS = (Status.FAILED, Status.MEMORY_LIMIT)


def run(supervisor: Supervisor, task: Task) -> Run:
    """What the worker hands over on the way counts however the run ends."""
    limit = memory_limit(task.options.memory_bytes)
    options = replace(task.options, memory_bytes=limit)
    record = unjudged = task.blank_record()
    tally = Tally(task.graph, task.target) if isinstance(record, CutRecord) else None
    trace: list[list[float]] = []

    def hear(news: News, value: Any) -> None:
        nonlocal unjudged
        if news is News.JUDGING:
            unjudged = value or unjudged
        elif news is News.SOLVING and value is not None:
            trace.append(value)
        elif news is News.ANSWER and tally and tally.seconds_to_optimum() is None:
            tally.add(*value)
            if tally.seconds_to_optimum() is not None:
                supervisor.stop()

    try:
        record = supervisor.call(partial(_in_worker, task.graph, options, record), options, hear)
    except Ended as ended:
        seconds = unjudged.seconds or ended.seconds
        record = replace(unjudged, status=ended.status, message=redact(str(ended)), seconds=seconds)
    peak = max(record.peak_memory_mb or 0, round(supervisor.peak / MB, 1))
    if record.status in _MISHAPS:
        supervisor.close()
    elif (record.peak_memory_mb or 0) * MB > limit:  # The worker's own mark shows a peak between two looks.
        message = f"the run went over the memory limit of {gigabytes(limit)}"
        record = replace(unjudged, status=Status.MEMORY_LIMIT, message=message, seconds=record.seconds)
    record = replace(record, peak_memory_mb=peak)
    if isinstance(record, Record) and record.trace is not None:
        if record.proof == (options.proof or Proof.CHOLESKY) and None not in (record.seconds, record.gap):
            trace.append([record.seconds or 0.0, record.gap or 0.0])
        return replace(record, trace=trace)
    if tally and (seconds := tally.seconds_to_optimum()) is not None:
        record = replace(
            record, status=Status.FINISHED, message="it reached the proved optimum", seconds=seconds
        )
    return replace(record, **tally.fields()) if tally else record


def _in_worker(graph: Graph, options: Options, blank: Run, session: Session) -> Run:
    with threadpool_limits(options.threads):
        peak = PeakMemory()
        if isinstance(blank, Record):
            found = _solved(graph, options, blank, session)
        else:
            send = partial(session.tell, News.ANSWER)
            stoppable = partial(session.stoppable, by_exception=True)
            found = heuristics.attempt(session.method, graph, options, send, stoppable)
    record = replace(blank.after(found), peak_memory_mb=round(peak.bytes() / MB, 1))
    del found
    release_free_memory()
    return record


def _solved(graph: Graph, options: Options, blank: Record, session: Session) -> Solution:
    """The point is judged anew, whatever proof it brings, so that all solvers are treated alike."""
    tracer = None
    if blank.trace is not None:
        on_pause = partial(session.tell, News.JUDGING)
        tracer = Tracer(graph.weights, options, on_pause, partial(session.tell, News.SOLVING))
    session.tell(News.SOLVING)
    solution = replace(called(session.method, graph.weights, options, tracer), certificate=None)
    session.tell(News.JUDGING, blank.after(solution))
    return judged(solution, graph.weights, options)
