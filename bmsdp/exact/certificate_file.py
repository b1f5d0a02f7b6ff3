"""Writing certificate files. docs/verifying.md has the format, and `certificate/` reads it."""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from bmsdp.certificate.file import FORMAT
from bmsdp.certificate.inequalities import Family
from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.reductions import DominatingEdge, Pair, Reduction, Tightening
from bmsdp.certificate.tree import Entry
from bmsdp.exact.best import Evidence

# Higher levels take several times as long for a few percent.
_COMPRESSION_LEVEL = 4
# This asks zlib for a gzip file. Its header has no date, so the same proof gives the same bytes.
_GZIP = 31
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def content(instance: Instance, found: Conclusion, evidence: Evidence) -> Iterator[bytes]:
    """The file, in pieces."""
    for are_leaves, lines in groupby(_lines(instance, found, evidence), lambda line: isinstance(line, Leaf)):
        yield from (partial(map, packed) if are_leaves else _gzipped)(lines)


def packed(leaf: Leaf) -> bytes:
    """The leaf's piece of the file. It stays with the leaf, since every checkpoint needs it again."""
    if (piece := getattr(leaf, "packed", None)) is None:
        object.__setattr__(leaf, "packed", piece := b"".join(_gzipped([_leaf_fields(leaf)])))
    return piece


def _gzipped(lines: Iterable[Any]) -> Iterator[bytes]:
    """One gzip member. A file may be any number of them in a row."""
    compressor = zlib.compressobj(_COMPRESSION_LEVEL, wbits=_GZIP)
    for fields in lines:
        yield compressor.compress(_ENCODER.encode(fields).encode() + b"\n")
    yield compressor.flush()


def _lines(instance: Instance, found: Conclusion, evidence: Evidence) -> Iterator[Any]:
    """The fields of each line, or else the leaf of a relaxation."""
    constraints = instance.weights.constraints
    yield {
        "format": FORMAT,
        "graph_sha256": instance.graph.sha256,
        "constraints_sha256": constraints.sha256 if constraints else None,
        "graph": instance.graph.name,
        "upper_bound": found.upper_bound,
        "cut": found.cut,
        "unit": str(instance.weights.unit),
        "decimal": instance.decimal,
        "sides": found.sides,
    }
    yield from map(_reduction_fields, evidence.reductions)
    for part in evidence.parts:
        fields: dict[str, Any] = {"part": _from_one(part.nodes)}
        if part.rounding:
            fields["rounding"] = {"step": str(part.rounding.step), "sides": part.rounding.sides}
        yield fields
        yield from map(_entry_line, part.tree)
    yield {"end": True}


def _reduction_fields(rule: Reduction) -> dict[str, Any]:
    if isinstance(rule, Pair):
        return {"pair": [rule.i + 1, rule.j + 1], "s": rule.s, "alpha": str(rule.alpha)}
    if isinstance(rule, DominatingEdge):
        return {"dominating_edge": [rule.i + 1, rule.j + 1], "side": [node + 1 for node in rule.side]}
    if isinstance(rule, Tightening):
        return {"tightening": [rule.i + 1, rule.j + 1]}
    return {"separator": [node + 1 for node in rule.nodes]}


def _entry_line(entry: Entry) -> dict[str, Any] | Leaf:
    if isinstance(entry, Branch):
        return {"branch": [entry.i + 1, entry.j + 1]}
    if not isinstance(entry, ExactLeaf):
        return entry
    if entry.broken is not None:
        return {"broken": entry.broken + 1}
    return {"bound": str(entry.bound), "order": _from_one(entry.order)}


def _leaf_fields(leaf: Leaf) -> dict[str, Any]:
    cycles, sums, products, splits = vars(leaf.inequalities).values()
    fields: dict[str, Any] = {"bound": leaf.bound, "mu": leaf.mu}
    if len(cycles.multipliers):
        fields["cycles"] = vars(cycles)
    if len(sums.multipliers):
        fields["sums"] = [_table(sums, length) for length in np.unique(sums.lengths)]
    if len(products.multipliers):
        fields["products"] = vars(products)
    if len(splits.multipliers):
        B = coo_array(splits.forms, dtype=np.int64)
        fields["splits"] = {"splits": B.row + 1, "nodes": B.col + 1, "b": B.data}
        fields["splits"]["multipliers"] = splits.multipliers
    return fields


def _table(sums: Family, length: int) -> dict[str, Any]:
    """The sums of one length. Sorted, by columns and as differences, their nodes take a quarter less room."""
    is_taken = sums.lengths == length
    nodes = sums.nodes[np.repeat(is_taken, sums.lengths)].reshape(-1, length)
    nodes = np.take_along_axis(nodes, np.abs(nodes).argsort(axis=1), axis=1)
    steps = np.sign(nodes) * np.sign(nodes[:, :1]) * (np.diff(np.abs(nodes), axis=1, prepend=1) + 1)
    order = np.lexsort(np.abs(steps.T[::-1]))
    return {"steps": steps[order].T, "multipliers": sums.multipliers[is_taken][order]}


def _from_one(nodes: np.ndarray | None) -> np.ndarray | None:
    return None if nodes is None else nodes + 1
