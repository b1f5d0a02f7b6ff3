"""The lines that `bmsdp solve` prints."""

import numpy as np

from bmsdp.benchmark.report.numbers import counted, format_seconds, format_setting, round_down, round_up
from bmsdp.cli import console, findings
from bmsdp.cli.findings import Line
from bmsdp.pipeline.outcome import Outcome, StopReason
from bmsdp.pipeline.solve import Solve
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Status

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
    lines += findings.best_known_lines(graph, outcome.cut)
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


def warn_of_weakness(solve: Solve, outcome: Outcome) -> None:
    if solve.relaxation.status != Status.CONVERGED and not (outcome.optimal or outcome.infeasible):
        holds = "holds" if outcome.certificate.failure_probability is None else "very probably holds"
        console.warn(
            f"{solve.solver.source.name} did not converge. The bound {holds}, but is looser than it could be."
        )
    if outcome.failure_probability is not None:
        cause = (
            f"the Cholesky factor does not fit in the memory{' or the time' if solve.request.budget else ''}"
        )
        if solve.request.options.proof == "lanczos":
            cause = "--proof is lanczos"
        console.warn(f"{cause}, so the bound is probabilistic and not a proof.")


def file_interval(graph: Graph, outcome: Outcome) -> dict[str, float] | None:
    """The SDP's optimum in the objective of an SDPA file."""
    if graph.objective is None:
        return None
    return {
        "lower": findings.file_objective(graph.objective, outcome.certificate.primal, -1),
        "upper": findings.file_objective(graph.objective, outcome.certificate.bound, 1),
    }


def _relaxation_lines(graph: Graph, outcome: Outcome) -> list[Line]:
    certificate = outcome.certificate
    doubt = "" if certificate.failure_probability is None else "; the bound is probabilistic"
    gap = f"relative gap {round_up(certificate.gap, 2)}{doubt}"
    if graph.problem.kind != "maxcut":
        bound = findings.outward(graph, outcome.instance.sdp_objective_bound(certificate.bound))
        return [("SDP bound", f"{bound} ({gap})")]
    lines = [("SDP optimum", f"{_interval(certificate.primal, certificate.bound)} ({gap})")]
    if ends := file_interval(graph, outcome):
        remark = f"the SDP optimum as the file defines it{doubt}"
        lines.append(("File's objective", f"{_interval(**ends)} ({remark})"))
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
