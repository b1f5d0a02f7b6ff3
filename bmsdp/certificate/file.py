"""Certificate files: writing one, and proving its claim again. docs/verifying.md has both formats."""

from __future__ import annotations

import gzip
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bmsdp.certificate.bound import check_bound
from bmsdp.certificate.cut import divisor, rounded_down, score
from bmsdp.certificate.fields import each, member, number, numbers, read_object, whole_numbers
from bmsdp.certificate.inequalities import Family, Inequalities, Rejected
from bmsdp.certificate.tree import Branch, Leaf, Part, check_leaves, claimed_bound

if TYPE_CHECKING:
    from bmsdp.graphs.graph import Graph

_KEYS = {
    1: ("format", "graph_sha256", "mu", "lambda_min", "bound"),
    2: ("format", "graph_sha256", "upper_bound", "cut", "sides", "parts"),
}


@dataclass(frozen=True, eq=False)
class Verified:
    """What a file has proved. Format 1 bounds the SDP as well, and format 2 has a partition."""

    format: int
    upper_bound: float
    sdp_bound: float | None = None
    cut: float | None = None
    sides: np.ndarray | None = None
    optimal: bool = False
    inequalities: int = 0
    leaves: int = 1


def certificate_file(graph: Graph, certificate: Any) -> bytes:
    """The content of format 1. Every number reads back as the same double."""
    fields = {
        "format": 1,
        "graph": graph.name,
        "graph_sha256": graph.sha256,
        "bound": certificate.bound,
        "lambda_min": certificate.lambda_min,
        "proof": certificate.proof,
        "failure_probability": certificate.failure_probability,
        "mu": certificate.mu.tolist(),
    }
    return (json.dumps(fields, indent=1, allow_nan=False) + "\n").encode()


def tree_file(graph: Graph, parts: Sequence[Part], upper_bound: float, sides: np.ndarray) -> Iterator[bytes]:
    """The content of format 2, with a line for each entry of a tree."""
    head = {"format": 2, "graph_sha256": graph.sha256, "graph": graph.name, "upper_bound": upper_bound}
    head |= {"cut": score(graph.weights, sides).value}
    yield json.dumps(head)[:-1].encode() + b',\n"sides":' + _compact(sides.tolist()) + b',\n"parts":['
    for k, part in enumerate(parts):
        nodes = None if part.nodes is None else (part.nodes + 1).tolist()
        yield b"," * bool(k) + b'\n{"nodes":' + _compact(nodes) + b',"tree":['
        for place, entry in enumerate(part.tree):
            yield b"," * bool(place) + b"\n" + _compact(_entry_fields(entry))
        yield b"]}"
    yield b"]}\n"


def packed(name: str, content: bytes | Iterator[bytes]) -> bytes | Iterator[bytes]:
    """The content for a file of this name: gzipped if it ends in .gz."""
    if not name.lower().endswith(".gz"):
        return content
    return gzip.compress(content if isinstance(content, bytes) else b"".join(content), 4, mtime=0)


def _compact(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _entry_fields(entry: Branch | Leaf) -> dict[str, Any]:
    if isinstance(entry, Branch):
        return {"branch": [int(entry.i) + 1, int(entry.j) + 1]}
    families = {
        name: {key: array.tolist() for key, array in vars(family).items()}
        for name, family in vars(entry.inequalities).items()
    }
    return {"bound": entry.bound, "mu": entry.mu.tolist(), **families}


def verify(graph: Graph, path: Path, memory_bytes: int | None = None) -> Verified:
    """What the file claims, once that has been proved. Raises `Rejected` if it cannot be."""
    fields = read_object(path, graph.nodes, graph.sha256, memory_bytes)
    version = number(fields.get("format", 1.0), "format")
    if version not in _KEYS:
        raise Rejected(f"it has format {version:g}, and this release reads formats 1 and 2")
    if missing := [key for key in _KEYS[int(version)] if key not in fields]:
        raise Rejected(
            f"it lacks {', '.join(missing)}; `bmsdp solve --certificate FILE` writes a certificate"
        )
    if fields["graph_sha256"] != graph.sha256:
        raise Rejected(
            f"it is for another graph: its checksum is {str(fields['graph_sha256'])[:64]}, "
            f"and that of {graph.name} is {graph.sha256}"
        )
    return (_verify_relaxation if version == 1 else _verify_tree)(graph, fields, memory_bytes)


def _one_per_node(graph: Graph, fields: dict[str, Any], key: str) -> np.ndarray:
    values = numbers(fields[key], key)
    if len(values) != graph.nodes:
        raise Rejected(f"{key} has {len(values)} entries, but the graph has {graph.nodes} nodes")
    return values


def _verify_relaxation(graph: Graph, fields: dict[str, Any], memory_bytes: int | None) -> Verified:
    mu, bound = _one_per_node(graph, fields, "mu"), number(fields["bound"], "bound")
    number(fields["lambda_min"], "lambda_min")
    if not check_bound(graph.weights, mu, bound, memory_bytes):
        raise Rejected(
            f"its mu does not support the bound {bound!r}: the Cholesky test fails at the eigenvalue that "
            "this bound needs, so the bound is too low or mu was altered"
        )
    return Verified(1, rounded_down(bound, divisor(graph.weights)), sdp_bound=bound)


def _verify_tree(graph: Graph, fields: dict[str, Any], memory_bytes: int | None) -> Verified:
    C, sides = graph.weights, _one_per_node(graph, fields, "sides")
    if not (np.abs(sides) == 1).all():
        raise Rejected("a side is not 1 or -1")
    cut = score(C, sides.astype(np.int8))
    if cut.value != number(fields["cut"], "cut"):
        raise Rejected(f"its partition weighs {cut.value!r}, not {fields['cut']!r}: one of them was altered")
    claim, step = number(fields["upper_bound"], "upper_bound"), divisor(C)
    parts = [_part(part) for part in each(fields["parts"], "parts")]
    if (supported := rounded_down(claimed_bound(C, parts), step)) > claim:
        raise Rejected(f"it claims the bound {claim!r}, but its leaves give no less than {supported!r}")
    check_leaves(C, parts, memory_bytes)
    leaves = [entry for part in parts for entry in part.tree if isinstance(entry, Leaf)]
    bound, count = rounded_down(claim, step), sum(len(leaf.inequalities) for leaf in leaves)
    return Verified(2, bound, None, cut.value, cut.sides, step > 0 and cut.value >= bound, count, len(leaves))


def _part(fields: object) -> Part:
    tree = [_entry(entry) for entry in each(member(fields, "tree", "a part"), "a tree")]
    nodes = member(fields, "nodes", "a part")
    return Part(tree, None if nodes is None else whole_numbers(nodes, "a part's nodes") - 1)


def _entry(fields: object) -> Branch | Leaf:
    if isinstance(fields, dict) and "branch" in fields:
        if len(pair := whole_numbers(fields["branch"], "a branch")) != 2:
            raise Rejected("a branch does not have two nodes")
        return Branch(*(pair - 1).tolist())
    bound, mu, cycles, sums = (member(fields, key, "a leaf") for key in ("bound", "mu", "cycles", "sums"))
    if not abs(bound := number(bound, "a leaf's bound")) < 1e301:  # Sums of bounds must not overflow.
        raise Rejected("a leaf's bound is too large")
    return Leaf(Inequalities(_family(cycles, "cycles"), _family(sums, "sums")), numbers(mu, "mu"), bound)


def _family(fields: object, name: str) -> Family:
    lengths, nodes = (whole_numbers(member(fields, key, name), key) for key in ("lengths", "nodes"))
    return Family(lengths, nodes, numbers(member(fields, "multipliers", name), "multipliers"))
