"""From edges as an input lists them, or from the entries of an adjacency matrix, to a graph."""

from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted
from bmsdp.problems.graph import Edges, Graph, build_graph, compressed, matrix_graph
from bmsdp.problems.numbers import exact_array, exact_value, nearest_doubles

# Mirror entries that were computed apart differ by a few roundings; this leaves room for long sums.
_ROUNDINGS = 256


def as_graph(name: str, listing: Listing) -> Graph:
    W = None if listing.dense is None else exact_array(listing.dense)
    if W is not None and W.dtype != object and np.array_equal(W, W.T):
        notes = _loop_notes(int(np.count_nonzero(W.diagonal())))
        return matrix_graph(name, compressed(name, W), listing.labels, (*listing.notes, *notes))
    edges, notes = distinct_edges(listing)
    graph = build_graph(name, edges, listing.labels, (*listing.notes, *notes))
    return replace(graph, objective=listing.objective) if listing.objective else graph


def _loop_notes(loops: int) -> list[str]:
    return [f"ignored {counted(loops, 'loop')}: a loop is never cut"] if loops else []


def distinct_edges(listing: Listing) -> tuple[Edges, list[str]]:
    """Each edge once, without loops and zeros, and a note for each rule that applied."""
    u, v, given = listing.entries()
    w = exact_array(given)
    listing = replace(listing, u=u, v=v, w=None if listing.w is None else w)
    if not (finite := np.isfinite(nearest_doubles(w))).all():
        raise listing.error(np.argmin(finite), "has no finite weight; give it one, or remove it")
    kept = u != v
    notes = _loop_notes(len(u) - int(np.count_nonzero(kept)))
    keys = np.minimum(listing.keys(), listing.keys(reverse=True))
    if listing.is_matrix:
        keys, both = _triangles(keys[kept], (u > v)[kept], w[kept])
        u, v = np.divmod(keys, len(listing.labels))
        precision = np.finfo(np.float32 if given.dtype == np.float32 else np.float64).eps
        w = _symmetrised(replace(listing, u=u, v=v), both[0], both[1], float(precision), notes)
        kept = w != 0
    elif not np.diff(np.sort(keys[kept])).all():
        order = np.flatnonzero(kept)[np.argsort(2 * keys[kept] + (u > v)[kept])]
        repeat = keys[order[1:]] == keys[order[:-1]]
        notes += _repeat_notes(listing, order[:-1][repeat], order[1:][repeat])
        kept[order[1:][repeat]] = False
    if zeros := np.count_nonzero(kept & (w == 0)):
        notes.append(f"ignored {counted(zeros, 'edge')} of weight 0")
        kept &= w != 0
    return Edges(len(listing.labels), u[kept], v[kept], w[kept]), notes


def _repeat_notes(listing: Listing, first: np.ndarray, second: np.ndarray) -> list[str]:
    """Entries `first[k]` and `second[k]` are the same edge. Refuse those that could mean two things."""
    same_way = listing.u[first] == listing.u[second]
    w = listing.w
    if w is not None and len(unclear := np.flatnonzero(same_way | (w[first] != w[second]))):
        pair = unclear[np.argmin(np.maximum(first, second)[unclear])]
        earlier, later = sorted((first[pair], second[pair]))
        there = f"on line {listing.line_of(earlier)}" if listing.line_of else "elsewhere"
        if w[earlier] == w[later]:
            problem = f"is also listed {there} in the same direction, so its weight may count once or twice"
        else:
            problem = f"has the weight {w[later]}, but {w[earlier]} {there}"
        raise listing.error(later, f"{problem}; list it once, with the weight that you mean")
    notes = []
    if both := np.count_nonzero(~same_way):
        notes.append(f"counted once {counted(both, 'edge')} listed in both directions")
    if again := np.count_nonzero(same_way):
        notes.append(f"ignored {counted(again, 'repeat')} of an edge, as every edge has weight 1")
    return notes


def _triangles(keys: np.ndarray, is_lower: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs, and their entries above and below the diagonal. Repeats add up, as in SciPy."""
    keys, pair = np.unique(keys, return_inverse=True)
    places = pair + is_lower * len(keys)
    is_repeated = (np.bincount(places) > 1)[places]
    if is_repeated.any() and (w.dtype == object or (w % 1).any() or np.abs(w).sum() >= 2**53):
        w = w.astype(object)
        w[is_repeated] = [exact_value(part) for part in w[is_repeated]]
    both = np.zeros(2 * len(keys), w.dtype)
    both[places[~is_repeated]] = w[~is_repeated]
    np.add.at(both, places[is_repeated], w[is_repeated])
    return keys, both.reshape(2, -1)


def _symmetrised(
    pairs: Listing, above: np.ndarray, below: np.ndarray, precision: float, notes: list[str]
) -> np.ndarray:
    """The only triangle, or the mean of the two if they differ by no more than rounding."""
    if not (differ := above != below).any():
        return above
    a, b = nearest_doubles(above), nearest_doubles(below)
    if not (a.any() and b.any()):
        notes.append("the matrix is triangular: took each entry as an undirected edge")
        return above if a.any() else below
    size = np.maximum(np.abs(a), np.abs(b))
    # An entry that cancelled keeps the errors of a typical one. Exact and whole numbers were not rounded.
    is_exact = (above.dtype == object) | ((a == np.rint(a)) & (b == np.rint(b)) & (size < 1 / precision))
    is_far = np.abs(a / 2 - b / 2) > _ROUNDINGS / 2 * precision * np.maximum(size, np.median(size))
    if (apart := differ & (is_exact | is_far)).any():
        k = np.argmax(apart)
        i, j = pairs.labels[pairs.u[k]], pairs.labels[pairs.v[k]]
        raise InputError(
            f"the matrix is not symmetric: [{i}, {j}] is {above[k]} but [{j}, {i}] is {below[k]}; give "
            "A + A.T if it holds each edge once, or (A + A.T) / 2. For a QUBO, pass --problem qubo"
        )
    notes.append("the matrix is symmetric only up to rounding: took the mean of each entry and its mirror")
    return np.where(differ, a / 2 + b / 2, a)
