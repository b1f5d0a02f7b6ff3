"""What `solve` and `verify` say in the input's own terms. Bounds are rounded outward."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from bmsdp.graphs.gset.catalogue import best_known_cut, gset_name
from bmsdp.report.numbers import counted, format_seconds, format_setting, round_down, round_up
from bmsdp.report.text import plain

if TYPE_CHECKING:
    from bmsdp.graphs.graph import Graph, Objective
    from bmsdp.pipeline.solve import Outcome, Solve

Line = tuple[str, str]


def render(lines: list[Line]) -> str:
    """Labels on the left, in one column."""
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {plain(text)}" for label, text in lines)


def input_lines(graph: Graph) -> list[Line]:
    """A graph's name and size, and its name in the Gset; or a model's, and its convention."""
    problem = graph.problem
    if problem.kind != "maxcut":
        size = f"{graph.name}: {counted(len(problem.labels), 'variable')}"
        return [
            ("QUBO" if problem.kind == "qubo" else "Ising model", size),
            ("Convention", problem.convention),
        ]
    known = gset_name(graph.sha256)
    alias = f" (the Gset's {known})" if known and known != graph.name else ""
    return [("Graph", f"{graph.name}{alias}: {counted(graph.nodes, 'node')}, {counted(graph.edges, 'edge')}")]


def solver_line(solve: Solve) -> Line:
    """How the relaxation's solver ended."""
    run = solve.relaxation
    text = f"{solve.source.name}: {run.status.replace('_', ' ')}"
    if run.seconds is not None:
        text += f" after {format_seconds(run.seconds)} s"
    if run.certificate is not None:
        text += f", rank {run.certificate.rank}"
    return "Solver", text + (f"; {run.message}" if run.message else "")


def quantity(graph: Graph) -> str:
    """What is optimised."""
    return {"maxcut": "cut", "qubo": "objective", "ising": "energy"}[graph.problem.kind]


def found_line(graph: Graph, objective: float, remark: str = "") -> Line:
    """The best solution's value."""
    return f"{quantity(graph).capitalize()} found", format_setting(objective) + f" ({remark})" * bool(remark)


def outward(graph: Graph, upper_bound: float, digits: int = 12) -> str:
    """The bound on the input's objective that follows from one on the cuts."""
    bound = graph.problem.objective_bound(upper_bound)
    if bound.is_integer() and abs(bound) < 1e16:
        return str(int(bound))
    return (round_up if graph.problem.maximise else round_down)(bound, digits)


def _doubt(failure_probability: float) -> str:
    return f"probabilistic, from Lanczos: wrong with probability at most {round_up(failure_probability, 2)}"


def bound_line(
    graph: Graph, upper_bound: float, divisor: float, failure_probability: float | None = None
) -> Line:
    """The bound on every solution. Only one with no chance of failure is called proved."""
    label, better = ("Upper bound", "larger") if graph.problem.maximise else ("Lower bound", "lower")
    why = (
        f"proved: no {quantity(graph)} is {better}"
        if failure_probability is None
        else _doubt(failure_probability)
    )
    if divisor and graph.problem.kind == "maxcut":
        rule = "the weights are whole numbers" if divisor == 1 and _is_whole(graph) else ""
        why += f"; rounded down, as {rule or f'every cut is a multiple of {format_setting(divisor)}'}"
    return label, f"{outward(graph, upper_bound, 17 if divisor else 12)} ({why})"


def _is_whole(graph: Graph) -> bool:
    return not (graph.weights.data % 1).any()


def distance_line(
    graph: Graph, objective: float, upper_bound: float, optimal: bool, tol: float | None = None
) -> Line:
    """From the best solution to the bound. `tol` is given where they are within it."""
    name, bound = quantity(graph), graph.problem.objective_bound(upper_bound)
    if optimal:
        claim = "a maximum cut" if name == "cut" else "the optimum"
        return "Distance", f"0 (proved optimal: the {name} meets the bound, so it is proved to be {claim})"
    distance = (bound - objective) * (1 if graph.problem.maximise else -1)
    if distance <= 0:
        return "Distance", f"0 (the {name} meets the bound)"
    amount = format_setting(distance) if distance.is_integer() else round_up(distance, 6)
    if tol is not None:
        return (
            "Distance",
            f"{amount} (within the tolerance {format_setting(tol)}; a better {name} is not ruled out)",
        )
    if bound == 0:
        return "Distance", amount
    share, side = round_up(100 * (distance / abs(bound)), 3), "below" if graph.problem.maximise else "above"
    return "Distance", f"{amount} (the {name} is {share}% {side} the bound)"


def proof_line(inequalities: int, nodes: str) -> Line:
    """The size of a proof that goes beyond the relaxation."""
    return "Evidence", f"{inequalities} inequalit{'y' if inequalities == 1 else 'ies'}" + f", {nodes}" * bool(
        nodes
    )


def file_objective(objective: Objective, value: float, direction: int) -> float:
    """An SDPA file's objective at a cut value, rounded up for direction 1 and down for -1.

    The offset was rounded twice, as a sum and as a product, so it is moved outward too.
    """
    slack = 2 * Fraction(math.ulp(objective.offset)) if objective.offset else 0
    exact = Fraction(objective.scale) * Fraction(value) + Fraction(objective.offset) + direction * slack
    nearest = float(exact)
    outward = direction * (Fraction(nearest) - exact) >= 0
    return nearest if outward else math.nextafter(nearest, direction * math.inf)


def solved_lines(solve: Solve, outcome: Outcome) -> list[Line]:
    """The cut, the bound, the distance between them, and the relaxation's own interval."""
    graph, request, certificate = solve.graph, solve.request, outcome.certificate
    is_graph = graph.problem.kind == "maxcut"
    rounding = f"hyperplane rounding alone: {format_setting(outcome.rounded_cut)}" * is_graph
    tol = request.options.tol if outcome.within_tol and request.goes_further else None
    lines = [
        found_line(graph, outcome.objective, rounding),
        bound_line(graph, outcome.upper_bound, outcome.divisor, outcome.failure_probability),
        distance_line(graph, outcome.objective, outcome.upper_bound, outcome.optimal, tol),
    ]
    if is_graph and (known := best_known_cut(graph.sha256)) is not None:
        lines.append(("Best known cut", f"{known} ({_against_best_known(outcome.cut, known)})"))
    doubt = "" if certificate.failure_probability is None else "; the bound is probabilistic"
    gap = f"relative gap {round_up(certificate.gap, 2)}{doubt}"
    if is_graph:
        lines.append(("SDP optimum", f"{_interval(certificate.primal, certificate.bound)} ({gap})"))
    else:
        lines.append(("SDP bound", f"{outward(graph, certificate.bound)} ({gap})"))
    if graph.objective:
        ends = (
            file_objective(graph.objective, certificate.primal, -1),
            file_objective(graph.objective, certificate.bound, 1),
        )
        lines.append(
            ("File's objective", f"{_interval(*ends)} (the SDP optimum as the file defines it{doubt})")
        )
    if request.goes_further:
        lines.append(
            proof_line(outcome.inequalities, counted(outcome.branch_nodes, "branch node") * request.exact)
        )
    return lines


def _interval(lower: float, upper: float) -> str:
    return f"between {round_down(lower)} and {round_up(upper)}"


def _against_best_known(cut: float, known: int) -> str:
    if cut > known:
        return f"the cut found beats it by {cut - known:.0f}: keep it with --cut FILE, and tell others"
    return "the cut found equals it" if cut == known else f"the cut found is {known - cut:.0f} short of it"
