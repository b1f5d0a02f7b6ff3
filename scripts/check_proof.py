"""Check a certificate of bmsdp without bmsdp. It needs only NumPy and SciPy.

    python check_proof.py GRAPH PROOF
    python check_proof.py TERMS PROOF --problem qubo|ising [--maximise]

GRAPH is in Gset format, as `bmsdp export` writes it. TERMS has a line `i j c` for each term c·xᵢ·xⱼ of a
model, which is the linear term c·xᵢ if i = j. The exit status is 0 if the proof is verified, 1 if it is
rejected or does not fit in the memory, and 2 if a file cannot be read.

docs/verifying.md describes the formats. All arithmetic here is in whole numbers and fractions, except in
`factor` and `distance_from_square`. The result of the first is not trusted, and the second bounds its own
rounding errors. The certificate's checksum is ignored, since the proof is tested on the graph itself.
"""

import argparse
import gzip
import itertools
import json
import math
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Each node, in ascending order, has its neighbours and the weights of the edges to them, in whole units.
Graph = dict[int, dict[int, int]]

# The relative error of one rounding to a double.
ROUNDOFF = 2.0**-53
# Multipliers are rounded down to this many parts of a unit, which is finer than any double near a weight.
FINE = 2**80
# Up to this many nodes, a dense factorisation is quicker than a sparse one.
MOST_DENSE_NODES = 1500
# With more than this share of nonzeros, a factor is multiplied more quickly as a dense matrix.
DENSE_SHARE = 0.08
# The formats allow no longer odd sum.
LONGEST_SUM = 31


class Rejected(Exception):
    """The file does not prove its claim."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


# The problem


@dataclass
class Problem:
    """A cut of the graph weighs `unit` times its whole weights. The objective is constant + slope·weight."""

    graph: Graph
    unit: Fraction
    constant: Fraction
    slope: int


def read_rows(path: Path) -> list[list[str]]:
    rows = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [row for row in rows if row]


def read_term(row: list[str]) -> tuple[int, int, Fraction]:
    """A whole coefficient is read exactly, and any other as the nearest double."""
    if len(row) != 3:
        raise ValueError(f"a line does not have two nodes and a number: {' '.join(row)!r}")
    is_whole = row[2].lstrip("+-").isdigit()
    return int(row[0]), int(row[1]), Fraction(int(row[2]) if is_whole else float(row[2]))


def read_graph(path: Path) -> Problem:
    rows = read_rows(path)
    if not rows or len(rows[0]) != 2 or int(rows[0][0]) < 1 or int(rows[0][1]) != len(rows) - 1:
        raise ValueError("the first line does not have the numbers of nodes and edges")
    n = int(rows[0][0])
    weights = {}
    for u, v, weight in map(read_term, rows[1:]):
        edge = min(u, v), max(u, v)
        if not 1 <= edge[0] < edge[1] <= n or edge in weights:
            raise ValueError(f"the edge {u} {v} is a loop, is repeated, or leaves the nodes 1 to {n}")
        weights[edge] = weight
    return in_whole_units(n, weights, Fraction(0), 1)


def read_model(path: Path, kind: str, maximise: bool) -> Problem:
    """Node 1 is a reference, and the variables follow it in ascending order.

    Let cᵢⱼ be 1 if the edge ij is cut, and else 0. A QUBO has xᵢ = c₁ᵢ and xᵢxⱼ = (c₁ᵢ + c₁ⱼ − cᵢⱼ)/2. An
    Ising model has sᵢ = 1 − 2c₁ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
    """
    terms = [read_term(row) for row in read_rows(path)]
    variables = sorted({variable for i, j, _ in terms for variable in (i, j)})
    node = {variable: number for number, variable in enumerate(variables, 2)}
    weights: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for i, j, coefficient in terms:
        u, v = sorted((node[i], node[j]))
        if u == v:
            weights[1, u] += coefficient
        elif kind == "ising":
            weights[u, v] += coefficient
        else:
            weights[1, u] += coefficient / 2
            weights[1, v] += coefficient / 2
            weights[u, v] -= coefficient / 2
    constant = sum(weights.values(), Fraction(0)) if kind == "ising" else Fraction(0)
    slope = -2 if kind == "ising" else 1
    if (slope > 0) != maximise:  # A larger cut must be a better solution.
        weights = {edge: -weight for edge, weight in weights.items()}
        slope = -slope
    return in_whole_units(len(variables) + 1, weights, constant, slope)


def in_whole_units(
    n: int, weights: dict[tuple[int, int], Fraction], constant: Fraction, slope: int
) -> Problem:
    denominator = math.lcm(*(weight.denominator for weight in weights.values()))
    graph: Graph = {node: {} for node in range(1, n + 1)}
    for (u, v), weight in weights.items():
        add_edge(graph, u, v, int(weight * denominator))
    return Problem(graph, Fraction(1, denominator), constant, slope)


# Graphs


def edges(graph: Graph) -> Iterator[tuple[int, int, int]]:
    return ((u, v, weight) for u, row in graph.items() for v, weight in row.items() if u < v)


def add_edge(graph: Graph, u: int, v: int, weight: int) -> None:
    """Add to an edge's weight. A loop is never cut, so it is left out."""
    if u != v:
        graph[u][v] = graph[v][u] = graph[u].get(v, 0) + weight
        if graph[u][v] == 0:
            del graph[u][v], graph[v][u]


def subgraph(graph: Graph, nodes: Iterable[int]) -> Graph:
    """A copy of the graph on these nodes."""
    inside = set(nodes)
    return {u: {v: weight for v, weight in graph[u].items() if v in inside} for u in sorted(inside)}


def merge(graph: Graph, i: int, j: int, sign: int) -> int:
    """Replace xⱼ by sign·xᵢ. Return the constant that each remaining cut's weight loses by it."""
    row = graph.pop(j)
    for k, weight in row.items():
        del graph[k][j]
        add_edge(graph, i, k, sign * weight)
    return sum(row.values()) if sign < 0 else 0


def rounded_down(bound: Fraction, graph: Graph) -> int:
    """The cut around a set weighs its degrees less twice the weight inside it, so it shares their divisor."""
    degrees = (sum(row.values()) for row in graph.values())
    divisor = math.gcd(*degrees, *(2 * weight for _, _, weight in edges(graph))) or 1
    return bound // divisor * divisor


# The values in a certificate


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key appears twice")
    return dict(pairs)


def parse(text: bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise Rejected(f"the file is cut off or is not JSON ({error})") from error


def get(owner: Any, key: str) -> Any:
    require(isinstance(owner, dict) and key in owner, f"the key {key} is missing")
    return owner[key]


def get_list(owner: Any, key: str, length: int | None = None) -> list[Any]:
    values = get(owner, key)
    require(isinstance(values, list), f"{key} is not a list")
    require(length in (None, len(values)), f"{key} has {len(values)} entries in place of {length}")
    return values


def number(value: Any) -> Fraction:
    require(type(value) in (int, float) and abs(value) <= sys.float_info.max, "a value is no finite number")
    return Fraction(value)


def whole(value: Any, least: int, most: int) -> int:
    if type(value) not in (int, float) or not least <= value <= most or value != int(value):
        raise Rejected(f"a value is not a whole number from {least} to {most}")
    return int(value)


def read_inequalities(leaf: Any, key: str, n: int) -> Iterator[tuple[Fraction, list[tuple[int, int]]]]:
    """Each inequality's multiplier, and its nodes, counted from 0, with their signs."""
    family = get(leaf, key)
    nodes = [whole(node, -n, n) for node in get_list(family, "nodes")]
    lengths = [whole(length, 3, len(nodes)) for length in get_list(family, "lengths")]
    require(0 not in nodes, f"one of the {key} has the node 0")
    require(sum(lengths) == len(nodes), f"the lengths of the {key} do not fit their nodes")
    signed = ((abs(node) - 1, 1 if node > 0 else -1) for node in nodes)
    for length, multiplier in zip(lengths, get_list(family, "multipliers", len(lengths)), strict=True):
        require(number(multiplier) >= 0, "a multiplier is negative")
        yield number(multiplier), list(itertools.islice(signed, length))


# Semidefinite bounds


def factor(M: sparse.csc_array) -> Any:
    """Some F for which FFᵀ is close to M, or None if M does not seem to be positive definite."""
    n = M.shape[0]
    try:
        if n <= MOST_DENSE_NODES:
            return np.linalg.cholesky(M.toarray())
        lu = splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    pivots = lu.U.diagonal()
    if not (pivots > 0).all():
        return None
    # SciPy has no sparse Cholesky factorisation. L and Uᵀ each give the factor, and their mean is closer.
    roots = np.sqrt(pivots)
    F = sparse.csr_array(lu.L @ sparse.diags_array(roots) + lu.U.T @ sparse.diags_array(1 / roots)) / 2
    return F[lu.perm_r].toarray() if F.nnz > DENSE_SHARE * n * n else F[lu.perm_r]


def distance_from_square(M: sparse.csc_array, F: Any) -> float:
    """At least the sum of the absolute entries of M − FFᵀ, whatever was rounded on the way.

    F is split exactly into whole numbers H and the small rest T, so that FFᵀ = HHᵀ + HTᵀ + TFᵀ. The rows of
    H are so short that every partial sum in HHᵀ is a whole number below 2⁵³, and is exact. An entry of
    M − FFᵀ then meets at most n + 3 roundings, all of them in small terms.
    """
    n = M.shape[0]
    H = np.rint(F)
    T = F - H
    if not (H * H).sum(axis=1).max() < 2.0**52:
        return math.inf
    rest = M - H @ H.T
    computed = abs(rest - H @ T.T - T @ F.T).sum()
    terms = abs(rest).sum() + abs(T).sum(axis=0) @ (abs(H).sum(axis=0) + abs(F).sum(axis=0))
    # The factor covers the roundings in these sums of at most n² positive terms. The last term covers
    # underflow, by far.
    return float(computed + 2 * (n + 3) * ROUNDOFF * terms) * (1 + 4 * (n + 3) ** 2 * ROUNDOFF) + 2.0**-500


def never_below(entries: dict[tuple[int, int], int], mu: list[int], least: int) -> bool:
    """Whether ⟨C, X⟩ ≥ least for all X ⪰ 0 with a unit diagonal, and so xᵀCx ≥ least for every cut x.

    C is symmetric, with these entries above its zero diagonal. For any diagonal D and any F, the sum
    ⟨C + D, X⟩ is at least ⟨C + D − FFᵀ, X⟩, and no entry of X exceeds 1 in size. So ⟨C, X⟩ is at least
    −tr D − Σ|C + D − FFᵀ|. Here D is −Diag(μ) plus the multiple of I that leaves an allowance for that sum.
    """
    n = len(mu)
    if -2 * sum(map(abs, entries.values())) >= least:
        return True
    u, v = np.array([*entries], dtype=int).reshape(-1, 2).T
    rows = np.concatenate([u, v, np.arange(n)])
    columns = np.concatenate([v, u, np.arange(n)])
    allowance = 0
    for _ in range(4):
        shift = (sum(mu) - least - allowance) // n
        values = [*entries.values(), *entries.values(), *(shift - value for value in mu)]
        scale = Fraction(2) ** (max(map(abs, values)).bit_length() - 51)  # This keeps F's rows short.
        rounded = np.array([value * scale.denominator / scale.numerator for value in values])
        M = sparse.csc_array((rounded, (rows, columns)), shape=(n, n))
        if (F := factor(M)) is None:
            return False
        distance = distance_from_square(M, F)
        if not math.isfinite(distance):
            return False
        # Each value was also rounded once on its way into M.
        error = Fraction(distance) * scale + Fraction(ROUNDOFF) * sum(map(abs, values))
        if error <= allowance:
            return True
        allowance = math.ceil(error * 5 / 4)
    return False


def check_semidefinite(graph: Graph, leaf: Any, unit: Fraction, bound: Fraction) -> None:
    """Prove that no cut weighs more than `bound` units, with the leaf's inequalities and μ.

    A cut x weighs (2Σw − xᵀCx)/4, so the claim is a least value of xᵀCx. Each inequality is written as a
    form that no cut makes positive, and γ times that form is added to xᵀCx.
    """
    n = len(graph)
    place = {node: k for k, node in enumerate(graph)}
    entries = defaultdict(int, {(place[u], place[v]): weight * FINE for u, v, weight in edges(graph)})
    least = math.ceil(2 * sum(entries.values()) - 4 * bound * FINE)
    fine_unit = unit / FINE

    for multiplier, cycle in read_inequalities(leaf, "cycles", n):  # The form is 2·(Σ s·X − (k − 2)).
        require(math.prod(sign for _, sign in cycle) == -1, "a cycle has an even number of negative signs")
        gamma = multiplier // fine_unit
        least += 2 * gamma * (len(cycle) - 2)
        for (u, sign), (v, _) in itertools.pairwise([*cycle, cycle[0]]):
            entries[min(u, v), max(u, v)] += gamma * sign
    for multiplier, terms in read_inequalities(leaf, "sums", n):  # The form is 1 − (Σ s·x)².
        require(
            len(terms) % 2 == 1 and len(terms) <= LONGEST_SUM,
            "a sum has an even number of nodes, or too many",
        )
        gamma = multiplier // fine_unit
        least += gamma * (len(terms) - 1)
        for (u, s), (v, t) in itertools.combinations(sorted(terms), 2):
            entries[u, v] -= gamma * s * t
    for u in range(n):  # An inequality may repeat a node, and xᵤxᵤ is 1.
        least -= 2 * entries.pop((u, u), 0)

    mu = [number(value) // fine_unit for value in get_list(leaf, "mu", n)]
    require(never_below(entries, mu, least), "the multipliers do not support a bound")


# The formats


def check_format_1(problem: Problem, proof: Any) -> Fraction:
    """The proved bound, in whole units."""
    bound = number(get(proof, "bound")) / problem.unit
    nothing: dict[str, list[int]] = {"lengths": [], "nodes": [], "multipliers": []}
    leaf = {"mu": get(proof, "mu"), "cycles": nothing, "sums": nothing}
    check_semidefinite(problem.graph, leaf, problem.unit, bound)
    return bound


def check_tree(graph: Graph, tree: list[Any], unit: Fraction) -> Fraction:
    """The greatest of the leaves' bounds, once the leaves are proved and seen to cover every cut."""
    cases = [(graph, 0)]
    bounds = []
    for entry in tree:
        require(cases, "a tree goes on after its last leaf")
        graph, constant = cases.pop()
        if isinstance(entry, dict) and "branch" in entry:
            nodes = list(graph)
            i, j = (nodes[whole(place, 1, len(nodes)) - 1] for place in get_list(entry, "branch", 2))
            require(i < j, "the nodes of a branch are not ascending")
            for sign in (-1, 1):
                child = subgraph(graph, nodes)
                cases.append((child, constant + merge(child, i, j, sign)))
        else:
            bounds.append(number(get(entry, "bound")) / unit)
            check_semidefinite(graph, entry, unit, bounds[-1] - constant)
    require(not cases, "a tree lacks a leaf")
    return max(bounds)


def check_format_2(problem: Problem, proof: Any) -> Fraction:
    """The proved bound, in whole units."""
    graph = problem.graph
    left = {(u, v): weight for u, v, weight in edges(graph)}
    total = 0
    for part in get_list(proof, "parts"):
        listed = list(graph) if get(part, "nodes") is None else get_list(part, "nodes")
        nodes = [whole(node, 1, len(graph)) for node in listed]
        require(nodes and nodes == sorted(set(nodes)), "the nodes of a part are not ascending")
        piece = subgraph(graph, nodes)
        for u, v, _ in edges(piece):
            require(left.pop((u, v), None), "two parts share an edge")
        total += rounded_down(check_tree(piece, get_list(part, "tree"), problem.unit), piece)
    total += sum(weight for weight in left.values() if weight > 0)
    claim = number(get(proof, "upper_bound")) / problem.unit
    require(rounded_down(Fraction(total), graph) <= claim, "the parts do not add up to the claimed bound")
    return claim


def check_cut(problem: Problem, proof: Any) -> int:
    """The weight of the proof's partition, in whole units. The file has it as a sum of doubles."""
    sides = [whole(side, -1, 1) for side in get_list(proof, "sides", len(problem.graph))]
    require(0 not in sides, "a side is 0")
    cut = [weight for u, v, weight in edges(problem.graph) if sides[u - 1] != sides[v - 1]]
    in_doubles = math.fsum(float(weight * problem.unit) for weight in cut)
    require(number(get(proof, "cut")) == in_doubles, "the partition does not have the claimed weight")
    return sum(cut)


def check(problem: Problem, path: Path) -> tuple[int, int | None]:
    """A proved bound on every cut, and the weight of the proof's own cut if it has one, in whole units."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise Rejected(f"the gzip file is cut off or damaged ({error})") from error
    proof = parse(content)
    if whole(get(proof, "format"), 1, 2) == 1:
        return rounded_down(check_format_1(problem, proof), problem.graph), None
    cut = check_cut(problem, proof)
    return rounded_down(check_format_2(problem, proof), problem.graph), cut


# The command


def shown(value: Fraction, towards: float | None = None) -> str:
    """A whole number in full, and any other as a double, rounded to nearest or in the given direction."""
    if value.denominator == 1:
        return str(value)
    near = float(value)
    if towards is not None and near != value and (near < value) == (towards > 0):
        near = math.nextafter(near, towards)
    return repr(near)


def verdict(problem: Problem, bound: int, cut: int | None) -> str:
    step = problem.slope * problem.unit
    limit = shown(problem.constant + step * bound, problem.slope * math.inf)
    sentence = f"verified: no solution has a value {'above' if problem.slope > 0 else 'below'} {limit}"
    if cut is None:
        return sentence
    value = shown(problem.constant + step * cut)
    return f"{sentence}; the proof's own has {value}, and is {'optimal' if cut == bound else 'not proved so'}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "input", type=Path, metavar="GRAPH", help="a graph, or with --problem a model's terms"
    )
    parser.add_argument("proof", type=Path, metavar="PROOF", help="a certificate in any format")
    parser.add_argument("--problem", choices=["maxcut", "qubo", "ising"], default="maxcut")
    parser.add_argument("--maximise", action="store_true", help="maximise the model in place of minimising")
    options = parser.parse_args(arguments)
    try:
        if options.problem == "maxcut":
            problem = read_graph(options.input)
        else:
            problem = read_model(options.input, options.problem, options.maximise)
    except (OSError, ValueError, OverflowError) as error:
        parser.error(f"cannot read {options.input}: {error}")
    try:
        print(verdict(problem, *check(problem, options.proof)))
    except OSError as error:
        parser.error(f"cannot read {options.proof}: {error}")
    except Rejected as error:
        print(f"rejected: {error}")
        return 1
    except (MemoryError, OverflowError) as error:
        print(f"not checked: it is too large ({error!r})")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
