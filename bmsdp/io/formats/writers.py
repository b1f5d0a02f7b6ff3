"""Writing a graph in the formats that other programs read."""

import bz2
import lzma
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.problems.graph import Edges, Graph, upper_edges
from bmsdp.problems.gset import catalogue, rudy
from bmsdp.problems.numbers import as_multiples
from bmsdp.problems.quadratic import Quadratic
from bmsdp.system.files import write_atomically

# A large file is made in pieces, so that it is never in memory whole.
_LINES_AT_ONCE = 1 << 16


def _edges(graph: Graph) -> Edges:
    """With all the digits of the input's numbers, where doubles do not hold those."""
    given = getattr(graph.problem, "given", None)
    if getattr(getattr(given, "c", given), "dtype", None) != np.dtype(object):
        return upper_edges(graph.weights)
    whole = graph.problem.whole
    return Edges(whole.nodes, whole.u, whole.v, whole.w.astype(object) * whole.unit)


def _are_integers(w: np.ndarray) -> bool:
    return bool(np.all((w % 1 == 0) & (np.abs(w) <= 2**53)))


def _decimal(exact: Fraction) -> str:
    """The zeros at its end keep a reader from taking it for a rounded double."""
    places = exact.denominator.bit_length() - 1
    if 10**places % exact.denominator:
        raise InputError(f"no decimal equals the weight {exact}; multiply the weights by its denominator")
    return f"{Decimal(f'{exact * 10**places}e-{places}'):f}"


def _lines(u: np.ndarray, v: np.ndarray, w: np.ndarray, prefix: str = "") -> Iterator[bytes]:
    """A line `u v w` per entry, nodes counted from 1. A double gets the digits that read back exactly."""
    values = w.astype(np.int64) if _are_integers(w) else w
    text: Callable[[Any], str] = _decimal if values.dtype == object else repr
    for start in range(0, len(w), _LINES_AT_ONCE):
        part = slice(start, start + _LINES_AT_ONCE)
        entries = zip((u[part] + 1).tolist(), (v[part] + 1).tolist(), values[part].tolist(), strict=True)
        yield "".join([f"{prefix}{i} {j} {text(value)}\n" for i, j, value in entries]).encode()


def gset_file(graph: Graph) -> Iterator[bytes]:
    """The Gset's format. A Gset graph gets its published order of edges, and so its published bytes."""
    entry = catalogue.entry_with(graph.sha256)
    _, u, v, w = rudy.follow_recipe(entry.recipe) if entry else _edges(graph)
    yield f"{graph.nodes} {len(w)} \n".encode()
    yield from _lines(u, v, w)


def _matrix_market_file(graph: Graph) -> Iterator[bytes]:
    nodes, u, v, w = _edges(graph)
    field = "integer" if _are_integers(w) and np.abs(w).max(initial=0) < 2**31 else "real"
    yield f"%%MatrixMarket matrix coordinate {field} symmetric\n{nodes} {nodes} {len(w)}\n".encode()
    yield from _lines(v, u, w)


def _sdpa_file(graph: Graph) -> Iterator[bytes]:
    """Maximise ⟨L/4, X⟩ subject to X[k, k] = 1, as SDPLIB states its Max-Cut problems."""
    nodes, u, v, w = _edges(graph)
    if np.any(w / 4 * 4 != w):
        raise InputError(f"{graph.name}: a weight is too small to be divided by 4 exactly; scale the weights")
    degrees = graph.weights.sum(axis=1)
    if w.dtype == object:
        np.add.at(degrees := np.zeros(nodes, object), np.append(u, v), np.append(w, w))
    stored = np.flatnonzero(degrees)
    rows, columns = np.append(stored, u), np.append(stored, v)
    order = np.argsort(rows, kind="stable")
    yield f"{nodes}\n1\n{nodes}\n{' '.join(['1.0'] * nodes)}\n".encode()
    yield from _lines(rows[order], columns[order], np.append(degrees[stored], -w)[order] / 4, "0 1 ")
    yield from (f"{k} 1 {k} {k} 1.0\n".encode() for k in range(1, nodes + 1))


def _terms_file(graph: Graph) -> Iterator[bytes]:
    """A model for scripts/check_proof.py, in exact fractions, with its variables counted from 1."""
    problem = graph.problem
    if not isinstance(problem, Quadratic):
        raise InputError(f"{graph.name}: the format terms is for models; write a graph as gset")
    i, j, c = problem.terms
    whole, unit, _ = as_multiples(c)
    yield f"# check_proof.py FILE PROOF --problem {problem.kind}{' --maximise' * problem.maximise}\n".encode()
    yield f"offset {problem.offset}\n".encode()
    yield from (f"{k} {k} 0\n".encode() for k in range(1, graph.nodes))
    yield from (f"{a + 1} {b + 1} {int(q) * unit}\n".encode() for a, b, q in zip(i, j, whole, strict=True))
    rows = problem.constraints
    for r in range(len(rows)):
        nodes, a = (part.tolist() for part in rows.row(r))
        limits = [int(rows.low[r]), int(rows.high[r])]
        if problem.kind == "ising":  # The rows are in z = (1 − s)/2.
            limits, a = [2 * limit - sum(a) for limit in limits], [-value for value in a]
        yield " ".join(map(str, ["row", *limits, *chain(*zip(nodes, a, strict=True))])).encode() + b"\n"


_WRITERS = {"gset": gset_file, "mtx": _matrix_market_file, "sdpa": _sdpa_file, "terms": _terms_file}
_FORMAT_OF_SUFFIX = {".mtx": "mtx", ".dat-s": "sdpa", ".sdpa": "sdpa"}
_COMPRESSORS: dict[str, Callable[[], Any]] = {
    ".gz": lambda: zlib.compressobj(wbits=16 + zlib.MAX_WBITS),
    ".bz2": bz2.BZ2Compressor,
    ".xz": lzma.LZMACompressor,
}


def _compressed(chunks: Iterable[bytes], compressor: Any) -> Iterator[bytes]:
    yield from map(compressor.compress, chunks)
    yield compressor.flush()


def write_graph(graph: Graph, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write `graph` to `path`, whose suffixes choose the compression and, if it is not given, the format."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    compressor = _COMPRESSORS.get(suffix)
    format = format or _FORMAT_OF_SUFFIX.get(os.path.splitext(stem)[1] if compressor else suffix, "gset")
    if format not in _WRITERS:
        raise InputError(f"cannot write the format {format!r}: choose from {', '.join(_WRITERS)}")
    if graph.problem.constraints and format != "terms":
        raise InputError(f"{graph.name}: the model has constraints, which the format {format} cannot hold")
    chunks = _WRITERS[format](graph)
    write_atomically(path, _compressed(chunks, compressor()) if compressor else chunks)
