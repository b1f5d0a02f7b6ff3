"""The constructions of Rinaldi's generator `rudy` that made the Gset, with its order of edges."""

from fractions import Fraction
from math import floor

import numpy as np

from bmsdp.problems.graph import Edges
from bmsdp.problems.gset.graphbase import RandomStream


def _listing(nodes: int, u: np.ndarray, v: np.ndarray) -> Edges:
    """Edges by their smaller end; among those that share it, the last made comes first."""
    low = np.minimum(u, v)[::-1]
    high = np.maximum(u, v)[::-1]
    order = np.argsort(low, kind="stable")
    return Edges(nodes, low[order], high[order], np.ones(len(order)))


def _without_repeats(nodes: int, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first occurrence of each edge that is no loop, in the given order."""
    _, first = np.unique(np.minimum(u, v) * nodes + np.maximum(u, v), return_index=True)
    first = np.sort(first[u[first] != v[first]])
    return u[first], v[first]


def random_graph(nodes: int, edges: int, seed: int) -> Edges:
    """A uniform choice among the graphs of this size."""
    pairs = nodes * (nodes - 1) // 2
    if 2 * edges > pairs:  # Drawing the last free pairs would take for ever: draw those to leave out.
        absent = random_graph(nodes, pairs - edges, seed)
        present = ~np.tri(nodes, dtype=bool)
        present[absent.u, absent.v] = False
        return _listing(nodes, *np.nonzero(present))
    stream = RandomStream(seed)
    u = v = np.empty(0, dtype=np.int64)
    while len(u) < edges:
        tries = int(1.01 * (edges - len(u)) / (1 - edges / pairs)) + 64
        ends = stream.all_below(nodes, 2 * tries)
        u, v = _without_repeats(nodes, np.append(u, ends[0::2]), np.append(v, ends[1::2]))
    return _listing(nodes, u[:edges], v[:edges])


def torus(rows: int, columns: int) -> Edges:
    """The grid that wraps around in both directions. Each side is at least 3."""
    grid = np.arange(rows * columns).reshape(rows, columns)
    u = np.tile(grid.ravel(), 2)
    v = np.append(np.roll(grid, -1, axis=1), np.roll(grid, -1, axis=0))
    rising = np.argsort(np.maximum(u, v), kind="stable")
    return _listing(grid.size, u[rising], v[rising])


def _split_faces(faces: np.ndarray) -> np.ndarray:
    """The corners (a, b, c) of the face that each of the nodes 3, 4, … is put into.

    Node 3 + k splits face number `faces[k]` into (a, b, node), which keeps the number, and (a, c, node)
    and (b, c, node), numbered 2k + 1 and 2k + 2. So a face keeps its a and b, and c is the node that made
    it or last split it.
    """
    maker = (faces - 1) // 2
    original = faces == 0
    c = np.where(original, 2, maker + 3)
    by_face = np.argsort(faces, kind="stable")
    again = faces[by_face[1:]] == faces[by_face[:-1]]
    c[by_face[1:][again]] = by_face[:-1][again] + 3
    b = np.where(original, 1, c[maker])
    # An odd face has its maker's a: follow the makers back to an even face, doubling the stride.
    source = np.where(faces % 2 == 1, maker, np.arange(len(faces)))
    while (faces[source] % 2 == 1).any():
        source = source[source]
    a = np.where(original, 0, b[maker])[source]
    return np.column_stack([a, b, c])


def planar(nodes: int, percent: int, seed: int) -> Edges:
    """A random stacked triangulation, thinned to `percent` of its edges."""
    stream = RandomStream(seed)
    u = np.append([0, 0, 1], _split_faces(stream.below(2 * np.arange(nodes - 3) + 1)))
    v = np.append([1, 2, 2], np.repeat(np.arange(3, nodes), 3))
    kept = len(u) * percent // 100
    counts = np.arange(len(u), kept, -1)
    for dropped, count in zip(stream.below(counts).tolist(), counts.tolist(), strict=True):
        u[dropped] = u[count - 1]
        v[dropped] = v[count - 1]
    return _listing(nodes, u[:kept], v[:kept])


def union(first: Edges, second: Edges) -> Edges:
    """The edges that are in either of two listings."""
    u = np.append(first.u, second.u)
    v = np.append(first.v, second.v)
    return _listing(first.nodes, *_without_repeats(first.nodes, u, v))


def with_random_signs(edges: Edges, seed: int) -> Edges:
    """The same edges with weights of ±1."""
    return edges._replace(w=2.0 * RandomStream(seed).all_below(2, len(edges.w)) - 1)


def follow_recipe(recipe: str) -> Edges:
    """The graph that `rudy` makes from these arguments, for the forms that the Gset uses."""
    shape, _, signs = recipe.partition(" -random 0 1 ")
    match shape.split():
        case ["-rnd_graph", n, percent, seed]:
            count = floor(int(n) * (int(n) - 1) * Fraction(percent) / 200 + Fraction(1, 2))
            edges = random_graph(int(n), count, int(seed))
        case ["-toroidal_grid_2D", rows, columns]:
            edges = torus(int(rows), int(columns))
        case ["-planar", n, percent, seed, "-planar", _, _, other_seed, "+"]:
            edges = union(*(planar(int(n), int(percent), int(s)) for s in (seed, other_seed)))
        case _:
            raise ValueError(f"not a recipe of the Gset: {recipe}")
    return with_random_signs(edges, int(signs.split()[0])) if signs else edges
