"""Writing a graph in the formats that other programs read."""

import bz2
import lzma
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.problems.graph import Graph, upper_edges
from bmsdp.problems.gset import catalogue, rudy
from bmsdp.system.files import write_atomically

# A large file is made in pieces, so that it is never in memory whole.
_LINES_AT_ONCE = 1 << 16


def _are_integers(w: np.ndarray) -> bool:
    return bool(np.all((w == np.rint(w)) & (np.abs(w) <= 2**53)))


def _lines(u: np.ndarray, v: np.ndarray, w: np.ndarray, prefix: str = "") -> Iterator[bytes]:
    """A line `u v w` per entry, nodes counted from 1. `repr` gives the digits that read back exactly."""
    values = w.astype(np.int64) if _are_integers(w) else w
    for start in range(0, len(w), _LINES_AT_ONCE):
        part = slice(start, start + _LINES_AT_ONCE)
        entries = zip((u[part] + 1).tolist(), (v[part] + 1).tolist(), values[part].tolist(), strict=True)
        yield "".join([f"{prefix}{i} {j} {value!r}\n" for i, j, value in entries]).encode()


def gset_file(graph: Graph) -> Iterator[bytes]:
    """The Gset's format. A Gset graph gets its published order of edges, and so its published bytes."""
    entry = catalogue.entry_with(graph.sha256)
    edges = rudy.follow_recipe(entry.recipe) if entry else upper_edges(graph.weights)
    yield f"{graph.nodes} {graph.edges} \n".encode()
    yield from _lines(edges.u, edges.v, edges.w)


def _matrix_market_file(graph: Graph) -> Iterator[bytes]:
    nodes, u, v, w = upper_edges(graph.weights)
    field = "integer" if _are_integers(w) and np.abs(w).max(initial=0) < 2**31 else "real"
    yield f"%%MatrixMarket matrix coordinate {field} symmetric\n{nodes} {nodes} {len(w)}\n".encode()
    yield from _lines(v, u, w)


def _sdpa_file(graph: Graph) -> Iterator[bytes]:
    """Maximise ⟨L/4, X⟩ subject to X[k, k] = 1, as SDPLIB states its Max-Cut problems."""
    nodes, u, v, w = upper_edges(graph.weights)
    if np.any(w / 4 * 4 != w):
        raise InputError(f"{graph.name}: a weight is too small to be divided by 4 exactly; scale the weights")
    diagonal = graph.weights.sum(axis=1) / 4
    stored = np.flatnonzero(diagonal)
    rows = np.append(stored, u)
    columns = np.append(stored, v)
    order = np.argsort(rows, kind="stable")
    yield f"{nodes}\n1\n{nodes}\n{' '.join(['1.0'] * nodes)}\n".encode()
    yield from _lines(rows[order], columns[order], np.append(diagonal[stored], -w / 4)[order], "0 1 ")
    for start in range(1, nodes + 1, _LINES_AT_ONCE):
        part = range(start, min(start + _LINES_AT_ONCE, nodes + 1))
        yield "".join([f"{k} 1 {k} {k} 1.0\n" for k in part]).encode()


_WRITERS = {"gset": gset_file, "mtx": _matrix_market_file, "sdpa": _sdpa_file}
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
    chunks = _WRITERS[format](graph)
    write_atomically(path, _compressed(chunks, compressor()) if compressor else chunks)
