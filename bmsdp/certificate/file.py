"""Proving a certificate file's claim again. docs/verifying.md has the three formats."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from bmsdp.certificate.bound import prove_bound
from bmsdp.certificate.cut import rounded_down
from bmsdp.certificate.entries import read_bound, read_entry, read_nodes, read_reduction, read_sides
from bmsdp.certificate.fields import Source, each, fraction, member, number, numbers, opened, parse_object
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.parts import Parts, Rounding
from bmsdp.certificate.proved import Limits, Proved, Rejected, weakened
from bmsdp.certificate.reductions import ReducedGraph
from bmsdp.certificate.tree import Entry, prove_tree
from bmsdp.problems.exact import WholeWeights, double_above
from bmsdp.problems.graph import Graph

_KEYS = {
    1: ("format", "graph_sha256", "mu", "lambda_min", "bound"),
    2: ("format", "graph_sha256", "upper_bound", "cut", "sides", "parts"),
    3: ("format", "graph_sha256", "upper_bound", "cut", "sides", "unit", "decimal"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Verified(Conclusion):
    """What a file has proved. Format 1 bounds the SDP as well, and the others have a partition."""

    instance: Instance
    format: int
    sdp_bound: float | None = None
    size: Counter[str]


def counted(tree: Iterable[Entry], size: Counter[str]) -> Iterator[Entry]:
    """The same entries. `size` counts the leaves of each kind, and the inequalities."""
    for entry in tree:
        if isinstance(entry, Leaf):
            size.update(leaves=1, inequalities=len(entry.inequalities))
        elif isinstance(entry, ExactLeaf):
            size.update(["leaves", "enumerations" if entry.order is None else "eliminations"])
        yield entry


def verify(graph: Graph, path: Path, memory_bytes: int | None = None, threads: int = 1) -> Verified:
    """What the file claims, once that has been proved.

    Raises `Rejected` if it cannot be, and MemoryError or `TooMuchWork` if a test is beyond the limits.
    """
    limits = Limits(memory_bytes, threads)
    with opened(path, graph, memory_bytes) as source:
        fields = _first_object(source)
        version = number(fields.get("format", 1.0), "format")
        if version not in _KEYS:
            raise Rejected(f"it has format {version:g}, and this release reads formats 1 to 3")
        if missing := [key for key in _KEYS[int(version)] if key not in fields]:
            hint = "`bmsdp solve --certificate FILE` writes a certificate"
            raise Rejected(f"it lacks {', '.join(missing)}; {hint}")
        if fields["graph_sha256"] != graph.sha256:
            raise Rejected(
                f"it is for another graph: its checksum is {ascii(str(fields['graph_sha256'])[:64])[1:-1]}, "
                f"and that of {graph.name} is {graph.sha256}"
            )
        if version == 1:
            return _verify_sdp_bound(graph, fields, limits)
        return _verify_cut_and_bound(graph, fields, source, limits)


def _first_object(source: Source) -> dict[str, Any]:
    """The first line of format 3, or the whole of another format."""
    line = source.read(one_line=True)
    fields = None
    with suppress(Rejected):
        if (fields := parse_object(line)).get("format") == 3:
            return fields
    content = source.read(one_line=False, after=line)
    if fields is not None and not content[len(line) :].strip():
        return fields
    del fields
    return parse_object(content)


def _verify_sdp_bound(graph: Graph, fields: dict[str, Any], limits: Limits) -> Verified:
    mu = numbers(fields["mu"], "mu")
    if len(mu) != graph.nodes:
        raise Rejected(f"mu has {len(mu)} entries, but the graph has {graph.nodes} nodes")
    claim = read_bound(fields["bound"], "bound")
    number(fields["lambda_min"], "lambda_min")
    if (proved := prove_bound(graph.weights, mu, claim, limits)) is None:
        raise Rejected(
            f"its mu does not support the bound {claim!r}: the Cholesky test fails at the eigenvalue that "
            "this bound needs, so the bound is too low or mu was altered"
        )
    instance = Instance.in_doubles(graph)
    bound = prove_tree(instance.weights, [Leaf(Inequalities(), mu, claim, proved)], limits)
    found = instance.conclude(None, bound)
    return Verified(**vars(found), instance=instance, format=1, sdp_bound=claim, size=Counter(leaves=1))


def _verify_cut_and_bound(graph: Graph, fields: dict[str, Any], source: Source, limits: Limits) -> Verified:
    version = int(fields["format"])
    instance = Instance.in_doubles(graph) if version == 2 else _stated_instance(graph, fields)
    weights = instance.weights
    sides = read_sides(fields["sides"], graph.nodes)
    if (cut := float(weights.value(sides))) != number(fields["cut"], "cut"):
        raise Rejected(f"its partition weighs {cut!r}, not {fields['cut']!r}: one of them was altered")
    claim = read_bound(fields["upper_bound"], "upper_bound")

    size: Counter[str] = Counter()
    if isinstance(weights, WholeWeights):
        bound = _prove_lines(weights, _lines(source), limits, size)
    else:
        parts = Parts(weights)
        bounds = []
        for part in each(fields["parts"], "parts"):
            tree = (
                read_entry(entry, allows_exact=False)
                for entry in each(member(part, "tree", "a part"), "a tree")
            )
            subgraph = parts.split(read_nodes(member(part, "nodes", "a part"), "a part's nodes"))
            bounds.append(prove_tree(subgraph, counted(tree, size), limits))
        bound = parts.prove(bounds)

    if bound.value > claim:
        supported = double_above(min(bound.value, Fraction(1e308)))
        raise Rejected(f"it claims the bound {claim!r}, but its leaves give no less than {supported!r}")
    if claim != double_above(bound.value):  # The file is taken at its word where it claims less.
        bound = weakened(bound, rounded_down(Fraction(claim), weights.divisor))
    return Verified(**vars(instance.conclude(sides, bound)), instance=instance, format=version, size=size)


def _stated_instance(graph: Graph, fields: dict[str, Any]) -> Instance:
    """The exact weights come from the input alone. The file only chooses between the two readings."""
    if not isinstance(decimal := fields["decimal"], bool):
        raise Rejected("decimal is not true or false")
    instance = Instance.in_whole_numbers(graph, decimal)
    assert isinstance(instance.weights, WholeWeights)
    if instance.decimal != decimal:
        raise Rejected("it reads the input's numbers as decimals, and they are not short decimals")
    if fraction(fields["unit"], "unit") != instance.weights.unit:
        raise Rejected(f"its unit is wrong: the weights' greatest common divisor is {instance.weights.unit}")
    return instance


def _lines(source: Source) -> Iterator[dict[str, Any]]:
    """The lines of format 3 after the first. Whoever asks for one more than there are rejects the file."""
    while line := source.read(one_line=True):
        if line.isspace():
            raise Rejected("a line is blank")
        fields = parse_object(line)
        if "end" in fields and source.read(one_line=False).strip():
            raise Rejected("the file goes on after its last line")
        yield fields
    raise Rejected("the file is cut off: it lacks its last line")


def _prove_lines(
    weights: WholeWeights, lines: Iterator[dict[str, Any]], limits: Limits, size: Counter[str]
) -> Proved:
    """The reductions, then each part with its tree, and then the last line."""
    reduced = None
    while not (line := next(lines)).keys() & {"part", "end"}:
        reduced = reduced or ReducedGraph(weights, limits)
        reduced.apply(read_reduction(line))
        size["reductions"] += 1
    parts = Parts(weights, reduced)
    bounds = []
    while "end" not in line:
        if "part" not in line:
            raise Rejected("a tree goes on after its last leaf")
        graph = parts.split(read_nodes(line["part"], "a part's nodes"))
        assert isinstance(graph, WholeWeights)
        tree = counted(_tree(lines), size)
        if (stated := line.get("rounding")) is None:
            bounds.append(prove_tree(graph, tree, limits))
        else:
            sides = read_sides(member(stated, "sides", "a rounding"), graph.nodes)
            rounding = Rounding(graph, sides, fraction(member(stated, "step", "a rounding"), "a step"))
            bounds.append(rounding.prove(prove_tree(rounding.graph, tree, limits)))
        line = next(lines)
    return parts.prove(bounds)


def _tree(lines: Iterator[dict[str, Any]]) -> Iterator[Entry]:
    """The lines up to the leaf that completes a tree, or up to the first that belongs to none."""
    missing = 1
    while missing and not (line := next(lines)).keys() & {"part", "end"}:
        entry = read_entry(line, allows_exact=True)
        missing += 1 if isinstance(entry, Branch) else -1
        yield entry
