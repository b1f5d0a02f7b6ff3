"""Certificate files: writing one, and proving its bound again from the graph and μ alone."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bmsdp.certificate.bound import check_bound
from bmsdp.errors import InputError

if TYPE_CHECKING:
    from bmsdp.certificate.judge import Certificate
    from bmsdp.graphs.graph import Graph

FORMAT = 1
_KEYS = ("format", "graph_sha256", "mu", "lambda_min", "bound")
# Far more than a file needs, however it is indented: a fixed part, and a part per node.
_MOST_BYTES, _MOST_BYTES_PER_NODE = 1 << 28, 200


class Rejected(Exception):
    """The file proves nothing about this graph. The message says why."""


def certificate_file(graph: Graph, certificate: Certificate) -> bytes:
    """The file's content. Every number reads back as the same double."""
    fields = {
        "format": FORMAT,
        "graph": graph.name,
        "graph_sha256": graph.sha256,
        "bound": certificate.bound,
        "lambda_min": certificate.lambda_min,
        "proof": certificate.proof,
        "failure_probability": certificate.failure_probability,
        "mu": certificate.mu.tolist(),
    }
    return (json.dumps(fields, indent=1, allow_nan=False) + "\n").encode()


def verify(graph: Graph, path: Path) -> float:
    """The file's bound, once a Cholesky test has proved it. Raises `Rejected` if it does not."""
    fields = _parse(_read(path, _MOST_BYTES + _MOST_BYTES_PER_NODE * graph.nodes))
    if fields["graph_sha256"] != graph.sha256:
        raise Rejected(
            f"it is for another graph: its checksum is {str(fields['graph_sha256'])[:64]}, "
            f"and that of {graph.name} is {graph.sha256}"
        )
    if not isinstance(fields["mu"], list):
        raise Rejected("mu is not a list")
    if len(fields["mu"]) != graph.nodes:
        raise Rejected(f"mu has {len(fields['mu'])} entries, but the graph has {graph.nodes} nodes")
    mu = np.array([_number(value, "an entry of mu") for value in fields["mu"]])
    bound = _number(fields["bound"], "bound")
    _number(fields["lambda_min"], "lambda_min")
    if not check_bound(graph.weights, mu, bound):
        raise Rejected(
            f"its mu does not support the bound {bound!r}: the Cholesky test fails at the eigenvalue that "
            "this bound needs, so the bound is too low or mu was altered"
        )
    return bound


def _read(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the certificate {path}: {error.strerror}") from error
    if len(content) > limit:
        raise Rejected("it is far too large to be a certificate of this graph")
    return content


def _parse(content: bytes) -> dict[str, Any]:
    if not content.strip():
        raise Rejected("the file is empty")
    try:
        fields = json.loads(content, parse_int=float, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise Rejected(f"the file is cut off or is not JSON (line {error.lineno}: {error.msg})") from error
    except (UnicodeDecodeError, RecursionError) as error:
        raise Rejected("the file is not JSON text") from error
    if not isinstance(fields, dict):
        raise Rejected("the file is not a JSON object")
    if "format" in fields and (version := _number(fields["format"], "format")) != FORMAT:
        raise Rejected(f"it has format {version:g}, and this release reads format {FORMAT}")
    if missing := [key for key in _KEYS if key not in fields]:
        raise Rejected(
            f"it lacks {', '.join(missing)}; `bmsdp solve --certificate FILE` writes a certificate"
        )
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two bounds in one file, a reader might see one and this check the other."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise Rejected("a key appears twice")
    return fields


def _number(value: object, what: str) -> float:
    if not isinstance(value, float):
        raise Rejected(f"{what} is not a number")
    if not math.isfinite(value):
        raise Rejected(f"{what} is {'NaN' if math.isnan(value) else 'infinite'}")
    return value
