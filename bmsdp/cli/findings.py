"""What `solve`, `verify` and `score` say in the input's own terms. Bounds are rounded outward."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from bmsdp.benchmark.report.numbers import (
    counted,
    format_duration,
    format_setting,
    format_share,
    round_down,
    round_up,
)
from bmsdp.benchmark.report.text import plain
from bmsdp.problems.exact import double_above, double_below
from bmsdp.problems.gset.catalogue import best_known_cut, gset_name

if TYPE_CHECKING:
    from bmsdp.benchmark.scoring import Score, Scored
    from bmsdp.certificate.file import Verified
    from bmsdp.certificate.instance import Conclusion, Instance
    from bmsdp.pipeline.tracking import Progress
    from bmsdp.problems.graph import Graph, Objective

Line = tuple[str, str]

# A bound is shown with this many digits, or with all of a double's where it is a multiple of a divisor.
_DIGITS = 12
_ALL_DIGITS = 17
# A divisor that is a smaller share of the bound makes no visible difference, and is not mentioned.
_VISIBLE_DIVISOR = 1e-15
_YEAR = 365 * 24 * 3600


def render(lines: list[Line]) -> str:
    """Labels on the left, in one column."""
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {plain(text)}" for label, text in lines)


def input_lines(graph: Graph) -> list[Line]:
    """A graph's name and size, and its name in the Gset; or a model's, and its convention."""
    problem = graph.problem
    if problem.kind != "maxcut":
        size = f"{graph.name}: {counted(len(problem.labels), 'variable')}"
        if problem.constraints:
            size += f", {counted(len(problem.constraints), 'constraint')}"
        return [
            ("QUBO" if problem.kind == "qubo" else "Ising model", size),
            ("Convention", problem.convention),
        ]
    known = gset_name(graph.sha256)
    alias = f" (the Gset's {known})" if known and known != graph.name else ""
    return [("Graph", f"{graph.name}{alias}: {counted(graph.nodes, 'node')}, {counted(graph.edges, 'edge')}")]


def reading_lines(instance: Instance) -> list[Line]:
    """Where the problem that is proved is not quite that of the input's doubles."""
    if instance.decimal:
        return [("Numbers", "read as the decimals that they are written as, and added up exactly")]
    return []


def quantity(graph: Graph) -> str:
    """What is optimised."""
    return {"maxcut": "cut", "qubo": "objective", "ising": "energy"}[graph.problem.kind]


def found_line(graph: Graph, objective: float | None, remark: str = "") -> Line:
    """The best solution's value, if there is one."""
    value = "none that obeys the constraints" if objective is None else format_setting(objective)
    return f"{quantity(graph).capitalize()} found", f"{value} ({remark})" if remark else value


def outward(graph: Graph, objective_bound: float | Fraction, digits: int = _DIGITS) -> str:
    """A bound on the input's objective, with no more than this many digits."""
    if objective_bound % 1 == 0 and abs(objective_bound) < 10**_ALL_DIGITS:
        return str(int(objective_bound))
    return (round_up if graph.problem.maximise else round_down)(objective_bound, digits)


def bound_line(instance: Instance, found: Conclusion, failure_probability: float | None = None) -> Line:
    """The bound on every solution. Only one with no chance of failure is called proved."""
    graph = instance.graph
    if found.infeasible:
        return "Infeasible", "proved: no assignment obeys all the constraints"
    label, better = ("Upper bound", "larger") if graph.problem.maximise else ("Lower bound", "lower")
    why = f"proved: no {'feasible ' if graph.problem.constraints else ''}{quantity(graph)} is {better}"
    if failure_probability is not None:
        why = (
            f"probabilistic, from Lanczos: wrong with probability at most {round_up(failure_probability, 2)}"
        )
    divisor = float(instance.weights.divisor)
    has_divisor = divisor > _VISIBLE_DIVISOR * found.upper_bound
    if has_divisor and graph.problem.kind == "maxcut":
        if divisor == 1 and not (graph.weights.data % 1).any():
            why += "; rounded down, as the weights are whole numbers"
        else:
            why += f"; rounded down, as every cut is a multiple of {format_setting(divisor)}"
    digits = _ALL_DIGITS if found.optimal or (has_divisor and not instance.decimal) else _DIGITS
    return label, f"{outward(graph, found.exact_bound, digits)} ({why})"


def distance_line(graph: Graph, found: Conclusion, tol: float | None = None) -> Line:
    """From the best solution to the bound. `tol` is given where they are within it."""
    assert found.objective is not None
    name = quantity(graph)
    if found.optimal:
        claim = "a maximum cut" if name == "cut" else "the optimum"
        return "Distance", f"0 (proved optimal: the {name} meets the bound, so it is proved to be {claim})"
    bound = found.objective_bound
    distance = bound - found.objective if graph.problem.maximise else found.objective - bound
    if distance <= 0:
        return "Distance", f"0 (the {name} meets the bound)"
    amount = format_setting(distance) if distance.is_integer() else round_up(distance, 6)
    if tol is not None:
        remark = f"within the tolerance {format_setting(tol)}; a better {name} is not ruled out"
        return "Distance", f"{amount} ({remark})"
    if bound == 0:
        return "Distance", amount
    share = round_up(100 * (distance / abs(bound)), 3)
    side = "below" if graph.problem.maximise else "above"
    return "Distance", f"{amount} (the {name} is {share}% {side} the bound)"


def best_known_lines(graph: Graph, cut: float | None) -> list[Line]:
    """For a graph of the Gset."""
    if graph.problem.kind != "maxcut" or cut is None or (known := best_known_cut(graph.sha256)) is None:
        return []
    standing = "equals it" if cut == known else f"is {known - cut:.0f} short of it"
    if cut > known:
        standing = f"beats it by {cut - known:.0f}: keep the partition, and tell others"
    return [("Best known cut", f"{known} (the cut found {standing})")]


def evidence_line(size: Mapping[str, int], tree: str = "") -> Line:
    """The size of a proof that goes beyond the plain relaxation. `tree` says how large its trees are."""
    kinds = ("reduction", "elimination", "enumeration")
    counts = [counted(size[f"{kind}s"], kind) for kind in kinds if size[f"{kind}s"]]
    if (inequalities := size["inequalities"]) or not counts:
        counts.append(f"{inequalities} {'inequality' if inequalities == 1 else 'inequalities'}")
    return "Evidence", ", ".join([*counts, tree] if tree else counts)


def file_objective(objective: Objective, value: float, direction: int) -> float:
    """An SDPA file's objective at a cut value, rounded up for direction 1 and down for -1.

    The offset was rounded twice, as a sum and as a product, so it is moved outward too.
    """
    slack = 2 * Fraction(math.ulp(objective.offset)) if objective.offset else 0
    exact = Fraction(objective.scale) * Fraction(value) + Fraction(objective.offset) + direction * slack
    return double_above(exact) if direction > 0 else double_below(exact)


def progress_line(graph: Graph, step: Progress) -> str:
    """What is known while the solve runs."""
    facts = [step.phase]
    if step.nodes:
        facts.append(f"nodes {step.nodes}, open {step.open_nodes}")
    facts.append(f"{quantity(graph)} {'-' if step.value is None else format(step.value, '.10g')}")
    facts.append(f"bound {'-' if step.bound is None else outward(graph, step.bound, 10)}")
    if step.gap is not None:
        facts.append(f"gap {round_up(100 * step.gap, 3)}%")
    if step.seconds_left and step.phase == "branching":
        left = "over a year" if step.seconds_left > _YEAR else format_duration(step.seconds_left)
        facts.append(f"estimated {left} left")
    return "  ".join(facts)


def verified_lines(graph: Graph, found: Verified) -> list[Line]:
    """What a certificate has proved."""
    leaves = found.size["leaves"]
    evidence = evidence_line(found.size, f"{leaves} leaves" if leaves > 1 else "")
    lines = reading_lines(found.instance)
    if found.infeasible:
        return [bound_line(found.instance, found), evidence]
    if found.objective is not None:
        lines.append(found_line(graph, found.objective, "scored again from the input"))
    lines.append(bound_line(found.instance, found))
    if found.objective is not None:
        lines.append(distance_line(graph, found))
    if found.sdp_bound is None or graph.problem.kind != "maxcut":
        return [*lines, evidence]
    most = double_above(Fraction(found.sdp_bound) + found.instance.weights.excess)
    lines.append(("SDP optimum", f"at most {round_up(most)}"))
    if graph.objective:
        lines.append(("File's objective", f"at most {round_up(file_objective(graph.objective, most, 1))}"))
    return lines


def score_lines(graph: Graph, scored: Scored, exact: bool, known_optimum: float | None) -> list[Line]:
    found = scored.score
    name = quantity(graph)
    value = "none that obeys the constraints" if found.objective is None else format_setting(found.objective)
    if found.samples > 1 and found.best_sample is not None:
        among = f"{found.samples}" if found.feasible_share == 1 else "the feasible ones"
        value += f" (sample {found.best_sample + 1}, the best of {among}; mean {found.mean_objective:.10g})"
    lines = [*input_lines(graph), (name.capitalize(), value)]
    if graph.problem.constraints and found.samples > 1:
        lines.append(("Feasible share", _share(found, found.feasible_share)))
    lines += best_known_lines(graph, found.cut)
    if scored.bound and scored.conclusion and not (exact and found.optimum_source == "proved"):
        lines.append(bound_line(scored.bound.instance, scored.conclusion, found.failure_probability))
        if found.optimum_source != "given" and found.distance is not None:
            lines.append(distance_line(graph, scored.conclusion))
    if found.optimum is not None:
        lines.append(_optimum_line(found, name))
        if found.objective is not None:
            lines.append(_ratio_line(found, name, graph.problem.maximise))
        if found.shots != 1 or found.samples > 1:
            lines.append(("Optimal share", _share(found, found.optimal_share or 0)))
    elif found.samples > 1 and not exact and known_optimum is None:
        lines.append(("Optimum", "unknown (with --exact or --known-optimum you get the approximation ratio)"))
    return lines


def _optimum_line(found: Score, quantity: str) -> Line:
    assert found.optimum is not None
    subject = "the best sample" if found.samples > 1 else f"the {quantity}"
    source = "proved" if found.optimum_source == "proved" else "as you gave it"
    if found.optimal:
        remark = f"{subject} is proved optimal"
    elif found.optimal_share:
        remark = f"{source}; {subject} reaches it"
    elif found.objective is None:
        remark = source
    elif shortfall := abs(found.optimum - found.objective):
        remark = f"{source}; {subject} misses it by {shortfall:.6g}"
    else:
        remark = f"{source}; {subject} misses it by less than the last digit"
    return "Optimum", f"{format_setting(found.optimum)} ({remark})"


def _ratio_line(found: Score, quantity: str, maximise: bool) -> Line:
    if (ratio := found.approximation_ratio) is None:
        sign = "maximum that is not positive" if maximise else "minimum that is not negative"
        return "Approximation ratio", f"none (a ratio to a {sign} would mislead)"
    # Only what is optimal shows as 1.
    shown = "1" if found.optimal_share == 1 else format(min(ratio, 0.999999), ".6g")
    numerator = f"mean {quantity}" if found.samples > 1 else quantity
    return "Approximation ratio", f"{shown} (the {numerator} over the optimum)"


def _share(found: Score, share: float) -> str:
    percentage = format_share(share) if share >= 0.001 or share == 0 else f"{100 * share:.3g}%"
    if (found.counts % 1).any():
        return f"{percentage} (by the samples' weights, which add up to {found.shots:.6g})"
    return f"{percentage} ({round(share * found.shots)} of {found.shots} shots)"
