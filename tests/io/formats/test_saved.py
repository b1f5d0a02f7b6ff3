"""Random graphs, saved by other libraries in their default ways, come back the same or with a message."""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.load import load


def matrix(G):
    return nx.to_numpy_array(G)


def rows(G):
    return [(u, v, *data.values()) for u, v, data in G.edges(data=True)]


def frame(G):
    return pd.DataFrame(rows(G))


def text(make):
    return lambda G, file: file.write(make(G).encode())


ALWAYS_READ = {
    "edge frame": lambda G, file: nx.to_pandas_edgelist(G).to_csv(file),
    "edge frame, no index": lambda G, file: nx.to_pandas_edgelist(G).to_csv(file, index=False),
    "edge frame, spaces": lambda G, file: nx.to_pandas_edgelist(G).to_csv(file, sep=" "),
    "edge frame, printed": text(lambda G: nx.to_pandas_edgelist(G).to_string()),
    "edge frame, JSON": text(lambda G: nx.to_pandas_edgelist(G).to_json()),
    "edge frame, records": text(lambda G: nx.to_pandas_edgelist(G).to_json(orient="records", lines=True)),
    "plain frame": lambda G, file: frame(G).to_csv(file),
    "plain frame, tabs": lambda G, file: frame(G).to_csv(file, sep="\t"),
    "adjacency frame": lambda G, file: nx.to_pandas_adjacency(G).to_csv(file),
    "adjacency frame, tabs": lambda G, file: nx.to_pandas_adjacency(G).to_csv(file, sep="\t"),
    "adjacency frame, no index": lambda G, file: nx.to_pandas_adjacency(G).to_csv(file, index=False),
    "adjacency frame, no header": lambda G, file: nx.to_pandas_adjacency(G).to_csv(file, header=False),
    "adjacency frame, JSON": text(lambda G: nx.to_pandas_adjacency(G).to_json()),
    "savetxt": lambda G, file: np.savetxt(file, matrix(G)),
    "savetxt, triangle": lambda G, file: np.savetxt(file, np.triu(matrix(G)), delimiter=","),
    "printed matrix": text(lambda G: str(matrix(G))),
    "nested lists": text(lambda G: json.dumps(matrix(G).tolist())),
    "save": lambda G, file: np.save(file, matrix(G)),
    "savez": lambda G, file: np.savez_compressed(file, matrix(G)),
    "save_npz": lambda G, file: sparse.save_npz(file, nx.to_scipy_sparse_array(G)),
    "savemat": lambda G, file: scipy.io.savemat(file, {"A": matrix(G), "n": len(G)}),
    "savemat, sparse": lambda G, file: scipy.io.savemat(file, {"P": {"A": sparse.csc_array(matrix(G))}}),
    "mmwrite": lambda G, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(G)),
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "pajek": nx.write_pajek,
    "node-link": text(lambda G: json.dumps(nx.node_link_data(G, edges="links"), indent=1)),
    "dict of dicts": text(lambda G: json.dumps(nx.to_dict_of_dicts(G))),
    "printed edges": text(lambda G: str(G.edges(data=True))),
    "printed dict": text(lambda G: str({(u, v): w for u, v, w in G.edges(data="weight", default=1)})),
    "tuple per line": text(lambda G: "\n".join(map(str, rows(G)))),
}
WITHOUT_WEIGHTS = {
    "adjlist": nx.write_adjlist,
    "graph6": lambda G, file: nx.write_graph6(G, file, header=False),
    "sparse6": nx.write_sparse6,
    "dict of lists": text(lambda G: json.dumps(nx.to_dict_of_lists(G))),
}
READ_OR_REFUSED = {
    "plain frame, no index": lambda G, file: frame(G).to_csv(file, index=False),
    "plain frame, no header": lambda G, file: frame(G).to_csv(file, header=False),
    "plain frame, bare": lambda G, file: frame(G).to_csv(file, header=False, index=False),
    "plain frame, spaces": lambda G, file: frame(G).to_csv(file, sep=" "),
    "plain frame, JSON": text(lambda G: frame(G).to_json()),
    "savetxt, edges": lambda G, file: np.savetxt(file, rows(G)),
    "save, edges": lambda G, file: np.save(file, rows(G)),
    "printed array": text(lambda G: repr(np.array(rows(G)))),
    "printed sparse": text(lambda G: str(nx.to_scipy_sparse_array(G))),
    "JSON edges, indented": text(lambda G: json.dumps(rows(G), indent=2)),
    "JSON edges": text(lambda G: json.dumps(rows(G))),
    "adjacency data": text(lambda G: json.dumps(nx.adjacency_data(G))),
    "cytoscape": text(lambda G: json.dumps(nx.cytoscape_data(G))),
    "edgelist": nx.write_edgelist,
    "weighted edgelist": nx.write_weighted_edgelist,
    "multiline adjlist": nx.write_multiline_adjlist,
    "gexf": nx.write_gexf,
}
SEEDS = range(16)
WRITERS = ALWAYS_READ | WITHOUT_WEIGHTS | READ_OR_REFUSED


def random_graph(seed, weighted):
    rng = random.Random(seed)
    nodes = rng.randint(3, 8)
    G = nx.gnm_random_graph(nodes, rng.randint(1, min(12, nodes * (nodes - 1) // 2)), seed)
    weights = rng.choice([[1], [1, 2, 3, 4, 5], [-1, 1], [0.5, -2.25, 3.0]])
    for edge in G.edges if weighted else ():
        G.edges[edge]["weight"] = rng.choice(weights)
    return G


@pytest.mark.parametrize("way", WRITERS)
def test_the_same_graph_or_a_message(way, tmp_path, edges_of):
    for seed in SEEDS:
        G = random_graph(seed, weighted=seed % 2 and way not in WITHOUT_WEIGHTS)
        with open(tmp_path / "a", "wb") as file:
            WRITERS[way](G, file)
        try:
            graph = load(tmp_path / "a")
        except InputError:
            if way in READ_OR_REFUSED:
                continue
            raise
        first = way == "mmwrite"
        found = {frozenset(int(end) - first for end in edge): w for edge, w in edges_of(graph).items()}
        expected = {frozenset(edge): w for *edge, w in G.edges(data="weight", default=1)}
        assert found == expected, (tmp_path / "a").read_bytes()
