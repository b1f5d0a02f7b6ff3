"""`problem`, and the rule that every number and digit of an input is used, or named in a refusal."""

import io
import itertools
import json
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import bmsdp
from bmsdp.errors import InputError
from bmsdp.io.formats.writers import write_graph
from bmsdp.io.load import load

Q = np.array([[-3, 2, 0, 1], [0, 1, -4, 0], [0, 0, 2, 5], [0, 0, 0, -1]])
TERMS = {(i, j): int(Q[i, j]) for i, j in np.argwhere(Q).tolist()}
LINES = "".join(f"{i} {j} {q}\n" for (i, j), q in TERMS.items())
FIELDS = np.diag(Q).tolist()
COUPLINGS = {pair: q for pair, q in TERMS.items() if pair[0] != pair[1]}
B = 2**53


@pytest.fixture
def read(tmp_path):
    def read(content, format=None, **options):
        if not isinstance(content, str | bytes):
            return load(content, **options)
        (tmp_path / "a").write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / "a", format, **options)

    return read


def saved(save, *arrays, **options):
    save(file := io.BytesIO(), *arrays, **options)
    return file.getvalue()


def values(graph):
    problem = graph.problem
    points = itertools.product(problem.domain, repeat=len(problem.labels))
    return [problem.objective(problem.sides(point)) for point in points]


def with_fields(**attributes):
    graph = nx.Graph(**attributes)
    graph.add_nodes_from((k, {"weight": h}) for k, h in enumerate(FIELDS))
    graph.add_weighted_edges_from((*pair, q) for pair, q in COUPLINGS.items())
    return graph


MODELS = {
    "an array": (Q, 0),
    "nested lists": (Q.tolist(), 0),
    "a sparse matrix": (sparse.csr_array(Q.T), 0),
    "a frame": (pd.DataFrame(Q), 0),
    "a dict": (TERMS | {(): 2}, 2),
    "triples": ([(*pair, q) for pair, q in TERMS.items()], 0),
    "to_qubo": ((TERMS, 2), 2),
    "to_ising": ((dict(enumerate(FIELDS)), COUPLINGS, 2), 2),
    "a graph": (with_fields(offset=2), 2),
    "GraphML": ("\n".join(nx.generate_graphml(with_fields(offset=2))), 2),
    "GML": ("\n".join(nx.generate_gml(with_fields(constant=2))), 2),
    "node-link data": (json.dumps(nx.node_link_data(with_fields(offset=2), edges="edges")), 2),
    "terms": (LINES, 0),
    "terms with a constant": ("# Constant term of objective = -2.5\n" + LINES, -2.5),
    "terms with a trailer": (f"4 {len(TERMS)}\n{LINES}offset 2\n", 2),
    "terms with a header": ("i,j,value\n" + LINES.replace(" ", ","), 0),
    "a term in two parts": (LINES + "0 1 7\n0 1 -3\n1 0 -4\n", 0),
    "a matrix below its order": (b"4\n" + saved(np.savetxt, Q), 0),
    "a labelled matrix": (pd.DataFrame(Q).to_csv(), 0),
    "Matrix Market": (saved(scipy.io.mmwrite, sparse.coo_array(Q)), 0),
    "symmetric Matrix Market": (saved(scipy.io.mmwrite, sparse.coo_array((Q + Q.T) / 2)), 0),
    "npy": (saved(np.save, Q), 0),
    "npz": (saved(np.savez, h=FIELDS, J=np.triu(Q, 1), offset=2), 2),
    "a printed dict": (str(TERMS), 0),
    "a printed pair": (str((TERMS, 2)), 2),
    "JSON with pairs": (json.dumps({f"{i},{j}": q for (i, j), q in TERMS.items()}), 0),
    "JSON with Q": (json.dumps({"Q": Q.tolist(), "offset": 2, "seed": 1}), 2),
    "JSON with h and J": (
        json.dumps({"h": dict(enumerate(FIELDS)), "J": {str(p): q for p, q in COUPLINGS.items()}}),
        0,
    ),
    "JSON with lists": (json.dumps({"h": FIELDS, "J": [[*pair, q] for pair, q in COUPLINGS.items()]}), 0),
}


@pytest.mark.parametrize("form", MODELS)
@pytest.mark.parametrize("problem", ["qubo", "ising"])
def test_every_entry_counts_once(form, problem, read):
    content, offset = MODELS[form]
    graph = read(content, problem=problem, maximise=True)
    points = map(np.array, itertools.product((0, 1) if problem == "qubo" else (1, -1), repeat=4))
    assert values(graph) == [x @ np.triu(Q, 1) @ x + x @ FIELDS + offset for x in points]
    assert (graph.problem.kind, graph.problem.maximise) == (problem, True)


def test_small_tables_under_a_problem(read):
    assert values(read("1 2\n3 4\n", problem="qubo")) == [0, 4, 1, 10]
    assert min(values(read("-1 2 0\n1 -1 0\n0 0 -1\n", problem="qubo"))) == -2
    terms = "0 0 -1\n0 1 3\n1 1 -2\n"
    with pytest.raises(InputError, match="may be a matrix, or three terms"):
        read(terms, problem="qubo")
    assert values(read(terms, "edgelist", problem="qubo")) == [0, -2, -1, 0]
    assert values(read("2 3\n" + terms, problem="qubo")) == [0, -2, -1, 0]


def test_a_generated_graph_may_be_the_couplings():
    C = load("sk:4:1").weights.toarray()
    spins = map(np.array, itertools.product((1, -1), repeat=4))
    assert values(bmsdp.load("sk:4:1", problem="ising")) == [s @ C @ s / 2 for s in spins]


def test_a_problem_that_does_not_fit_is_refused(read):
    with pytest.raises(InputError, match="a QUBO by its own account"):
        read("min: 1 x1 ;\n", problem="ising")
    with pytest.raises(InputError, match="'vartype' says that this is a QUBO"):
        read("# vartype=BINARY\n" + LINES, problem="ising")
    with pytest.raises(InputError, match="choose from maxcut"):
        load(Q, problem="tsp")
    with pytest.raises(InputError, match="pass --problem"):
        read(MODELS["JSON with Q"][0])
    with pytest.raises(InputError, match="degree 3"):
        bmsdp.qubo({(0, 1, 2): 1})


def test_qubo_takes_constants_linear_keys_and_dimods_pair():
    assert values(bmsdp.qubo(({(): 1, ("a",): 2, ("a", "b"): 4}, 8), 16)) == [25, 25, 27, 31]


ONE_EDGE = "3 1\n1 2 3\n"
SPINS = "# vartype=SPIN\n{}\n0 1 3\n"
QUBO = {"problem": "qubo"}


@pytest.mark.parametrize(
    ("content", "options", "named", "settling"),
    [
        ("# offset=2.5\n" + ONE_EDGE, {}, "'offset' = 2.5", {"ignore": "offset"}),
        (ONE_EDGE + "54\n", {}, "--ignore 'line 3'", {"ignore": "line 3"}),
        ("# sense: min\n" + ONE_EDGE, {}, "cut is maximised", {"ignore": "sense"}),
        ("3 2\n1 1 0\n1 2 3\n", {}, "line 2: .*Ising", {"problem": "maxcut"}),
        (np.array([[1, -1], [-1, 1]]) * 2, {}, "Laplacian", {"problem": "maxcut"}),
        (SPINS.format("# scale: 2"), {}, "'scale' = 2", {"ignore": "scale"}),
        (SPINS.format("# offset 2 is already included"), {}, "'offset' = 2", {"ignore": "offset"}),
        (SPINS.format("# offset=1\n# offset=2"), {}, "'offset' = 1, 'offset' = 2", {"ignore": "offset"}),
        (SPINS.format("# we maximise this"), {}, "--maximise or --minimise", {"maximise": False}),
        ("* Obj. offset : 4\nmin: 1 x1 ;\n", {}, "= 4", {"ignore": "Obj. offset"}),
        ("* sense: max\nmin: 1 x1 ;\n", {}, "--maximise or", {"maximise": True}),
        ("p edge 2 1\nn 1 5\ne 1 2\n", QUBO, "--ignore n", {"ignore": "n"}),
        ("2 1 10\n5 2\n6 1\n", QUBO, "node weights", {"ignore": "node weights"}),
        ("2\n2 1\n1 2 3\n2 1\n1 1 4\n", {"format": "orlib"}, "1 more problems", {"ignore": "rest"}),
        ('{"edges": [[0, 1]], "shift": 3}', {}, "'shift' = 3", {"ignore": ["shift"]}),
        ('{"edges": [[0, 1]], "h": [1, 1]}', {}, "--ignore h", {"ignore": "h"}),
        ('{"edges": [["a", "b"]], "n": 3}', {}, "'n' = 3", {"ignore": "n"}),
        ('{"edges": [[0, 1]], "meta": {"offset": 3}}', {}, "'offset' = 3", {"ignore": "meta"}),
        ('{"Q": {"0,1": 2}, "linear_terms": [1, 2]}', QUBO, "linear_terms", {"ignore": "linear_terms"}),
        ('{"Q": {"0,1": 2}, "A": [[1, 1]], "b": [1]}', QUBO, "--ignore A --ignore b", {"ignore": ["A", "b"]}),
        ('{"Q": {"0,1": 2}, "constraint": "x + y = 1"}', QUBO, "constraint", {"ignore": "constraint"}),
        ('{"Q": {"0,1": 2}, "task": "max"}', QUBO, "--maximise or", {"maximise": True}),
        ('{"Q": {"0,1": 2}, "k": 1}', QUBO, "'k' = 1", {"ignore": "k"}),
        ('{"Q": {"0,1": 2}, "spin": true}', QUBO, "--problem ising", {"ignore": "spin"}),
        ('{"Q": {"0,1": 2}, "meta": {"linear": [1, 2]}}', QUBO, "'linear'", {"ignore": "linear"}),
        ('{"Q": {"0,1": 2}, "equalities": ["a + b = 1"]}', QUBO, "equalities", {"ignore": "equalities"}),
        ('{"Q": {"0,1": 2}, "vars": [{"upper": 5}]}', QUBO, "'vars'", {"ignore": "vars"}),
        (SPINS.format("# MAX"), {}, "--maximise or", {"maximise": True}),
        (SPINS.format("# offset = 1/2"), {}, "'offset'", {"ignore": "offset"}),
        (SPINS.format("# offset: 1,000"), {}, "'offset'", {"ignore": "offset"}),
        ('{"Q": {"0,1": 2}, "sense": -1}', QUBO, "'sense' = -1", {"ignore": "sense"}),
        ('{"Q": {"0,1": 2}, "vartype": "SPIN"}', QUBO, "--problem ising", {"ignore": "vartype"}),
        ("i,j,k,value\n0,1,2,5\n1,2,3,4\n", QUBO, "--ignore k", {"ignore": "k"}),
        ("score,source,target\n3,1,2\n", {}, "--weight score", {"ignore": "score"}),
        ("source,target,length,price\n1,2,3,4\n", {}, "--weight length", {"ignore": "length"}),
        (pd.DataFrame({"J": [3], "u": [1], "v": [2]}), {}, "--weight J", {"weight": "J"}),
        (saved(np.savez, A=1 - np.eye(2), offset=3), {}, "'offset' = 3", {"ignore": "offset"}),
        (saved(np.savez, A=1 - np.eye(2), h=[1, 2]), QUBO, "--ignore h", {"ignore": "h"}),
        (with_fields(), {}, "'weight' .*on nodes", {"problem": "maxcut"}),
        (MODELS["GML"][0], {"problem": "maxcut"}, "'constant' = ", {"ignore": "constant"}),
        (nx.Graph([(0, 1, {"cost": 3, "id": 7})]), {}, "weight='cost'", {"weight": "cost"}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_not_used_is_refused_until_an_option_settles_it(content, options, named, settling, read):
    with pytest.raises(InputError, match=named):
        read(content, **options)
    assert read(content, **options | settling).nodes > 1


@pytest.mark.parametrize(
    "content",
    [
        "# sense: max\n" + LINES,
        "% Maximize\n" + LINES,
        json.dumps({"Q": Q.tolist(), "objective": "maximize"}),
        json.dumps({"Q": Q.tolist(), "is_min": False}),
        json.dumps({"Q": Q.tolist(), "objective": {"direction": "MAX"}}),
        saved(np.savez, Q=Q, maximise=True),
        with_fields(sense="max"),
    ],
    ids=range(7),
)
def test_a_stated_sense_is_obeyed_and_a_flag_overrides_it(content, read):
    assert read(content, problem="qubo").problem.maximise
    assert not read(content, problem="qubo", maximise=False).problem.maximise


def test_a_stated_kind_of_variable_is_obeyed(read):
    expected = values(bmsdp.ising(FIELDS, COUPLINGS))
    assert values(read(with_fields(vartype="SPIN"))) == expected
    assert values(read(json.dumps({"h": FIELDS, "J": np.triu(Q, 1).tolist(), "vartype": "spin"}))) == expected


def test_ignore_also_leaves_out_what_would_be_used(read):
    assert read("source,target,weight\n1,2,5\n", ignore="weight").weights[0, 1] == 1
    assert read(nx.Graph([(0, 1, {"weight": 5})]), ignore="weight").weights[0, 1] == 1
    assert read(MODELS["JSON with Q"][0], problem="qubo", ignore="offset").problem.offset == 0
    with pytest.raises(InputError, match="ignore must be a name"):
        read(ONE_EDGE, ignore=[3])


def test_couplings_listed_at_both_ends_are_refused(read):
    with pytest.raises(InputError, match="once or twice"):
        read(nx.Graph([(0, 1, {"weight": 5})]).adj, problem="ising")
    assert values(read("2 1 1\n2 5\n1 5\n", "metis", problem="ising")) == [5, -5, -5, 5]


@pytest.mark.parametrize(
    "content",
    [
        "# seed = 3, density: 0.5\n# scale-free, 3 nodes\n# offset=0\n3 1\n1 2 3\nEOF\n",
        '{"edges": [[0, 1]], "seed": 3, "best_known": 1, "num_edges": 1}',
        "constant,shift,3\nshift,scale,4\nscale,offset,1\nconstant,offset,2\n",
        nx.random_geometric_graph(5, 0.9, seed=1),
        nx.complete_bipartite_graph(2, 3),
        nx.karate_club_graph(),
        nx.stochastic_block_model([2, 3], [[1, 0.5], [0.5, 1]], seed=1),
        "% scaled by a factor of 10; we maximise the cut\n3 1\n1 2 3\n",
        "# vartype=SPIN\n# beta = 0.5\n0 1 3\n",
        "2 1 10\n5 2\n6 1\n",
        "p edge 2 1\nn 1 5\ne 1 2\n",
        '{"edges": [[0, 1]], "pos": {"0": [0, 1]}, "sdp": 1.5, "params": {"beta": 2}, "constraints": []}',
        "graph [ node [ id 0 value 3 ] node [ id 1 value 4 ] edge [ source 0 target 1 ] ]",
        np.array([[1, 0.5], [0.5, 1]]),
    ],
    ids=type,
)
def test_a_description_is_no_cause_for_a_refusal(content, read):
    assert read(content).edges


GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="w" {} attr.name="weight" attr.type="double">'
    '<default>5</default></key><graph edgedefault="undirected"><node id="a"/><node id="b"/>'
    '<edge source="a" target="b"/></graph></graphml>'
)
MULTIGRAPH = nx.MultiGraph([(0, 1, {"weight": 5})])


@pytest.mark.parametrize(
    ("content", "nodes", "weight"),
    [
        (
            'graph [ node [ id 0 label "1e5" ] node [ id 1 ] edge [ source 0 target 1 weight -5e-05 ] ]',
            2,
            -5e-5,
        ),
        (GRAPHML.format('for="all"'), 2, 5),
        (GRAPHML.format(""), 2, 5),
        (MULTIGRAPH.adj, 2, 5),
        (json.dumps(nx.to_dict_of_dicts(MULTIGRAPH)), 2, 5),
        ('{"num_nodes": 4, "edges": [[0, 1, 5]]}', 4, 5),
        ('{"n": 4.0, "url": "https://a.org/#b", "offset": 0, "seed": 7, "edges": [[0, 1, 5]]}', 4, 5),
        ("0 1 {'weight': 5}  \n", 2, 5),
        ("{'edges': array([[0, 1, 5]], dtype=int32)}", 2, 5),
        ('{"(0, 1)": "5"}', 2, 5),
        ("3\nsigned\nlattice\n1 2 5\n", 3, 5),
        ("3 1\nu v w\n1 2 5\nend of file\n", 3, 5),
        ("%%MatrixMarket matrix coordinate unsigned-integer symmetric\n2 2 1\n2 1 5\n", 2, 5),
    ],
    ids=range(13),
)
def test_one_edge(content, nodes, weight, read):
    graph = read(content)
    assert (graph.nodes, graph.edges, graph.weights[0, 1]) == (nodes, 1, weight)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (list(nx.MultiGraph([(0, 1), (0, 1)]).edges), "keys of a MultiGraph"),
        (nx.MultiGraph([(0, 1), (0, 1)]).adj, "once or twice"),
        ('{"(0, 1)": 1, "(0, 1)": 2}', "more than once"),
        ("3 2\n1 2 5\n2\n", "cut off"),
    ],
    ids=range(4),
)
def test_what_cannot_be_kept_is_refused(content, cause, read):
    with pytest.raises(InputError, match=cause):
        read(content)


BIG = {(0, 0): B, (1, 1): B, (0, 1): -2 * B - 1}
BIG_ROWS = [[B, -2 * B - 1], [0, B]]


@pytest.mark.parametrize(
    "content",
    [
        BIG,
        {pair: Fraction(q) for pair, q in BIG.items()},
        {pair: Decimal(q) for pair, q in BIG.items()},
        {pair: np.int64(q) for pair, q in BIG.items()},
        BIG | {(0, 0): float(B)},
        np.array(BIG_ROWS),
        [[float(B), -2 * B - 1], [0, B]],
        pd.DataFrame(BIG_ROWS).astype({0: float}),
        sparse.coo_array(([B, B, -2.0 * B, -1], ([0, 1, 0, 0], [0, 1, 1, 1]))),
        json.dumps(BIG_ROWS),
        f"min: {B} x1 +{B} x2 {-2 * B - 1} x1 x2 ;",
        f"Minimize\n {B} a + {B} b - [ {4 * B + 2} a*b ]/2\nBinary\n a b\nEnd\n",
        f"# vartype=BINARY\n0 0 {B}\n1 1 {B}\n0 1 {-2 * B - 1}\n",
        f"{B},{-2 * B - 1}\n0,{B}\n",
    ],
    ids=range(14),
)
def test_a_models_digits_are_kept(content, read):
    graph = read(content, problem="qubo")
    assert values(graph) == [0, B, B, -1]


def weight(graph):
    whole = graph.problem.whole
    return int(whole.w[0]) * whole.unit


LONG = [str(B + 1), f"{B + 1}.0", "-9.007199254740993e15", "1.0000000000000001", "0." + "1234567" * 6]


@pytest.mark.parametrize("text", LONG)
@pytest.mark.parametrize(
    "form",
    [
        "2 1\n1 2 {}\n",
        "a,b,{}\n",
        "[[0, 1, {}]]",
        "(0, 1, {})",
        "0 1 {{'weight': {}}}",
        "0 {0}\n{0} 0\n",
        "p edge 2 1\ne 1 2 {}\n",
        "2 1 1\n2 {0}\n1 {0}\n",
        "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 {}\n",
        "*Vertices 2\n*Edges\n1 2 {}\n",
        "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight {} ] ]",
        '<graphml><graph><edge source="a" target="b" weight="{}"/></graph></graphml>',
    ],
)
def test_a_weight_keeps_its_digits(form, text, read):
    assert weight(read(form.format(text))) == Fraction(text)


@pytest.mark.parametrize("number", [Fraction(1, 3), Decimal(LONG[-1]), B + 1, np.uint64(2**64 - 1)])
def test_an_exact_number_stays_exact(number):
    exact = Fraction(int(number) if isinstance(number, np.integer) else number)
    for source in (
        [(0, 1, number)],
        nx.Graph([(0, 1, {"weight": number})]),
        np.array([[0, number], [0, 0]], type(number)),
    ):
        assert weight(load(source)) == exact
    problem = bmsdp.qubo({(0, 0): number}, number).problem
    assert problem.constant + problem.slope * problem.whole.value(problem.sides([1])) == 2 * exact


def test_sums_and_products_are_exact(read):
    assert weight(load(sparse.coo_array(([1e20, 1], ([0, 0], [1, 1])), shape=(2, 2)))) == 10**20 + 1
    assert read(f"# vartype=SPIN\n# offset={B + 1}\n0 1 1\n").problem.offset == B + 1
    problem = read("c scale : 0.1\nc offset : 7\np qubo 0 1 1 0\n0 0 3\n").problem
    assert (problem.terms.c.tolist(), problem.offset) == ([Fraction(3, 10)], Fraction(7, 10))
    halved = read(f"Minimize\n - [ {LONG[-1]} a*a ]/2\nBinary\n a\nEnd\n").problem
    assert halved.terms.c.tolist() == [-Fraction(LONG[-1]) / 2]


@pytest.mark.parametrize("text", ["1e-400", "1e-99999999999", "1e-" + "9" * 30])
def test_a_number_below_the_doubles_is_refused(text, read):
    with pytest.raises(InputError, match=r"a weight is below|range|too long"):
        read(f"3 2\n1 2 {text}\n2 3 1\n")


@pytest.mark.parametrize(
    "text", ["0.1", "1.000000000000000056e-01", "1e23", "1.000000000000000020e+30", str(2 * B)]
)
def test_the_text_of_a_double_is_that_double(text, read):
    graph = read(f"2 1\n1 2 {text}\n")
    assert (graph.weights[0, 1], graph.problem.given) == (float(text), None)


@pytest.mark.parametrize("name", ["b", "b.mtx", "b.dat-s"])
def test_an_exact_weight_is_exported_whole_or_not_at_all(name, tmp_path):
    for text in (*LONG, "0.10000000000000001"):
        write_graph(load([(0, 1, Decimal(text))]), tmp_path / name)
        assert weight(load(tmp_path / name)) == Fraction(text)
    with pytest.raises(InputError, match="no decimal equals"):
        write_graph(load([(0, 1, Fraction(1, 3))]), tmp_path / name)


@pytest.mark.parametrize("name", ["b", "b.mtx", "b.dat-s"])
def test_an_exported_weight_reads_back_as_the_same_double(name, tmp_path):
    weights = [0.1, 1 / 3, 2.0**60, 1e23, -(2.0**53) - 2, 1e-290, 1e290, *(2.0**k for k in range(53, 900, 7))]
    graph = load([(k, k + 1, w) for k, w in enumerate(weights)])
    write_graph(graph, tmp_path / name)
    again = load(tmp_path / name)
    assert again.sha256 == graph.sha256
