"""Reading a certificate file, and proving its claim again. docs/verifying.md has the format."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bmsdp.certificate import earlier
from bmsdp.certificate.cut import positive_weight, rounded_down
from bmsdp.certificate.entries import Item, PartStart, read_item, read_sides
from bmsdp.certificate.fields import fraction, member, number, opened
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.parts import Parts, Rounding
from bmsdp.certificate.proved import Limits, Proved, Rejected, weakened
from bmsdp.certificate.reductions import ReducedGraph, Reduction
from bmsdp.certificate.tree import prove_tree
from bmsdp.problems.exact import WholeWeights, double_above
from bmsdp.problems.graph import Graph

FORMAT = 4


class Head(NamedTuple):
    """What a file claims. Only in an earlier format can its proof's `weights` differ from the instance's."""

    format: int
    instance: Instance
    weights: WholeWeights
    sides: np.ndarray | None
    upper_bound: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Verified(Conclusion):
    """What a file has proved. A proof with nothing but the SDP in it bounds that SDP as well."""

    instance: Instance
    format: int
    sdp_bound: float | None
    size: Counter[str]


@contextmanager
def read_proof(graph: Graph, path: Path, limits: Limits) -> Iterator[tuple[Head, Iterator[Item]]]:
    """The claim, and the items of its proof as they are asked for. None of them is tested yet.

    Raises `Rejected` for a file of another problem, and at the place where a file is damaged.
    """
    with opened(path, graph.nodes, limits.memory_bytes) as source:
        fields, lines = source.first_object(), source.lines()
        version = number(member(fields, "format"), "format")
        if version not in range(1, FORMAT + 1):
            raise Rejected(f"it has format {version:g}, and this release reads formats 1 to {FORMAT}")
        if (checksum := member(fields, "graph_sha256")) != graph.sha256:
            raise Rejected(
                f"it is for another graph: its checksum is {ascii(str(checksum)[:64])[1:-1]}, "
                f"and that of {graph.name} is {graph.sha256}"
            )
        constraints = graph.problem.constraints
        if fields.get("constraints_sha256") != (constraints.sha256 if constraints else None):
            raise Rejected(f"it is for other constraints than those of {graph.name}")
        instance = Instance.in_whole_numbers(graph)
        weights = instance.weights
        if version < FORMAT:
            fields, lines, instance, weights = earlier.converted(fields, lines, instance)
        if fraction(member(fields, "unit"), "unit") != weights.unit and len(weights.w):
            raise Rejected(f"its unit is wrong: the weights' greatest common divisor is {weights.unit}")
        claim = number(member(fields, "upper_bound"), "upper_bound")
        yield Head(int(version), instance, weights, _solution(fields, weights), claim), map(read_item, lines)


def _solution(fields: dict[str, Any], weights: WholeWeights) -> np.ndarray | None:
    if member(fields, "sides") is None:
        if fields.get("cut") is not None:
            raise Rejected("it has a cut, but no sides")
        return None
    if len(sides := read_sides(fields["sides"])) != weights.nodes:
        raise Rejected(f"sides has {len(sides)} entries, but the graph has {weights.nodes} nodes")
    if (cut := float(weights.value(sides))) != number(member(fields, "cut"), "cut"):
        raise Rejected(f"its partition weighs {cut!r}, not {fields['cut']!r}: one of them was altered")
    return sides


def verify(graph: Graph, path: Path, memory_bytes: int | None = None, threads: int = 1) -> Verified:
    """What the file claims, once that has been proved.

    Raises `Rejected` if it cannot be, and MemoryError or `TooMuchWork` if a test is beyond the limits.
    """
    limits = Limits(memory_bytes, threads)
    size: Counter[str] = Counter()
    with read_proof(graph, path, limits) as ((version, instance, weights, sides, claim), items):
        bound, sdp_bound = _prove(weights, counted(items, size), limits)
    if claim < (supported := double_above(bound.value)):
        raise Rejected(f"it claims the bound {claim!r}, but its leaves give no less than {supported!r}")
    if claim > supported:  # The file is taken at its word where it claims less.
        bound = weakened(bound, rounded_down(Fraction(claim), weights))
    found = instance.conclude(sides, earlier.carried_over(bound, weights, instance.weights))
    return Verified(**vars(found), instance=instance, format=version, sdp_bound=sdp_bound, size=size)


def counted(items: Iterable[Item], size: Counter[str]) -> Iterator[Item]:
    """The same items. `size` counts the reductions, the leaves of each kind, and the inequalities."""
    for item in items:
        size["reductions"] += isinstance(item, Reduction)
        size["leaves"] += isinstance(item, Leaf | ExactLeaf)
        if isinstance(item, Leaf):
            size["inequalities"] += len(item.inequalities)
        elif isinstance(item, ExactLeaf) and item.broken is None:
            size["enumerations" if item.order is None else "eliminations"] += 1
        yield item


def _prove(weights: WholeWeights, items: Iterator[Item], limits: Limits) -> tuple[Proved, float | None]:
    """The reductions, and then each part with its tree. The second bound is the SDP's."""
    reduced = None
    while isinstance(item := next(items, None), Reduction):
        reduced = reduced or ReducedGraph(weights, limits)
        reduced.apply(item)
    parts = Parts(weights, reduced)
    bounds = []
    plain = []  # The bound of each part whose tree is one leaf, with no inequality but the constraints'.
    while isinstance(item, PartStart):
        graph = parts.split(item.nodes)
        root = next(items, None)
        tree = chain([root], items)
        if item.rounding:
            rounding = Rounding(graph, *item.rounding)
            bounds.append(rounding.prove(prove_tree(rounding.graph, tree, limits)))
        else:
            bounds.append(prove_tree(graph, tree, limits))
            if isinstance(root, Leaf):
                of_rows = len(root.inequalities.products.multipliers) if weights.constraints else 0
                plain += [Fraction(root.bound)] if len(root.inequalities) == of_rows else []
        item = next(items, None)
    if item is not None:
        raise Rejected("a line is out of place: a tree goes on after its last leaf, or has no part")
    is_plain = not reduced and len(plain) == len(bounds)
    return parts.prove(bounds), double_above(
        min(parts.sum(plain), positive_weight(weights))
    ) if is_plain else None
