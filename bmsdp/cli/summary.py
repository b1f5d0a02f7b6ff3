"""The lines that `bmsdp solve` prints."""

import numpy as np

from bmsdp.benchmark.report.numbers import (
    counted,
    format_duration,
    format_seconds,
    format_setting,
    round_down,
    round_up,
)
from bmsdp.cli import findings
from bmsdp.cli.findings import Line
from bmsdp.pipeline.outcome import Outcome, StopReason
from bmsdp.pipeline.solve import Solve
from bmsdp.pipeline.tracking import Progress
from bmsdp.problems.graph import Graph
from bmsdp.problems.gset.catalogue import best_known_cut

_YEAR = 365 * 24 * 3600
_ENDINGS = {
    StopReason.INTERRUPTED: " (interrupted)",
    StopReason.BUDGET: " (the budget ran out)",
    StopReason.MEMORY_LIMIT: " (going on would need more memory)",
}


def solver_line(solve: Solve) -> Line:
    """How the relaxation's solver ended."""
    run = solve.relaxation
    text = f"{solve.solver.source.name}: {run.status.replace('_', ' ')}"
    if run.seconds is not None:
        text += f" after {format_seconds(run.seconds)} s"
    if run.certificate is not None:
        text += f", rank {run.certificate.rank}"
    return "Solver", text + (f"; {run.message}" if run.message else "")


def outcome_lines(solve: Solve, outcome: Outcome, cut_path: str | None) -> list[Line]:
    """The cut, the bound, the distance between them, the relaxation's own interval, and the time."""
    graph, request = solve.graph, solve.request
    is_graph = graph.problem.kind == "maxcut"
    remark = f"hyperplane rounding alone: {format_setting(outcome.rounded_cut)}" if is_graph else ""
    if outcome.sides is None and not outcome.infeasible:
        remark = "one may still exist"
    lines = [
        *findings.reading_lines(outcome.instance),
        findings.found_line(graph, outcome.objective, remark),
        findings.bound_line(outcome.instance, outcome, outcome.failure_probability),
    ]
    if outcome.sides is not None:
        is_within = outcome.stop_reason is StopReason.WITHIN_TOLERANCE and request.goes_beyond_sdp
        lines.append(findings.distance_line(graph, outcome, request.options.tol if is_within else None))
    if is_graph and outcome.cut is not None and (known := best_known_cut(graph.sha256)) is not None:
        lines.append(("Best known cut", f"{known} ({_against_best_known(outcome.cut, known)})"))
    if not graph.problem.constraints:  # The plain relaxation knows nothing of them.
        lines += _relaxation_lines(graph, outcome)
    if request.goes_beyond_sdp or graph.problem.constraints:
        tree = counted(outcome.branch_nodes, "branch node") if request.exact else ""
        lines.append(findings.evidence_line(outcome.size, tree))
    ending = " (interrupted)" if solve.budget.was_interrupted else _ENDINGS.get(outcome.stop_reason, "")
    lines.append(("Time", f"{format_seconds(solve.seconds)} s{ending}"))
    if outcome.sides is not None:
        place = "standard output" if cut_path == "-" else cut_path
        text = "add --cut FILE to write it" if cut_path is None else f"written to {place}"
        lines.append(("Partition" if is_graph else "Assignment", text))
    return lines + _optima_lines(graph, outcome)


def progress_line(graph: Graph, step: Progress) -> str:
    """What is known while the solve runs."""
    facts = [step.phase]
    if step.nodes:
        facts.append(f"nodes {step.nodes}, open {step.open_nodes}")
    facts.append(f"{findings.quantity(graph)} {'-' if step.value is None else format(step.value, '.10g')}")
    facts.append(f"bound {'-' if step.bound is None else findings.outward(graph, step.bound, 10)}")
    if step.gap is not None:
        facts.append(f"gap {round_up(100 * step.gap, 3)}%")
    if step.seconds_left and step.phase == "branching":
        left = "over a year" if step.seconds_left > _YEAR else format_duration(step.seconds_left)
        facts.append(f"estimated {left} left")
    return "  ".join(facts)


def _relaxation_lines(graph: Graph, outcome: Outcome) -> list[Line]:
    certificate = outcome.certificate
    doubt = "" if certificate.failure_probability is None else "; the bound is probabilistic"
    gap = f"relative gap {round_up(certificate.gap, 2)}{doubt}"
    if graph.problem.kind != "maxcut":
        bound = findings.outward(graph, outcome.instance.sdp_objective_bound(certificate.bound))
        return [("SDP bound", f"{bound} ({gap})")]
    lines = [("SDP optimum", f"{_interval(certificate.primal, certificate.bound)} ({gap})")]
    if graph.objective:
        lower = findings.file_objective(graph.objective, certificate.primal, -1)
        upper = findings.file_objective(graph.objective, certificate.bound, 1)
        remark = f"the SDP optimum as the file defines it{doubt}"
        lines.append(("File's objective", f"{_interval(lower, upper)} ({remark})"))
    return lines


def _optima_lines(graph: Graph, outcome: Outcome) -> list[Line]:
    if outcome.optima is None or outcome.infeasible:
        return []
    if not outcome.optima:
        return [("Optima", "none is listed, as none is proved optimal")]
    others = "there is no other, which `verify` does not check" if outcome.all_optima else "there are more"
    if outcome.stop_reason is not StopReason.OPTIMAL:
        others = "there may be more"
    order = "nodes in order; mirrors count once" if graph.problem.kind == "maxcut" else "variables in order"
    no, yes = np.frombuffer(b"01" if graph.problem.kind == "qubo" else b"-+", np.uint8)
    strings = (
        np.where(graph.problem.values(sides) > 0, yes, no).tobytes().decode() for sides in outcome.optima
    )
    return [("Optima", f"{len(outcome.optima):,} ({others}; {order})"), *(("", text) for text in strings)]


def _interval(lower: float, upper: float) -> str:
    return f"between {round_down(lower)} and {round_up(upper)}"


def _against_best_known(cut: float, known: int) -> str:
    if cut > known:
        return f"the cut found beats it by {cut - known:.0f}: keep it with --cut FILE, and tell others"
    return "the cut found equals it" if cut == known else f"the cut found is {known - cut:.0f} short of it"
