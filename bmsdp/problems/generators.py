"""Generated graphs: the Gset's three families at any size, spin glasses and regular graphs."""

import math
import re
from collections.abc import Callable

import numpy as np

from bmsdp.errors import InputError
from bmsdp.problems.draws import Draws
from bmsdp.problems.graph import Edges, Graph, build_graph
from bmsdp.problems.gset import rudy
from bmsdp.problems.gset.graphbase import MODULUS
from bmsdp.problems.limits import MAX_SEEDS, check_size

# The share of a triangulation's edges that the Gset's planar graphs keep.
_PLANAR_PERCENT = 99
_NUMBER = "([0-9]{1,30})"


def _check_torus(spec: str, *sides: int) -> None:
    if min(sides) < 3:
        raise InputError(f"{spec}: each side of a torus is at least 3, or its edges would repeat")
    check_size(spec, math.prod(sides), len(sides) * math.prod(sides))


def _torus(spec: str, rows: int, columns: int, seed: int) -> Edges:
    _check_torus(spec, rows, columns)
    return rudy.with_random_signs(rudy.torus(rows, columns), seed)


def _cubic_torus(spec: str, a: int, b: int, c: int, seed: int) -> Edges:
    _check_torus(spec, a, b, c)
    grid = np.arange(a * b * c).reshape(a, b, c)
    v = np.concatenate([np.roll(grid, -1, axis).ravel() for axis in range(3)])
    return Edges(grid.size, np.tile(grid.ravel(), 3), v, Draws(f"torus {a} {b} {c} {seed}").signs(len(v)))


def _random(spec: str, nodes: int, edges: int, seed: int) -> Edges:
    check_size(spec, nodes, edges)
    if edges > (pairs := nodes * (nodes - 1) // 2):
        raise InputError(f"{spec}: {nodes:,} nodes have room for at most {pairs:,} edges")
    return rudy.random_graph(nodes, edges, seed)


def _planar(spec: str, nodes: int, seed: int) -> Edges:
    if nodes < 3:
        raise InputError(f"{spec}: this family starts from a triangle, so it needs at least 3 nodes")
    check_size(spec, nodes, 6 * nodes)
    return rudy.union(*(rudy.planar(nodes, _PLANAR_PERCENT, s) for s in (seed, (seed + 1) % MODULUS)))


def _sherrington_kirkpatrick(spec: str, nodes: int, seed: int) -> Edges:
    check_size(spec, nodes, nodes * (nodes - 1) // 2)
    u, v = np.triu_indices(nodes, 1)
    return Edges(nodes, u, v, Draws(f"sk {nodes} {seed}").signs(len(u)))


def _regular(spec: str, nodes: int, degree: int, seed: int) -> Edges:
    check_size(spec, nodes, nodes * degree // 2)
    if degree >= nodes:
        raise InputError(f"{spec}: among {nodes:,} nodes the degree is at most {nodes - 1:,}")
    if nodes * degree % 2:
        raise InputError(f"{spec}: every edge has two ends, so N or DEGREE must be even")
    draws = Draws(f"regular {nodes} {degree} {seed}")
    if 2 * degree < nodes:
        u, v = _paired(nodes, degree, draws)
    else:  # The last free pairs would be hard to find, so draw the edges to leave out.
        present = ~np.tri(nodes, dtype=bool)
        present[_paired(nodes, nodes - 1 - degree, draws)] = False
        u, v = np.nonzero(present)
    return Edges(nodes, u, v, np.ones(len(u)))


def _paired(nodes: int, degree: int, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """The edges u < v of a regular graph: random pairs of ends, with loops and repeats paired again."""
    edges = np.empty(0, dtype=np.int64)  # Each is u · nodes + v, and they are kept sorted.
    ends = np.repeat(np.arange(nodes, dtype=np.int64), degree)
    while len(ends):
        pairs = np.sort(draws.shuffled(ends).reshape(-1, 2))
        keys, first = np.unique(pairs[:, 0] * nodes + pairs[:, 1], return_index=True)
        places = np.searchsorted(edges, keys)
        is_new = (np.append(edges, -1)[places] != keys) & (keys // nodes != keys % nodes)
        edges = np.insert(edges, places[is_new], keys[is_new])
        ends = np.delete(pairs, first[is_new], axis=0).ravel()
        if len(edges) and not is_new.any():  # These ends may fit no pairing, so free those of another edge.
            freed = int(draws.uniform(1)[0] * len(edges))
            ends = np.append(ends, divmod(edges[freed], nodes))
            edges = np.delete(edges, freed)
    return np.divmod(edges, nodes)


# Each function takes the user's text, a number for each word in capitals, and the seed.
_MAKERS: dict[str, Callable[..., Edges]] = {
    "torus:ROWSxCOLS": _torus,
    "torus:AxBxC": _cubic_torus,
    "random:N:EDGES": _random,
    "planar:N": _planar,
    "sk:N": _sherrington_kirkpatrick,
    "regular:N:DEGREE": _regular,
}
_PATTERNS = {form: re.sub("[A-Z]+", _NUMBER, form) for form in _MAKERS}
FORMS = tuple(f"{form}[:SEED]" for form in _MAKERS)
# Such as sk:40:1..20.
SEED_RANGE = re.compile(
    rf"(?P<start>{'|'.join(_PATTERNS.values())})"
    r":(?P<first>[0-9]{1,30})\.\.(?P<last>[0-9]{1,30})(?P<end>(?::gauss)?)",
    re.IGNORECASE,
)


def names_a_family(spec: str) -> bool:
    """Whether `spec` asks for a generated graph, in the right form or not."""
    return spec.lower().startswith(tuple(form[: form.index(":") + 1] for form in _MAKERS))


def expand_seeds(spec: str) -> list[str]:
    """One graph for each seed if `spec` has a range of them, and otherwise `spec` alone."""
    match = SEED_RANGE.fullmatch(spec)
    if match is None:
        return [spec]
    first = int(match["first"])
    last = int(match["last"])
    if first > last:
        raise InputError(f"the range {spec} is empty: write the seeds as {last}..{first}")
    if last - first >= MAX_SEEDS:
        raise InputError(f"the range {spec} has more seeds than the limit of {MAX_SEEDS:,}")
    return [f"{match['start']}:{seed}{match['end']}" for seed in range(first, last + 1)]


def generate(spec: str) -> Graph:
    """The graph that `spec` describes. The seed is 0 unless it is given."""
    name = spec.lower()
    family = name.partition(":")[0]
    forms = [form for form in _MAKERS if form.startswith(f"{family}:")]
    for form in forms:
        if match := re.fullmatch(f"{_PATTERNS[form]}(?::{_NUMBER})?", name.removesuffix(":gauss")):
            break
    else:
        wanted = " or ".join(f"{form}[:SEED][:gauss]" for form in forms)
        raise InputError(f"{spec}: write this as {wanted}, with whole numbers")
    *sizes, seed = map(int, match.groups("0"))
    if seed >= MODULUS:
        raise InputError(f"{spec}: the seed is at most {MODULUS - 1}")
    edges = _MAKERS[form](spec, *sizes, seed)
    if name.endswith(":gauss"):
        edges = edges._replace(w=Draws(f"gauss {family} {sizes} {seed}").normal(len(edges.w)))
    return build_graph(name, edges)
