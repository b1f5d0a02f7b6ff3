"""Check a certificate of bmsdp without bmsdp. It needs only NumPy and SciPy.

    python check_proof.py GRAPH PROOF
    python check_proof.py TERMS PROOF --problem qubo|ising [--maximise]

GRAPH is in Gset format, and TERMS a model with its constraints, as `bmsdp export` writes them. The exit
status is 0 if the proof is verified, 1 if it is rejected or does not fit in the memory, and 2 if a file
cannot be read.

docs/verifying.md describes the files. All arithmetic here is exact, except in `factor` and
`distance_from_square`. The result of the first is not trusted, and the second bounds its own rounding errors.
The certificate's checksums are ignored, since the proof is tested on the input itself.
"""

import argparse
import decimal
import gzip
import itertools
import json
import math
import re
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Each node, in ascending order, has its neighbours and the weights of the edges to them, in whole units.
Graph = dict[int, dict[int, int]]
# A whole number for each node. Its value at the sides x is x₁·Σ fᵢxᵢ/2, so that node 1 holds its constant.
Form = dict[int, int]

# The relative error of one rounding to a double.
ROUNDOFF = 2.0**-53
# Multipliers are rounded down to this many parts of a unit, which is finer than any double near a weight.
FINE = 2**80
# Up to this many nodes, a dense factorisation is quicker than a sparse one.
MOST_DENSE_NODES = 1500
# With more than this share of nonzeros, a factor is multiplied more quickly as a dense matrix.
DENSE_SHARE = 0.08
# The format allows no longer odd sum.
LONGEST_SUM = 31
# An enumeration writes weights in digits of this many bits, so that its sums of digits are exact in doubles.
DIGIT_BITS = 36
# It weighs 2¹⁶ cuts at a time, which fit the cache, as a square table with this many nodes for each side.
BLOCK_NODES = 8
# The cuts of more nodes would take many hours to enumerate.
MOST_ENUMERATED_NODES = 44
# An elimination's table on more nodes would take over 4 GB.
MOST_TABLE_NODES = 32


class Rejected(Exception):
    """The file does not prove its claim."""


class Unreadable(Exception):
    """The input is not a graph or a list of terms."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


# The problem


@dataclass
class Problem:
    """A cut of the graph weighs `unit` times its whole weights. The objective is constant + slope·weight.

    Each row has two slacks, from its lower and its upper limit. A cut is feasible if none is negative.
    """

    graph: Graph
    unit: Fraction
    constant: Fraction
    slope: int
    has_doubles: bool
    rows: list[tuple[Form, Form]] = field(default_factory=list)


def read_lines(path: Path) -> list[list[str]]:
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [line for line in lines if line]


def read_numbers(texts: list[str]) -> tuple[list[Fraction], bool]:
    """The numbers as they are written, but for one case.

    A program that prints a double with 16 digits or more means that double. So printed doubles stand for
    their decimals of at most 15 digits if they all have one, and else for themselves. The second result
    says whether that has changed a number.
    """
    values = []
    doubles = {}
    for place, text in enumerate(texts):
        if not re.fullmatch(r"[-+]?([0-9]+/0*[1-9][0-9]*|[0-9.]+([eE][-+]?[0-9]{1,3})?)", text):
            raise ValueError(f"{text!r} is not a number")
        values.append(Fraction(text))
        if "/" not in text:
            written, double = decimal.Decimal(text), float(text)
            printed = decimal.Context(prec=len(written.as_tuple().digits)).create_decimal_from_float(double)
            if written in (printed, decimal.Decimal(repr(double))):
                doubles[place] = double
    is_short = all(float(f"{double:.15g}") == double for double in doubles.values())
    read = {place: Fraction(f"{double:.15g}" if is_short else double) for place, double in doubles.items()}
    is_changed = any(value != values[place] for place, value in read.items())
    return [read.get(place, value) for place, value in enumerate(values)], is_changed


def read_terms(lines: list[list[str]]) -> tuple[list[tuple[int, int, Fraction]], bool]:
    for line in lines:
        if len(line) != 3:
            raise ValueError(f"a line does not have two nodes and a number: {' '.join(line)!r}")
    values, has_doubles = read_numbers([text for _, _, text in lines])
    return [(int(i), int(j), value) for (i, j, _), value in zip(lines, values, strict=True)], has_doubles


def read_graph(path: Path) -> Problem:
    lines = read_lines(path)
    if not lines or len(lines[0]) != 2 or int(lines[0][0]) < 1 or int(lines[0][1]) != len(lines) - 1:
        raise ValueError("the first line does not have the numbers of nodes and edges")
    n = int(lines[0][0])
    terms, has_doubles = read_terms(lines[1:])
    weights = {}
    for u, v, weight in terms:
        edge = min(u, v), max(u, v)
        if not 1 <= edge[0] < edge[1] <= n or edge in weights:
            raise ValueError(f"the edge {u} {v} is a loop, is repeated, or leaves the nodes 1 to {n}")
        weights[edge] = weight
    return Problem(*in_whole_units(n, weights), Fraction(0), 1, has_doubles)


def read_model(path: Path, kind: str, maximise: bool) -> Problem:
    """Node 1 is a reference, and the variables follow it in ascending order.

    Let cᵢⱼ be 1 if the edge ij is cut, and else 0. A QUBO has xᵢ = c₁ᵢ and xᵢxⱼ = (c₁ᵢ + c₁ⱼ − cᵢⱼ)/2. An
    Ising model has sᵢ = 1 − 2c₁ᵢ and sᵢsⱼ = 1 − 2cᵢⱼ.
    """
    lines = read_lines(path)
    terms, has_doubles = read_terms([line for line in lines if line[0] not in ("row", "offset")])
    offsets, _ = read_numbers([text for line in lines if line[0] == "offset" for text in line[1:]])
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
    constant = sum(offsets, Fraction(0)) + (sum(weights.values()) if kind == "ising" else 0)
    slope = -2 if kind == "ising" else 1
    if (slope > 0) != maximise:  # A larger cut must be a better solution.
        weights = {edge: -weight for edge, weight in weights.items()}
        slope = -slope
    rows = [read_row(line, node, kind) for line in lines if line[0] == "row"]
    return Problem(*in_whole_units(len(variables) + 1, weights), constant, slope, has_doubles, rows)


def read_row(line: list[str], node: dict[int, int], kind: str) -> tuple[Form, Form]:
    """The slacks of `row LOW HIGH i c i c ...`, as a row of whole numbers in the cut edges c₁ᵢ.

    The coefficients lose their common factor. A limit is then rounded inward, and to within 1 of the values
    that the row takes; one that every point obeys becomes the nearest such value.
    """
    if len(line) < 3 or len(line) % 2 == 0 or not {int(i) for i in line[3::2]} <= node.keys():
        raise ValueError(f"a row is not two limits, and pairs of a variable and a number: {' '.join(line)!r}")
    a: dict[int, Fraction] = defaultdict(Fraction)
    for variable, text in zip(line[3::2], line[4::2], strict=True):
        a[node[int(variable)]] += read_numbers([text])[0][0]
    constant, slope = (sum(a.values()), -2) if kind == "ising" else (0, 1)
    unit = common_divisor([slope * value for value in a.values()])
    whole = {u: slope * value // unit for u, value in a.items()}
    least, greatest = (sum(side(value, 0) for value in whole.values()) for side in (min, max))
    low, high = least, greatest
    if line[1] != "-inf":
        low = min(max(math.ceil((read_numbers(line[1:2])[0][0] - constant) / unit), least), greatest + 1)
    if line[2] != "inf":
        high = max(min(math.floor((read_numbers(line[2:3])[0][0] - constant) / unit), greatest), least - 1)
    from_low = {1: least + greatest - 2 * low} | {u: -value for u, value in whole.items()}
    return from_low, {1: 2 * high - least - greatest} | whole


def common_divisor(values: list[Fraction]) -> Fraction:
    numerator = math.gcd(*(value.numerator for value in values)) or 1
    return Fraction(numerator, math.lcm(*(value.denominator for value in values)))


def in_whole_units(n: int, weights: dict[tuple[int, int], Fraction]) -> tuple[Graph, Fraction]:
    unit = common_divisor(list(weights.values()))
    graph: Graph = {node: {} for node in range(1, n + 1)}
    for (u, v), weight in weights.items():
        add_edge(graph, u, v, weight // unit)
    return graph, unit


def read_problem(options: argparse.Namespace) -> Problem:
    try:
        if options.problem == "maxcut":
            return read_graph(options.input)
        return read_model(options.input, options.problem, options.maximise)
    except (OSError, ValueError, OverflowError) as error:
        raise Unreadable(f"cannot read {options.input}: {error}") from error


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


def detach(graph: Graph, node: int) -> dict[int, int]:
    """Take away the node's edges, and return them."""
    row = graph[node]
    graph[node] = {}
    for other in row:
        del graph[other][node]
    return row


def merge(graph: Graph, kept: int, moved: int, sign: int) -> int:
    """Put `moved` on the side of `kept`, times `sign`. Return the constant that such a cut's weight loses."""
    row = detach(graph, moved)
    for other, weight in row.items():
        add_edge(graph, kept, other, sign * weight)
    return sum(row.values()) if sign < 0 else 0


def rounded_down(bound: Fraction, graph: Graph) -> int:
    """The cut around a set weighs its degrees less twice the weight inside it, so it shares their divisor."""
    degrees = (sum(row.values()) for row in graph.values())
    divisor = math.gcd(*degrees, *(2 * weight for _, _, weight in edges(graph))) or 1
    return min(bound, Fraction(positive_weight(graph))) // divisor * divisor


def positive_weight(graph: Graph) -> int:
    return sum(weight for _, _, weight in edges(graph) if weight > 0)


def negative_weight(graph: Graph) -> int:
    return sum(weight for _, _, weight in edges(graph) if weight < 0)


@dataclass
class Case:
    """The cuts that obey some branches. Each weighs `constant` more than it does in the merged `graph`.

    `merges` has a node's kept node and sign, for each that is gone. `rows` are on the nodes before merging.
    """

    graph: Graph
    constant: int
    merges: dict[int, tuple[int, int]]
    rows: list[tuple[Form, Form]]

    def child(self, i: int, j: int, sign: int) -> "Case":
        graph = {node: dict(row) for node, row in self.graph.items()}
        constant = self.constant + merge(graph, i, j, sign)
        del graph[j]
        merges = {u: (i, s * sign) if kept == j else (kept, s) for u, (kept, s) in self.merges.items()}
        return Case(graph, constant, merges | {j: (i, sign)}, self.rows)

    def form(self, number: int) -> Form:
        """A slack, or a node's side as 1 or 0. None is negative at a feasible cut."""
        if abs(number) > len(self.rows):
            node = list(self.graph)[abs(number) - len(self.rows) - 1]
            terms = [(min(self.graph), 1), (node, 1 if number > 0 else -1)]
        else:
            terms = list(self.rows[abs(number) - 1][number < 0].items())
        merged: Form = defaultdict(int)
        for node, value in terms:
            kept, sign = self.merges.get(node, (node, 1))
            merged[kept] += sign * value
        return merged

    def is_equality(self, number: int) -> bool:
        """Whether a form is 0 at every feasible cut, as the two slacks of its row add up to 0."""
        return abs(number) <= len(self.rows) and sum(slack[1] for slack in self.rows[abs(number) - 1]) == 0


# The values in a certificate


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key appears twice")
    return dict(pairs)


def parse(text: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise Rejected(f"the file is cut off or is not JSON ({error})") from error
    require(isinstance(fields, dict), "the file has something else in place of a JSON object")
    return fields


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


def fraction(value: Any) -> Fraction:
    is_fraction = isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,1500}(/[1-9][0-9]{0,1499})?", value)
    require(is_fraction, "a value is no fraction in quotes")
    return Fraction(value)


def get_nodes(owner: Any, key: str, graph: Graph, length: int | None = None) -> list[int]:
    """Distinct whole numbers from 1 to the number of nodes."""
    nodes = [whole(node, 1, len(graph)) for node in get_list(owner, key, length)]
    require(nodes and len(set(nodes)) == len(nodes), f"{key} is empty or has a node twice")
    return nodes


def get_sides(owner: Any, graph: Graph) -> dict[int, int]:
    sides = [whole(side, -1, 1) for side in get_list(owner, "sides", len(graph))]
    require(0 not in sides, "a side is 0")
    return dict(zip(graph, sides, strict=True))


def read_inequalities(leaf: Any, key: str, n: int) -> Iterator[tuple[Fraction, list[tuple[int, int]]]]:
    """Each inequality's multiplier, and its nodes, counted from 0, with their signs."""
    family = leaf.get(key, [])
    if isinstance(family, list):
        for table in family:
            yield from read_table(table, n)
        return
    nodes = [whole(node, -n, n) for node in get_list(family, "nodes")]
    lengths = [whole(length, 3, len(nodes)) for length in get_list(family, "lengths")]
    require(0 not in nodes, f"one of the {key} has the node 0")
    require(sum(lengths) == len(nodes), f"the lengths of the {key} do not fit their nodes")
    signed = ((abs(node) - 1, 1 if node > 0 else -1) for node in nodes)
    for length, multiplier in zip(lengths, get_list(family, "multipliers", len(lengths)), strict=True):
        require(number(multiplier) >= 0, "a multiplier is negative")
        yield number(multiplier), list(itertools.islice(signed, length))


def read_table(table: Any, n: int) -> Iterator[tuple[Fraction, list[tuple[int, int]]]]:
    """The same from columns of steps. A step has its node's sign, and is 1 more than the rise to it."""
    multipliers = get_list(table, "multipliers")
    columns = [get_list({"steps": column}, "steps", len(multipliers)) for column in get_list(table, "steps")]
    require(len(columns) >= 3, "a table has fewer than three columns")
    for multiplier, *values in zip(multipliers, *columns, strict=True):
        steps = [whole(value, -n, n) for value in values]
        nodes = list(itertools.accumulate(abs(step) - 1 for step in steps))
        require(0 not in steps and nodes[-1] < n, "a table has a node that is not in the graph")
        require(number(multiplier) >= 0, "a multiplier is negative")
        yield number(multiplier), [(u, 1 if step > 0 else -1) for u, step in zip(nodes, steps, strict=True)]


def read_products(leaf: Any, case: Case) -> Iterator[tuple[Fraction, int, int]]:
    """Each multiplier, and the numbers of its two forms."""
    if products := leaf.get("products"):
        most = len(case.rows) + len(case.graph)
        multipliers = get_list(products, "multipliers")
        firsts, seconds = (get_list(products, key, len(multipliers)) for key in ("first", "second"))
        for multiplier, first, second in zip(multipliers, firsts, seconds, strict=True):
            f, g = whole(first, -most, most), whole(second, -most, most)
            require(f and g, "a form has the number 0")
            is_free = case.is_equality(f) or case.is_equality(g)
            require(is_free or number(multiplier) >= 0, "a multiplier is negative")
            yield number(multiplier), f, g


def read_splits(leaf: Any, n: int) -> Iterator[tuple[Fraction, dict[int, int]]]:
    """Each multiplier, and the whole number of each node, counted from 0."""
    if splits := leaf.get("splits"):
        multipliers = get_list(splits, "multipliers")
        forms: list[dict[int, int]] = [defaultdict(int) for _ in multipliers]
        values = get_list(splits, "b")
        owners, nodes = (get_list(splits, key, len(values)) for key in ("splits", "nodes"))
        for owner, node, value in zip(owners, nodes, values, strict=True):
            forms[whole(owner, 1, len(forms)) - 1][whole(node, 1, n) - 1] += whole(value, -(2**31), 2**31)
        for multiplier, b in zip(multipliers, forms, strict=True):
            require(number(multiplier) >= 0, "a multiplier is negative")
            require(sum(b.values()) % 2 == 1, "a split has an even sum")
            yield number(multiplier), b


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


def check_semidefinite(case: Case, leaf: Any, unit: Fraction, bound: Fraction) -> None:
    """Prove that no feasible cut weighs more than `bound` units, with the leaf's inequalities and μ.

    A cut x weighs (2Σw − xᵀCx)/4, so the claim is a least value of xᵀCx. Each inequality is written as a
    form that no such cut makes positive, and γ times that form is added to xᵀCx.
    """
    graph = case.graph
    n = len(graph)
    place = {node: k for k, node in enumerate(graph)}
    products = list(read_products(leaf, case))
    forms = {k: case.form(k) for k in {k for _, f, g in products for k in (f, g)}}
    fine = FINE * max((sum(map(abs, form.values())) + 1 for form in forms.values()), default=1) ** 2
    entries = defaultdict(int, {(place[u], place[v]): weight * fine for u, v, weight in edges(graph)})
    least = math.ceil(2 * sum(entries.values()) - 4 * bound * fine)
    fine_unit = unit / fine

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
    for multiplier, b in read_splits(leaf, n):  # The form is 1 − (b·x)².
        half = multiplier // (2 * fine_unit)
        least -= 2 * half
        for (u, s), (v, t) in itertools.product(b.items(), repeat=2):
            entries[min(u, v), max(u, v)] -= half * s * t
    partners: dict[int, Form] = defaultdict(lambda: defaultdict(int))
    for multiplier, f, g in products:  # The form is −(f·x)(g·x). Those with the same f are added up first.
        half = multiplier // (2 * fine_unit)
        for node, value in forms[g].items():
            partners[f][node] += half * value
    for f, partner in partners.items():
        for (u, s), (v, t) in itertools.product(forms[f].items(), partner.items()):
            entries[place[min(u, v)], place[max(u, v)]] -= s * t
    for u in range(n):  # An inequality may repeat a node, and xᵤxᵤ is 1.
        least -= 2 * entries.pop((u, u), 0)

    mu = [number(value) // fine_unit for value in get_list(leaf, "mu", n)]
    require(never_below(entries, mu, least), "the multipliers do not support a bound")


# Exact bounds


def added(scope: set[int], tables: list[tuple[set[int], np.ndarray]], kind: np.dtype) -> np.ndarray:
    """The sum of the tables, as a new table on the nodes of `scope`, in a type that holds it."""
    if len(scope) > MOST_TABLE_NODES:
        raise MemoryError(f"an elimination has a table on {len(scope)} nodes")
    axes = sorted(scope, reverse=True)
    # NumPy is slow where a short last axis is broadcast, so the small tables are spread over the last ten.
    total = np.zeros((2,) * min(len(axes), 10), kind)
    for nodes, table in sorted(tables, key=lambda pair: len(pair[0])):
        shape = [2 if axis in nodes else 1 for axis in axes]
        total = np.asarray(np.add(total, table.reshape(shape), dtype=kind, casting="unsafe"), kind)
    return total


def eliminate(graph: Graph, order: list[int], kept: list[int]) -> np.ndarray:
    """For each choice of sides for the `kept` nodes, the best weight of the edges at the nodes in `order`.

    A table has an axis for each of its nodes. Its last axis is the node that comes first in the order, and
    it waits in that node's bucket. Eliminating a node adds up its bucket, and takes the better of its two
    sides. Each table's least entry moves into a constant, so that entries are small and never negative.
    """
    place = {node: k for k, node in enumerate(order + kept)}
    buckets: dict[int, list[tuple[set[int], np.ndarray]]] = defaultdict(list)
    constant = 0
    for k, node in enumerate(order):
        bucket = buckets.pop(k, [])
        for other, weight in graph[node].items():
            if place[other] > k:
                together = max(-weight, 0)
                apart = max(weight, 0)
                bucket.append(({k, place[other]}, np.array([[together, apart], [apart, together]], object)))
                constant -= together
        scope = {other for nodes, _ in bucket for other in nodes} - {k}
        kind = np.min_scalar_type(sum(int(table.max()) for _, table in bucket))
        best = added(scope, [(nodes, table[..., 0]) for nodes, table in bucket], kind)
        np.maximum(best, added(scope, [(nodes, table[..., 1]) for nodes, table in bucket], kind), out=best)
        least = int(best.min())
        best -= least
        constant += least
        if scope:
            buckets[min(scope)].append((scope, best))
    left = [table for bucket in buckets.values() for table in bucket]
    total = added({place[node] for node in kept}, left, np.dtype(object))
    total += constant
    return total.T


def cut_weights(W: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that weighs every cut of the first 16 nodes, given the sides y of the others as 0 or 1.

    The cut x weighs dᵀx − xᵀWx, where d has the degrees. The result has a row for each cut of the first
    eight nodes, A, and a column for each cut of the next eight, B.
    """
    A = slice(BLOCK_NODES)
    B = slice(BLOCK_NODES, 2 * BLOCK_NODES)
    rest = slice(2 * BLOCK_NODES, None)
    x = np.array(list(itertools.product((0.0, 1.0), repeat=BLOCK_NODES)))
    degrees = W.sum(axis=1)
    inner = -2 * x @ W[A, B] @ x.T - (x @ W[A, A] * x).sum(axis=1)[:, None] - (x @ W[B, B] * x).sum(axis=1)

    def weigh(y: np.ndarray) -> np.ndarray:
        linear = degrees - 2 * W[:, rest] @ y
        weights = inner + (x @ linear[B] + degrees[rest] @ y - y @ W[rest, rest] @ y)
        weights += (x @ linear[A])[:, None]
        return weights

    return weigh


def feasibility(case: Case, n: int) -> Callable[[np.ndarray, np.ndarray], bool]:
    """A function that says whether any cut of a mask is feasible. Its arguments are as in `cut_weights`."""
    forms = [case.form(sign * k) for k in range(1, len(case.rows) + 1) for sign in (1, -1)]
    F = np.zeros((len(forms), n), object)
    for k, form in enumerate(forms):
        F[k, : len(case.graph)] = [form[node] for node in case.graph]
    F = F.astype(np.int64 if abs(F).sum() < 2**62 else object)
    x = np.array(list(itertools.product((1, -1), repeat=BLOCK_NODES)))
    of_A, of_B = F[:, :BLOCK_NODES] @ x.T, F[:, BLOCK_NODES : 2 * BLOCK_NODES] @ x.T

    def any_is_feasible(mask: np.ndarray, y: np.ndarray) -> bool:
        r, c = mask.nonzero()
        for a, b, rest in zip(of_A, of_B, F[:, 2 * BLOCK_NODES :] @ (1 - 2 * y.astype(int)), strict=True):
            holds = x[r, 0] * (a[r] + b[c] + rest) >= 0
            r, c = r[holds], c[holds]
        return len(r) > 0

    return any_is_feasible


def some_cut_reaches(case: Case, goal: int) -> bool:
    """Whether a feasible cut weighs `goal` or more, by looking at every cut.

    Weights of any size are written in digits, of which only the first has a sign. Each digit is weighed
    apart, and the sums are added with carries, as on paper.
    """
    graph = case.graph
    if len(graph) > MOST_ENUMERATED_NODES:
        raise MemoryError(f"an enumeration has {len(graph)} nodes")
    n = max(len(graph), 2 * BLOCK_NODES + 1)  # More nodes without edges change no cut's weight.
    place = {node: k for k, node in enumerate(graph)}
    W = np.zeros((n, n), object)
    for u, v, weight in edges(graph):
        W[place[u], place[v]] = W[place[v], place[u]] = weight
    bits = max(abs(W).sum(), abs(goal), 1).bit_length()
    W <<= -bits % DIGIT_BITS  # This fills the first digit.
    goal <<= -bits % DIGIT_BITS
    base = 2**DIGIT_BITS
    later_digits = []
    for _ in range((bits - 1) // DIGIT_BITS):
        later_digits.append((cut_weights((W % base).astype(float)), goal % base))
        W //= base
        goal //= base
    first_digit = cut_weights(W.astype(float))
    any_is_feasible = feasibility(case, n)

    for sides in itertools.product((0.0, 1.0), repeat=n - 2 * BLOCK_NODES - 1):
        y = np.array([*sides, 0.0])  # A cut weighs the same as its mirror, so the last node stays.
        weights = first_digit(y)
        if weights.max() + n * n < goal:  # The carry is at most the number of edges.
            continue
        carry = np.zeros_like(weights)
        for weigh, digit in later_digits:
            carry = np.floor((carry + weigh(y) - digit) / base)
        if any_is_feasible(weights + carry >= goal, y):
            return True
    return False


def check_broken(case: Case, leaf: Any) -> None:
    """Prove that a row's limits leave no room, or that one of its slacks is negative at every cut."""
    k = whole(leaf["broken"], 1, len(case.rows))
    slacks = case.form(k), case.form(-k)
    greatest = [slack[1] + sum(abs(value) for u, value in slack.items() if u != 1) for slack in slacks]
    require(min(*greatest, slacks[0][1] + slacks[1][1]) < 0, "a leaf's row is not broken")


def check_exact(case: Case, leaf: Any, bound: Fraction) -> None:
    """Prove that no cut weighs more than `bound` units, by elimination or else by enumeration."""
    graph = case.graph
    if leaf["order"] is None:
        require(not some_cut_reaches(case, math.floor(bound) + 1), "a cut weighs more than its leaf's bound")
    else:
        nodes = list(graph)
        order = [nodes[place - 1] for place in get_nodes(leaf, "order", graph, len(graph))]
        require(eliminate(graph, order, []).item() <= bound, "a cut weighs more than its leaf's bound")


# Reductions. Each tests its witness, changes the graph, and returns what the maximum cut's weight loses.


def reduce_pair(graph: Graph, line: Any) -> int:
    """If xᵢxⱼ = −s, then the gain of moving i plus α times the gain of moving j is not negative."""
    i, j = get_nodes(line, "pair", graph, 2)
    s = whole(get(line, "s"), -1, 1)
    alpha = fraction(get(line, "alpha"))
    require(s != 0 and alpha >= 0, "a pair has no sign, or a negative alpha")
    others = {*graph[i], *graph[j]} - {i, j}
    at_risk = sum(abs(graph[i].get(k, 0) - s * alpha * graph[j].get(k, 0)) for k in others)
    require(-(1 + alpha) * s * graph[i].get(j, 0) >= at_risk, "the witness of a pair is false")
    return merge(graph, j, i, s)


def reduce_dominating_edge(graph: Graph, line: Any) -> int:
    """Moving the whole side puts the edge right, and the other edges that leave it cannot lose more."""
    i, j = get_nodes(line, "dominating_edge", graph, 2)
    side = set(get_nodes(line, "side", graph))
    require(i in side and j not in side, "a dominating edge does not leave its side")
    leaving = sum(abs(weight) for u in side for v, weight in graph[u].items() if v not in side)
    weight = graph[i].get(j, 0)
    require(abs(weight) >= leaving - abs(weight), "the witness of a dominating edge is false")
    return merge(graph, j, i, -1 if weight > 0 else 1)


def reduce_separator(graph: Graph, line: Any) -> int:
    """Edges among the set's neighbours, and a constant, take the place of the set's best weight."""
    nodes = get_nodes(line, "separator", graph)
    boundary = sorted({other for node in nodes for other in graph[node]} - set(nodes))
    require(len(boundary) <= 3, "a separator has more than three nodes")
    best = eliminate(graph, nodes, boundary)
    constant = best.flat[0]
    gains = [best[tuple(int(node == apart) for node in boundary)] - constant for apart in boundary]
    for node in nodes:
        detach(graph, node)
    # A node that is set apart must gain just its new edges. In half units every degree is even, which makes
    # their weights whole.
    require(sum(gains) % 2 == 0, "the edges that a separator leaves are not whole")
    for (u, first), (v, second) in itertools.combinations(zip(boundary, gains, strict=True), 2):
        add_edge(graph, u, v, first + second - sum(gains) // 2)
    return constant


def reduce_by_tightening(graph: Graph, line: Any) -> int:
    """Each step takes away a multiple of a triangle inequality, so no cut loses more than the constant."""
    i, j = get_nodes(line, "tightening", graph, 2)
    require(j in graph[i], "a tightening's nodes have no edge")
    others = {k: weight for k, weight in graph[i].items() if k != j}
    cap = sum(map(abs, others.values())) - abs(graph[i][j])
    require(cap > 0, "a tightening's cap is not positive")
    a = 1 if graph[i][j] > 0 else -1
    constant = 0
    for k, weight in others.items():
        b = 1 if weight > 0 else -1
        step = max(abs(weight) - cap, 0)
        add_edge(graph, i, j, -a * step)
        add_edge(graph, i, k, -b * step)
        add_edge(graph, j, k, -a * b * step)
        constant += (1 + a) * (1 + b) // 2 * step
    return constant


REDUCTIONS = {
    "pair": reduce_pair,
    "dominating_edge": reduce_dominating_edge,
    "separator": reduce_separator,
    "tightening": reduce_by_tightening,
}


# Trees and parts


def check_tree(graph: Graph, rows: list[tuple[Form, Form]], entries: Iterator[Any], unit: Fraction) -> int:
    """A bound on every feasible cut. It takes entries until their leaves cover all cuts, and proves each."""
    # A semidefinite leaf claims its bound for the doubles that are nearest to the weights.
    weights = (weight * unit for _, _, weight in edges(graph))
    excess = sum(abs(weight - Fraction(float(weight))) for weight in weights)
    cases = [Case(graph, 0, {}, rows)]
    bound = Fraction(negative_weight(graph) - 1 if rows else 0)
    while cases:
        case = cases.pop()
        entry: Any = next(entries, {})
        require(entry.keys() & {"branch", "broken", "bound"}, "a tree lacks a leaf")
        if "branch" in entry:
            nodes = list(case.graph)
            i, j = (nodes[place - 1] for place in get_nodes(entry, "branch", case.graph, 2))
            require(i < j, "the nodes of a branch are not ascending")
            cases += [case.child(i, j, -1), case.child(i, j, 1)]  # The last case is taken first.
        elif "broken" in entry:
            check_broken(case, entry)
        elif "order" in entry:
            bound = max(bound, claim := fraction(entry["bound"]) / unit)
            check_exact(case, entry, claim - case.constant)
        else:
            bound = max(bound, claim := (number(entry["bound"]) + excess) / unit)
            check_semidefinite(case, entry, unit, claim - case.constant)
    return rounded_down(bound, graph)


def check_rounded_tree(
    graph: Graph, rows: list[tuple[Form, Form]], entries: Iterator[Any], unit: Fraction, rounding: Any
) -> int:
    """The same from a tree for the graph whose weights are rounded to multiples of a step.

    The edges that the given sides cut are rounded down, and the others up. So rounding takes no more from
    any cut than it takes from that one.
    """
    sides = get_sides(rounding, graph)
    step = fraction(get(rounding, "step")) / unit
    require(step > 0, "a rounding's step is not positive")
    rounded: Graph = {node: {} for node in graph}
    taken = Fraction(0)
    for u, v, weight in edges(graph):
        if sides[u] != sides[v]:
            add_edge(rounded, u, v, math.floor(weight / step))
            taken += weight % step
        else:
            add_edge(rounded, u, v, math.ceil(weight / step))
    return rounded_down(check_tree(rounded, rows, entries, step * unit) * step + taken, graph)


def take_part(graph: Graph, line: Any) -> Graph:
    """Move the edges among some nodes, or among all, out of the graph. No later part can then count them."""
    nodes = list(graph) if line["part"] is None else get_nodes(line, "part", graph)
    require(nodes == sorted(nodes), "the nodes of a part are not ascending")
    part = subgraph(graph, nodes)
    for u, v, weight in edges(part):
        add_edge(graph, u, v, -weight)
    return part


def check_lines(problem: Problem, file: IO[bytes]) -> Fraction:
    """A bound in whole units, from the reductions, then each part with its tree, and then the end."""
    unit = problem.unit / 2  # A separator may leave edges that weigh half a unit.
    left = {u: {v: 2 * weight for v, weight in row.items()} for u, row in problem.graph.items()}
    total = 0
    has_parts = False
    lines = map(parse, file)
    for place, line in enumerate(lines):
        if "end" in line:
            require(not list(lines), "the file goes on after its last line")
            return Fraction(total + positive_weight(left), 2)
        if "part" in line:
            has_parts = True
            # Reductions and smaller parts bound every cut, and know nothing of the constraints.
            rows = problem.rows if place == 0 and line["part"] is None else []
            part = take_part(left, line)
            if line.get("rounding") is None:
                total += check_tree(part, rows, lines, unit)
            else:
                total += check_rounded_tree(part, rows, lines, unit, line["rounding"])
        else:
            kinds = [kind for kind in REDUCTIONS if kind in line]
            require(kinds and not has_parts, "a line is out of place")
            total += REDUCTIONS[kinds[0]](left, line)
    raise Rejected("the file is cut off")


def check_cut(problem: Problem, head: Any) -> int | None:
    """The weight of the proof's partition in whole units, if it has one."""
    if get(head, "sides") is None:
        require(head.get("cut") is None, "the proof has a cut, but no sides")
        return None
    x = get_sides(head, problem.graph)
    for k, slacks in enumerate(problem.rows, 1):
        values = (x[1] * sum(value * x[node] for node, value in slack.items()) for slack in slacks)
        require(min(values) >= 0, f"the partition breaks row {k}")
    cut = sum(weight for u, v, weight in edges(problem.graph) if x[u] != x[v])
    stated = float(number(get(head, "cut")))
    require(stated == float(cut * problem.unit), "the partition does not have the claimed weight")
    return cut


def check(problem: Problem, file: IO[bytes]) -> str:
    """What the file proves, in words."""
    head = parse(file.readline())
    require(get(head, "format") == 4, "it is not of format 4; `bmsdp verify` reads the earlier formats")
    stated_unit = fraction(get(head, "unit"))
    require(stated_unit == problem.unit or not any(problem.graph.values()), "the unit is wrong")
    cut = check_cut(problem, head)
    bound = rounded_down(check_lines(problem, file), problem.graph)
    claim = float(number(get(head, "upper_bound")))
    require(bound * problem.unit <= claim, "the parts do not add up to the claimed bound")
    if bound * problem.unit <= math.nextafter(claim, -math.inf):  # The claim is not just this, rounded up.
        bound = rounded_down(Fraction(claim) / problem.unit, problem.graph)
    return verdict(problem, bound, cut)


# The command


def shown(value: Fraction, towards: float | None = None) -> str:
    """A whole number in full, and any other as a double, rounded to nearest or in the given direction."""
    if value.denominator == 1:
        return str(value)
    near = float(value)
    while towards is not None and (Fraction(repr(near)) - value) * int(math.copysign(1, towards)) < 0:
        near = math.nextafter(near, towards)
    return repr(near)


def verdict(problem: Problem, bound: int, cut: int | None) -> str:
    """The bound and the cut in the input's own objective."""
    if bound < negative_weight(problem.graph):
        return "verified: no solution obeys the constraints"
    step = problem.slope * problem.unit
    claims = []
    if cut != bound:
        limit = shown(problem.constant + step * bound, problem.slope * math.inf)
        claims.append(f"no solution has a value {'above' if problem.slope > 0 else 'below'} {limit}")
    if cut is not None:
        claims.append(f"the proof's solution has the value {shown(problem.constant + step * cut)}")
    if cut == bound:
        claims.append("is optimal")
    opening = "verified, with printed doubles read as those doubles" if problem.has_doubles else "verified"
    return f"{opening}: {', and '.join(claims)}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "input", type=Path, metavar="GRAPH", help="a graph, or with --problem a model's terms"
    )
    parser.add_argument("proof", type=Path, metavar="PROOF", help="a certificate of format 4")
    parser.add_argument("--problem", choices=["maxcut", "qubo", "ising"], default="maxcut")
    parser.add_argument("--maximise", action="store_true", help="maximise the model in place of minimising")
    options = parser.parse_args(arguments)
    try:
        with options.proof.open("rb") as raw:
            file: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            print(check(read_problem(options), file))
    except (Rejected, gzip.BadGzipFile, EOFError, zlib.error) as error:
        print(f"rejected: {error}")
        return 1
    except (Unreadable, OSError) as error:
        parser.error(str(error))
    except (MemoryError, OverflowError) as error:
        print(f"not checked: it is too large ({error})")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
