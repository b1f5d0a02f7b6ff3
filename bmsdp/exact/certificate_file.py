"""Writing certificate files. docs/verifying.md has the formats, and `certificate/` reads them."""

import json
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.leaves import ExactLeaf
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.reductions import DominatingEdge, Pair, Reduction, Tightening
from bmsdp.certificate.tree import Entry
from bmsdp.exact.best import Evidence
from bmsdp.problems.exact import WholeWeights
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.judge import Certificate

# Higher levels take twice the time for a few percent.
_COMPRESSION_LEVEL = 4
# This asks zlib for a gzip file. Its header has no date, so the same proof gives the same bytes.
_GZIP = 31


def format_1(graph: Graph, certificate: Certificate) -> Iterator[bytes]:
    """The SDP's bound. Every number reads back as the same double."""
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
    yield (json.dumps(fields, indent=1, allow_nan=False) + "\n").encode()


def format_2(graph: Graph, found: Conclusion, evidence: Evidence) -> Iterator[bytes]:
    """One JSON object, with a line for each entry of a tree."""
    yield json.dumps(_head(2, graph, found))[:-1].encode()
    yield b',\n"sides":' + _compact(found.sides) + b',\n"parts":['
    for k, part in enumerate(evidence.parts):
        yield (b"," if k else b"") + b'\n{"nodes":' + _compact(_from_one(part.nodes)) + b',"tree":['
        for place, entry in enumerate(part.tree):
            yield (b",\n" if place else b"\n") + _compact(_entry_fields(entry))
        yield b"]}"
    yield b"]}\n"


def format_3(instance: Instance, found: Conclusion, evidence: Evidence) -> Iterator[bytes]:
    """JSON Lines, yet to be gzipped."""
    return (_compact(fields) + b"\n" for fields in _lines(instance, found, evidence))


def gzipped(content: Iterable[bytes]) -> Iterator[bytes]:
    """The same content, compressed as it comes."""
    compressor = zlib.compressobj(_COMPRESSION_LEVEL, wbits=_GZIP)
    yield from map(compressor.compress, content)
    yield compressor.flush()


def _lines(instance: Instance, found: Conclusion, evidence: Evidence) -> Iterator[dict[str, Any]]:
    assert isinstance(instance.weights, WholeWeights)
    exact_weights = {"unit": str(instance.weights.unit), "decimal": instance.decimal}
    yield _head(3, instance.graph, found) | exact_weights | {"sides": found.sides}
    yield from map(_reduction_fields, evidence.reductions)
    for part in evidence.parts:
        fields: dict[str, Any] = {"part": _from_one(part.nodes)}
        if part.rounding:
            fields["rounding"] = {"step": str(part.rounding.step), "sides": part.rounding.sides}
        yield fields
        yield from map(_entry_fields, part.tree)
    yield {"end": True}


def _head(version: int, graph: Graph, found: Conclusion) -> dict[str, Any]:
    return {
        "format": version,
        "graph_sha256": graph.sha256,
        "graph": graph.name,
        "upper_bound": found.upper_bound,
        "cut": found.cut,
    }


def _reduction_fields(rule: Reduction) -> dict[str, Any]:
    if isinstance(rule, Pair):
        return {"pair": [rule.i + 1, rule.j + 1], "s": rule.s, "alpha": str(rule.alpha)}
    if isinstance(rule, DominatingEdge):
        return {"dominating_edge": [rule.i + 1, rule.j + 1], "side": [node + 1 for node in rule.side]}
    if isinstance(rule, Tightening):
        return {"tightening": [rule.i + 1, rule.j + 1]}
    return {"separator": [node + 1 for node in rule.nodes]}


def _entry_fields(entry: Entry) -> dict[str, Any]:
    if isinstance(entry, Branch):
        return {"branch": [entry.i + 1, entry.j + 1]}
    if isinstance(entry, ExactLeaf):
        return {"bound": str(entry.bound), "order": _from_one(entry.order)}
    families = {name: vars(family) for name, family in list(vars(entry.inequalities).items())[:2]}
    return {"bound": entry.bound, "mu": entry.mu, **families}


def _from_one(nodes: np.ndarray | None) -> np.ndarray | None:
    return None if nodes is None else nodes + 1


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def _compact(value: object) -> bytes:
    return _ENCODER.encode(value).encode()
