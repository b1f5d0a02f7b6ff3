"""Files of formats 1 to 3, turned into the lines of format 4. Nothing else knows of those formats.

They are about an input's nearest doubles, so a bound may have to be carried over to its own numbers.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from bmsdp.certificate.cut import rounded_down
from bmsdp.certificate.fields import Fields, each, member, number
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Proved, Rejected, value_for
from bmsdp.problems.exact import WholeWeights


def converted(
    head: Fields, lines: Iterator[Fields], instance: Instance
) -> tuple[Fields, Iterator[Fields], Instance, WholeWeights]:
    """The first line and the others; the problem as the file reads it; and the weights of its proof."""
    problem = instance.graph.problem
    if head["format"] == 3:
        if not isinstance(decimal := member(head, "decimal"), bool):
            raise Rejected("decimal is not true or false")
        stated = Instance(instance.graph, *problem.whole_weights(decimal))
        own = problem.whole_weights(problem.decimal).weights
        # The file chooses whether doubles stand for decimals, but it cannot drop the digits beyond them.
        return head, lines, instance if _distance(own, instance.weights) else stated, stated.weights
    weights = instance.weights
    if weights.excess or weights.C is not instance.graph.weights:
        weights = WholeWeights.of_matrix(instance.graph.weights)
    parts: Any
    if head["format"] == 1:
        number(member(head, "lambda_min"), "lambda_min")
        leaf = {key: member(head, key) for key in ("mu", "bound")}
        head, parts = {"upper_bound": leaf["bound"], "sides": None}, [{"nodes": None, "tree": [leaf]}]
    else:
        parts = each(member(head, "parts"), "parts")
    return head | {"unit": str(weights.unit)}, _lines(parts), instance, weights


def _lines(parts: list[Any]) -> Iterator[Fields]:
    for part in parts:
        yield {"part": member(part, "nodes")}
        for entry in each(member(part, "tree"), "a tree"):
            yield entry if isinstance(entry, dict) else {}


def _distance(first: WholeWeights, second: WholeWeights) -> Fraction:
    """The sum of the absolute differences of the weights, by which no cut's two weights differ more."""
    p, q = (first.unit / second.unit).as_integer_ratio()
    u, v = np.append(first.u, second.u), np.append(first.v, second.v)
    w = np.append(first.w.astype(object) * p, second.w.astype(object) * -q)
    difference = WholeWeights.summed(first.nodes, u, v, w, second.unit / q)
    return difference.total * difference.unit


def carried_over(bound: Proved, stated: WholeWeights, weights: WholeWeights) -> Proved:
    """From a bound on the weights of a file to one on the problem's."""
    if stated is weights:
        return bound
    value = rounded_down(value_for(bound, stated) + _distance(stated, weights), weights)
    return Proved.issue(graph=weights, path=(), value=value)
