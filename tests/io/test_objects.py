import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bmsdp
from bmsdp.errors import InputError
from bmsdp.io.load import load

A = np.array([[7, 2, 0], [2, 0, -1], [0, -1, 0]])


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        np.float16,
        sparse.csr_array,
        sparse.coo_matrix,
        sparse.lil_array,
        nx.Graph,
        nx.DiGraph,
        nx.MultiGraph,
    ],
)
def test_matrices_and_networkx_graphs(convert, edges_of):
    graph = load(convert(A), problem="maxcut")
    assert edges_of(graph) == {(0, 1): 2, (1, 2): -1}
    assert "loop" in graph.notes[0]
    assert load(graph) is graph


def test_the_callers_matrix_is_left_alone():
    matrix = sparse.csr_array(([1.0, 0.0, 1.0], [1, 0, 0], [0, 2, 3]), shape=(2, 2))
    graph = load(matrix)
    assert matrix.indices.tolist() == [1, 0, 0]
    matrix.data[:] = 5
    assert graph.weights.toarray().tolist() == [[0, 1], [1, 0]]


def test_networkx_keeps_labels_and_isolated_nodes(edges_of):
    graph = nx.Graph([("b", (1, 2))])
    graph.add_node(9)
    assert load(graph).labels == ("b", (1, 2), 9)
    assert edges_of(load(graph)) == {("b", (1, 2)): 1}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.triu(A) + 2 * np.tril(A), "not symmetric"),
        (np.ones((2, 3)), "square"),
        (np.ones(3), "square"),
        (np.ones((0, 0)), "at least one node"),
        (A * 1j, "real"),
        (A * np.nan, "finite"),
        (np.full((3, 3), 1e308), "overflow"),
        (sparse.coo_array((10**12, 10**12)), "limit"),
        (np.array([[0, 10**15], [10**15 + 1, 0]]), "not symmetric"),
        (np.array([[0, 1e9, 1e-9], [1e9, 0, 1e-9], [2e-9, 1e-9, 0]]), "not symmetric"),
        ([], "at least one node"),
        ([1, 2, 3], "no edge"),
        (["ab", "bc"], "no edge"),
        ([(0.5, 0.25), (1, 2)], "no node"),
        ([(1, 2, 3), (2, 1, 4)], "list it once"),
        ({0: [(1, 2.5)], 1: [], 2: []}, "is no node"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), "no node"),
        (pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": [1, None]}), "missing"),
        (pd.DataFrame({"graph": [1, 2], "source": [1, 2], "target": [2, 3]}), "2 graphs"),
        (3.5, "cannot make a graph of a float"),
        (nx.Graph(), "at least one node"),
        (nx.Graph([(1, 2, {"weight": "heavy"})]), "not a real number"),
        (nx.DiGraph([(1, 2, {"weight": 1}), (2, 1, {"weight": 3})]), "list it once"),
        (nx.MultiGraph([(1, 2), (1, 2)]), "once or twice"),
    ],
)
def test_what_is_no_graph_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source, problem="maxcut")


EDGES = {(0, 1): 2, (1, 2): -1}
ROWS = [(*edge, weight) for edge, weight in EDGES.items()]
HOLLOW = A - np.diag(A.diagonal())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "source",
    [
        ROWS,
        set(ROWS),
        np.array(ROWS, dtype=float),
        EDGES,
        {0: {1: 2}, 1: {2: {"weight": -1}}},
        HOLLOW.tolist(),
        np.triu(HOLLOW),
        sparse.tril(HOLLOW),
        HOLLOW.astype(object),
        nx.Graph(HOLLOW).edges,
        nx.Graph(HOLLOW).edges(data=True),
        nx.Graph(HOLLOW).adj,
        pd.DataFrame(HOLLOW),
        pd.DataFrame(HOLLOW)[[2, 0, 1]],
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, columns=["u", "v", "w"]),
        nx.to_pandas_edgelist(nx.Graph(HOLLOW)).to_dict("records"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_form_of_one_graph(source, edges_of):
    assert edges_of(bmsdp.load(source)) == EDGES


def test_a_square_table_of_edges_is_no_matrix(edges_of):
    triangle = [[0, 1, 5], [1, 2, 6], [0, 2, 7]]
    for source in (triangle, pd.DataFrame(triangle)):
        assert edges_of(load(source)) == {(0, 1): 5, (1, 2): 6, (0, 2): 7}
    assert edges_of(load([[0, 1], [1, 2]])) == {(0, 1): 1, (1, 2): 1}


def test_rustworkx(edges_of):
    graph = pytest.importorskip("rustworkx").PyGraph()
    graph.add_nodes_from(list("abcde"))
    graph.add_edges_from([(0, 2, 2.5), (2, 3, None), (3, 4, {"weight": -1})])
    graph.remove_node(1)
    assert load(graph).labels == (0, 2, 3, 4)
    assert edges_of(load(graph)) == {(0, 2): 2.5, (2, 3): 1, (3, 4): -1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_matrix_that_is_symmetric_up_to_rounding(dtype):
    R = np.corrcoef(np.random.default_rng(0).normal(size=(30, 50)), dtype=dtype)
    R[0, 1] = np.nextafter(R[1, 0], 2)
    graph = bmsdp.load(R)
    assert "rounding" in graph.notes[-1]
    assert np.allclose(graph.weights.toarray(), R - np.eye(30), rtol=0, atol=4 * np.finfo(dtype).eps)


def test_true_twice_is_true(edges_of):
    matrix = sparse.coo_array(([True] * 4, ([0, 0, 1, 1], [1, 1, 0, 0])))
    repeated = sparse.csr_array(([True] * 4, [1, 1, 0, 0], [0, 2, 4]))
    assert edges_of(load(matrix)) == edges_of(load(repeated)) == {(0, 1): 1}
