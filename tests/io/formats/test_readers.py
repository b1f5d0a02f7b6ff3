"""Small files of each kind, and the graphs that they hold."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from bmsdp.io.load import load

MM = "%%MatrixMarket matrix "
WEIGHTED = {(1, 2): 3, (2, 3): -2}
PLAIN = {(1, 2): 1, (2, 3): 1}
NAMED = {("a", "b"): 3, ("b", "c"): -2}
SDPA = "3\n1\n3\n1 1 1\n{}1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n"
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d" for="edge" attr.name="weight" '
    'attr.type="double"><default>2.5</default></key>{}</graphml>'
)

READINGS = [
    # Gset, rudy, Biq Mac, MQLib
    ("4 2 \n1 2 3\n2 3 -2", 4, WEIGHTED, None),
    ("# about\n3 2\n# edges\n2 1 3 # heavy\n\n2 3 -2.0e0\n", 3, WEIGHTED, None),
    ("My graph\n3 2\n1 2 3\n2 3 -2\n", 3, WEIGHTED, "title"),
    ("3;2;\n1;2;3,0\n;;\n2;3;−2\n", 3, WEIGHTED, None),
    ('"3 2"\n"1 2 3"\n"2 3 -2"\n', 3, WEIGHTED, None),
    ("3 3\n1 2 3\n2 3 -2\n1 3 0\n", 3, WEIGHTED, "weight 0"),
    ("3 2\n1 2 3\n2 3 -2\n2 1 3\n3 2 -2\n", 3, WEIGHTED, "both directions"),
    ("3 2\n0 1 3\n1 2 -2\n", 3, {(0, 1): 3, (1, 2): -2}, "from 0"),
    ("1 0\n", 1, {}, None),
    ("3 2\n1 2 1e-300\n2 3 1e299\n", 3, {(1, 2): 1e-300, (2, 3): 1e299}, None),
    ("5 0\n", 5, {}, None),
    ("3 4\n10\t70\n70\t10\n70\t90\n90\t70\n", 3, {(10, 70): 1, (70, 90): 1}, "numbers of nodes and edges"),
    ("3 3\n1 2\n2 3\n1 3\n", 3, {**PLAIN, (1, 3): 1}, "numbers of nodes and edges"),
    # Matrix Market
    (MM + "coordinate pattern symmetric\n% c\n4 4 3\n1 1\n2 1\n3 2\n", 4, PLAIN, "loop"),
    (MM + "coordinate integer general\n3 3 4\n1 2 3\n2 1 3\n2 3 -2\n3 2 -2\n", 3, WEIGHTED, "both"),
    (MM + "coordinate real general\n3 3 2\n1 2 3\n2 3 -2D0\n", 3, WEIGHTED, "not symmetric"),
    (MM + "coordinate pattern general\n3 3 3\n1 2\n2 1\n2 3\n", 3, PLAIN, "not symmetric"),
    (MM.upper() + "ARRAY REAL SYMMETRIC\n3 3\n0\n3\n0\n0\n-2\n0\n", 3, WEIGHTED, None),
    ("Title\n" + MM + "coordinate real symmetric\n3 3 2\n2 1 3\n3 2 -2\n", 3, WEIGHTED, "title"),
    ("%%MatrixMarket,matrix,coordinate,real,symmetric\n3,3,2,,\n2,1,3,,\n3,2,-2,,\n", 3, WEIGHTED, None),
    # DIMACS
    ("c 1 2 3\np edge 4 2\ne 1 2\nc more\ne 2 3\n", 4, PLAIN, None),
    ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", 3, PLAIN, "both directions"),
    ("P EDGE 3 2\nN 1 9\nE 1 2 3\nE 2 3 -2\n", 3, WEIGHTED, None),
    ("p edge 2 0\n", 2, {}, None),
    # METIS
    ("% c\n3 2\n2\n1 3\n2\n", 3, PLAIN, None),
    ("5 2\n2\n1 3\n2\n", 5, PLAIN, None),
    ("4 2\n2\n% c\n1 4\n\n2\n\n\n", 4, {(1, 2): 1, (2, 4): 1}, None),
    ("3 2 1\n2 3\n1 3 3 -2\n2 -2\n", 3, WEIGHTED, None),
    ("4 2 111 2\n1 8 9 2 3\n1 8 9 1 3 3 -2\n1 8 9 2 -2\n1 8 9\n", 4, WEIGHTED, None),
    ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", 4, {(i, j): 1 for j in range(5) for i in range(1, j)}, None),
    # SDPA
    (SDPA.format("0 1 1 2 -.75\n0 1 2 3 .5\n0 1 1 1 .5\n"), 3, WEIGHTED, None),
    (
        '"A problem\n* 1 2\n3 = mDIM\n1 = nBLOCK\n(3) = bLOCKsTRUCT\n{+1.0,+1.0,\n+1.0}\n'
        "0,1,1,2,-.75\n0,1,3,2,.5\n1,1,1,1,1\n2,1,2,2,1\n3,1,3,3,1\n",
        3,
        WEIGHTED,
        "− 0.5",
    ),
    # Edge lists
    ("1 2\n2 3\n", 3, PLAIN, None),
    ("1.1.1.1 1.1.1.2\n1.1.1.2 1-2\n", 3, {("1.1.1.1", "1.1.1.2"): 1, ("1-2", "1.1.1.2"): 1}, None),
    ("source,target,date\n1,2,2020-01-02\n2,3,\n", 3, PLAIN, "ignored 'date'"),
    ("0,1,5\n1,2,7\n2,3,1\n3,0,2\n", 4, {(0, 1): 5, (1, 2): 7, (2, 3): 1, (0, 3): 2}, None),
    ("0 1\n", 2, {(0, 1): 1}, None),
    ("1 2\n2 3\n1 2\n", 3, PLAIN, "1 repeat"),
    ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n50\t7\n7\t900\n", 3, {(7, 50): 1, (7, 900): 1}, "gaps"),
    ("# src dst timestamp\n1 2 99\n2 3 98\n", 3, PLAIN, "ignored 'timestamp'"),
    ("1.000000e+00 2.000000e+00 3.0\n2.0 3.0 -2\n", 3, WEIGHTED, "third column"),
    ("1, 2, 3\n2, 3, -2\n", 3, WEIGHTED, None),
    ("1\t2\t0,5\n2\t3\t1,125\n", 3, {(1, 2): 0.5, (2, 3): 1.125}, None),
    ("Links 2024;;\n\nvon;nach;Gewicht\n1;2;1,125\n2;3;-2\n", 3, {(1, 2): 1.125, (2, 3): -2}, "title"),
    ("first,second\n1,2\n2,3\n", 3, PLAIN, "are the nodes"),
    ("Edges by year\nu v w\n1 2 3\n2 3 -2\n", 3, WEIGHTED, "title"),
    ("Weight,Target,Source\n3,1,2\n-2,3,2\n", 3, WEIGHTED, "'Weight' is the weight"),
    (",source,target\n0,1,2\n1,2,3\n", 3, PLAIN, "every weight is 1"),
    ("Source,Target,Type,Id,Weight,Label\na,b,Undirected,0,3,\nb,c,Undirected,1,-2,\n", 3, NAMED, "ignored"),
    ("a b {'weight': 3, 'colour': 'red'}\nb c {'weight': np.float64(-2.0)}\n", 3, NAMED, None),
    ("1 2 {}\n2 3 {}\n", 3, PLAIN, None),
    ("a b 3,0\nb c -2,0\n", 3, NAMED, None),
    ("a,b\nb,c\n", 3, {("a", "b"): 1, ("b", "c"): 1}, None),
    ("n1 n2\nn2 n3\n", 3, {("n1", "n2"): 1, ("n2", "n3"): 1}, None),
    ("node1,node2\nAnn,Bob\n", 2, {("Ann", "Bob"): 1}, "are the nodes"),
    ("source,target\nNA,nan\n", 2, {("NA", "nan"): 1}, None),
    ('from,to\n"Lee, Ann",Room #5\n', 2, {("Lee, Ann", "Room #5"): 1}, None),
    ("New York\tSan José\t2\n", 2, {("New York", "San José"): 2}, None),
    ("from,to\nZo\u00eb,Al\nZoe\u0308,Bo\n", 3, {("Al", "Zoë"): 1, ("Bo", "Zoë"): 1}, None),
    ("007,010\n010,9\n", 3, {("007", "010"): 1, ("9", "010"): 1}, None),
    (f"1 {2**60}\n1 {2**60 + 1}\n", 3, {(1, 2**60): 1, (1, 2**60 + 1): 1}, None),
    ("```csv\n1,2\n2,3\n```\n", 3, PLAIN, None),
    ('"from" "to"\n"7" 1 2\n"9" 2 3\n', 3, PLAIN, "are the nodes"),
    ('"","V1","V2","V3"\n"1",1,2,3\n"2",2,3,-2\n', 3, WEIGHTED, "'V3' is the weight"),
    ("Unnamed: 0,left,right\n0,1,2\n1,2,3\n", 3, PLAIN, "every weight is 1"),
    ("0,a,b,3\n1,b,c,-2\n", 3, NAMED, "index"),
    ("graph_id,source,target\n7,1,2\n7,2,3\n", 3, PLAIN, "ignored 'graph_id'"),
    ("u,v,edge_idx\n1,2,8\n2,3,9\n", 3, PLAIN, "ignored 'edge_idx'"),
    ('"(0, 0)","(0, 1)"\n"(0, 1)","(1, 1)"\n', 3, {("(0, 0)", "(0, 1)"): 1, ("(0, 1)", "(1, 1)"): 1}, None),
    ("[edges]\n1 2 3\n2 3 -2\n", 3, WEIGHTED, "title"),
    ("source,target\nAnn,1\nBob,1\n", 3, {("1", "Ann"): 1, ("1", "Bob"): 1}, None),
    ("a small graph\n1 2 3\n2 3 -2\n", 3, WEIGHTED, None),
    ("3 2\n3 1 2\n2 1 2\n", 3, {(1, 2): 2, (1, 3): 2}, None),
    ("1 2\n\u2003\n2 3\n", 3, PLAIN, None),
    # Other headers
    ("4\n1 2\n2 3\n", 4, PLAIN, "number of nodes"),
    ("# {'seed': 1}\n1 2 3\n2 3 -2\n", 3, WEIGHTED, None),
    ("source,target,Weight,cost\n1,2,3,7\n2,3,-2,7\n", 3, WEIGHTED, "ignored 'cost'"),
    ('[{"u": 1, "v": 2, "attributes": {"weight": 3}}, {"u": 2, "v": 3, "weight": -2}]', 3, WEIGHTED, None),
    ("4\n2\n1 2 3\n2 3 -2\n", 4, WEIGHTED, None),
    ("4 2 J\n1 2 3\n2 3 -2\n", 4, WEIGHTED, None),
    ("4 nodes, 2 edges\n1 2 3\n2 3 -2\n", 4, WEIGHTED, None),
    ("4 2\n0 1 3\n1 2 -2\n", 4, {(0, 1): 3, (1, 2): -2}, "from 0"),
    (MM + "coordinate pattern symmetric\n% 2 4 4\n2 1\n3 2\n", 4, PLAIN, None),
    (MM + "coordinate real symmetric\n%4 4 2\n2 1 3\n3 2 -2\n", 4, WEIGHTED, None),
    (MM + "coordinate pattern symmetric\n4 2\n2 1\n3 2\n", 4, PLAIN, None),
    ("p edge 3 2\nd 2 L2\nv 0.5 1\nx SEED 4\ne 1 2\ne 2 3\n", 3, PLAIN, None),
    ("2 constraints\n1 block\n2 size\n1 1 rhs\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n", 2, {(1, 2): 4}, None),
    # Matrices
    ("0 3 0\n3 0 -2\n0 -2 0\n", 3, {(0, 1): 3, (1, 2): -2}, "matrix"),
    ("3\n0 3 0\n0 0 -2\n0 0 0\n", 3, {(0, 1): 3, (1, 2): -2}, "triangular"),
    ("a,b,c\n0,3,0\n3,0,-2\n0,-2,0\n", 3, NAMED, "matrix"),
    ("a 0 3 0\nb 3 0 -2\nc 0 -2 0\n", 3, NAMED, "matrix"),
    ('"a" "b" "c"\n"a" 0 3 0\n"b" 3 0 -2\n"c" 0 -2 0\n', 3, NAMED, "matrix"),
    ("Links;;;\nnode;c;b;a\na;0;3,0;0\nb;-2;0;3\nc;0;-2;0\n", 3, NAMED, "title"),
    (",a,b\na,1,0.5\nb,0.5,1\n", 2, {("a", "b"): 0.5}, "2 loops"),
    ("0 1 2 3\n1 0 0 0\n2 0 0 0\n3 0 0 0\n", 4, {(0, 1): 1, (0, 2): 2, (0, 3): 3}, "matrix"),
    # Brackets
    ("(1, 2)\n(2, 3)\n", 3, PLAIN, None),
    ("Edges:\n[1 2 3],\n[2 3 -2],\n", 3, WEIGHTED, "title"),
    ("{1, 2}, {2, 3}", 3, PLAIN, None),
    ("edges = [\n  ('a', 'b', 3),\n  ('b', 'c', np.float64(-2.0)),\n]\n", 3, NAMED, None),
    ("EdgeView([(1, 2), (2, 3)])", 3, PLAIN, None),
    ("[\n [\n  1,\n  2\n ],\n [\n  2,\n  3\n ]\n]", 3, PLAIN, None),
    ('"","0","1"\n"0","1","2"\n"1","2","3"\n', 3, PLAIN, "are the nodes"),
    ('*Vertices 2\n1 "a" 0.1 0.2 0.5\n2 "b" 0.3 0.4 0.5\n*Edges\n1 2\n', 2, {("a", "b"): 1}, None),
    ('*Vertices 3\n1 "a"\n2 "b"\n3 "c" 0.3 0.4 0.5\n*Edges\n1 2 3\n2 3 -2\n', 3, NAMED, None),
    ("Bg \n", 3, {(0, 1): 1, (1, 2): 1}, None),
    ("((1, 2), 3)\n((2, 3), -2)\n", 3, WEIGHTED, None),
    ("[(1, 2)]", 2, {(1, 2): 1}, None),
    ('{"n": 3, "edges": [[1, 2], [2, 3]], "weights": [3, -2]}', 3, WEIGHTED, None),
    ('{"nodes": [{"name": "x"}, {}], "links": [{"source": 1, "target": 0}]}', 2, {(0, 1): 1}, None),
    # Network programs
    ("1: 2\n2: 1, 3\n3: 2\n4:\n", 4, PLAIN, "neighbours"),
    ("*Vertices 4\n*Arcs\n1 2 3 c Blue\n*Edges\n2 3 -2\n", 4, WEIGHTED, None),
    ('*Vertices 3\n1 "a b"\n2 "a b"\n3 c\n*Edgeslist\n2 1 3\n', 3, PLAIN, None),
    (
        'Creator "x"\ngraph\n[ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]',
        2,
        {("1", "2"): 1},
        None,
    ),
    (GRAPHML.format('<graph><edge source="a" target="b"/></graph>'), 2, {("a", "b"): 2.5}, None),
]


@pytest.mark.parametrize(("text", "nodes", "edges", "note"), READINGS)
def test_reading(text, nodes, edges, note, read, edges_of):
    graph = read(text)
    assert (graph.nodes, edges_of(graph)) == (nodes, edges)
    assert note is None or note in " ".join(graph.notes)


DOUBTS = [
    ("0,1\n1,2\n2,3\n", "--header", {"header": True}, PLAIN),
    ("0,1,2\n2,1,3\n2,3,-2\n", "--header", {"header": True}, WEIGHTED),
    ("4 2 7\n1 2 3\n2 3 -2\n", "--header", {"header": True}, WEIGHTED),
    ("3 3 2\n1 2 3\n2 3 -2\n", "--header", {"header": True}, WEIGHTED),
    ("0,3,2\n1,3,4\n2,4,7\n", "--ignore index", {"ignore": "index"}, {(2, 3): 1, (3, 4): 1, (4, 7): 1}),
    ("1 2 3\n2 3 4\n3 4 5\n", "matrix", {"format": "edgelist"}, {(1, 2): 3, (2, 3): 4, (3, 4): 5}),
    ("score,source,target\n3,1,2\n-2,2,3\n", "--weight score", {"weight": "score"}, WEIGHTED),
    ("1 2 {'w': 3}\n2 3 {'w': -2}\n", "--weight w", {"weight": "w"}, WEIGHTED),
    ("[(1, 2, {'J': 3}), (2, 3, {'J': -2})]", "--weight J", {"weight": "J"}, WEIGHTED),
    (
        "[[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2], [5, 6, 7], [4, 6, 7], [4, 5, 7], [4, 5, 6]]",
        "neighbours",
        None,
        None,
    ),
    ("2 2\n1 1 -4\n1 2 5\n", "--input-format biqmac", None, None),
    ("0 0 -4\n0 1 5\n", "--problem qubo", None, None),
    ("1 -1 0 0\n-1 2 -1 0\n0 -1 1 0\n0 0 0 0\n", "Laplacian", None, None),
]


@pytest.mark.parametrize(("text", "doubt", "options", "edges"), DOUBTS)
def test_two_readings_and_the_option_that_settles_them(text, doubt, options, edges, read, refusal, edges_of):
    assert doubt in refusal(text)
    if options:
        assert edges_of(read(text, **options)) == edges


def test_no_header_makes_the_first_row_an_edge(read, edges_of):
    graph = read("0,1\n1,2\n", header=False)
    assert (edges_of(graph), graph.notes) == ({(0, 1): 1, (1, 2): 1}, ())
    assert read("3 2\n1 2\n1 3\n", header=False).edges == 3
    assert read("3 2\n1 2\n1 3\n", header=True).edges == 2
    assert read("from,to\nAnn,Bob\n", header=False).edges == 2
    assert read("person,friend\nAnn,Bob\n", header=True).edges == 1


def test_a_weight_is_chosen_by_name(read, refusal, edges_of):
    text = "source,target,length,price\n1,2,8,3\n2,3,9,-2\n"
    assert edges_of(read(text, weight="price")) == WEIGHTED
    assert "no column is called 'cost'" in refusal(text, weight="cost")
    for text in ("1 2 3\n", "1 2 {'w': 3}\n", "[[1, 2, 3]]", "p edge 2 1\ne 1 2\n"):
        assert "'cost'" in refusal(text, weight="cost")


REFUSALS = [
    ("", "empty"),
    ("# nothing\n\n", "empty"),
    ("800 4694\n", "line 1: .*may be cut off"),
    ("3 3\n1 2 1\n2 3 1\n", "line 1: .*declares 3 edges, but the file has 2"),
    ("3 1\n1 2 1\n2 3 1\n", "line 1: .*declares 1 edges, but the file has 2"),
    ("3 2\n1 2 1\n2 3", "line 3: .*2 fields, not 3"),
    ("3 2\n1 2 1\n\n2 4 1\n", "line 4: node 4 is out of range"),
    ("3 2\n0 2 1\n2 3 1\n", "line 2: node 0 is out of range"),
    ("3 2\n1.5 2 1\n2 3 1\n", "line 2: node 1.5"),
    ("3 2\n1 2 1\n2 3 NaN\n", "line 3: .*finite"),
    ("3 2\n1 2 1e999\n2 3 1\n", "line 2: .*finite"),
    ("3 2\n1 2 1e308\n2 3 -1e308\n", "overflow"),
    ("3 2\n1 2 1\n2 3 1_0\n", "line 3: the weight '1_0' is not a number"),
    ("3 2\n1 2 1\n2 1 5\n", "line 3: .*5.0, but 1.0 on line 2"),
    ("3 2\n1 2 1\n1 2 1\n", "line 3: .*once or twice"),
    ("1000000000000 1\n1 2 1\n", "line 1: .*limit"),
    ("5 1000000000000\n1 2 1\n", "line 1: .*limit"),
    ("4 5\n1 2\n2 3\n3 4\n", "line 1: .*cut off"),
    ("3 2\n1 2\n1 3\n", "--header .* --no-header"),
    ("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", "--input-format metis or --input-format gset"),
    ("4 3\n2\n1 3\n2 4\n1\n", "line 4: .*missing from the line of its other end"),
    ("4 3\n2\n1 3\n", "cut off"),
    ("3 2 1\n2 3\n1 3 3 4\n2 5\n", "line 4: .*but 4.0 on line 3"),
    (MM + "coordinate complex symmetric\n2 2 1\n2 1 1 1\n", "line 1: .*complex"),
    (MM + "coordinate real skew-symmetric\n2 2 1\n2 1 1\n", "line 1: .*skew"),
    (MM + "coordinate real general\n2 3 1\n2 1 1\n", "line 2: .*square"),
    (MM + "coordinate real general\n3 3 3\n1 2 1\n2 1 1\n2 3 1\n", "line 5: .*not symmetric"),
    (MM + "coordinate real symmetric\n3 3 2\n2 1 1\n", "line 2: .*cut off"),
    (MM + "coordinate pattern symmetric\n3 3 1\n2 1 5\n", "line 3: .*3 fields, not 2"),
    (MM + "array real general\n2 2\n0\n1\n2\n0\n", "not symmetric"),
    (MM + "array real general\n1000000 1000000\n0\n", "limit"),
    ("p edge 3 2\ne 1 2\n", "line 1: .*cut off"),
    ("p edge 3 2\ne 1 2\nq 2 3\n", "line 3: .*`e U V`"),
    ("p cnf 3 1\n1 2 0\n", "line 1: expected `p edge"),
    ("2\n2\n2 2\n1 1\n1 1 1 1 1\n", "line 2: there are 2 blocks"),
    ("1\n1\n3\n1\n1 1 1 1 1\n", "not a Max-Cut SDP"),
    (SDPA.format("1 1 1 2 1\n"), "line 5: .*off the diagonal"),
    (SDPA.format("1 1 2 2 1\n"), "several entries"),
    (SDPA.format("").replace("1 1 1\n", "1 2 1\n", 1), "one positive value"),
    (SDPA.format("")[:-10], "cut off"),
    (SDPA.format("0 1 1 2 1\n0 1 2 1 1\n"), "line 6: .*twice"),
    (SDPA.format("0 1 1 1 nan\n"), "line 5: .*finite"),
    ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", "line 1: .*cut off"),
    ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
    ("1 2 x\n2 3 1\n3 4 1\n", "line 1: the weight 'x'"),
    ("1 2\n2 3\n3 4 7\n4 5\n", "line 3: .*3 fields, not 2"),
    ("1 2\n2 3x\n3 4\n", "line 2: the node '3x'"),
    ("0.5 0.25\n0.1 0.7\n0.3 0.2\n", "not a whole number"),
    ("7 1\n07 2\n8 9\n", "spelt another way"),
    ("1,2,1\n,3,1\n3,4,1\n", "line 2: a node is missing"),
    ("1\t2\t1,234\n2\t3\t5\n", "line 1: '1,234' may be a decimal or have a thousands separator"),
    ("1;2;0,5\n2;3;1.234\n", "line 2: '1.234' may be a decimal"),
    ("1 2 1 99\n2 3 1 98\n", "4 columns, and no header"),
    ("1 2 7\n2 3 4\n#REF! 3 6\n3 4 1\n", "line 3: .*#REF!"),
    ("1 2\n2 3\n3 #N/A\n4 1\n", "line 3: .*#N/A"),
    ("a;b;1\nb;#WERT!;2\nc;a;1\nd;a;1\n", "line 2: .*#WERT!"),
    ("4 3\n1 2 7\n2 3 4\n#N/A 3 6\n3 4 1\n", "declares 3|#N/A"),
    ("1 2 7\n2 3 #DIV/0!\n3 4 1\n4 1 1\n", "line 2: the weight '#DIV/0!'"),
    ("#N/A,1,0,0,0\n" + "1,0,0,0,0\n" * 4, "line 1: .*#N/A"),
    ("50000000 1\n1 2 1\n", "line 1: .*in no edge"),
    ("50000000\n1 2 1\n", "in no edge"),
    ("p edge 50000000 1\ne 1 2\n", "in no edge"),
    ("*Vertices 50000000\n*Edges\n1 2\n", "in no edge"),
    ("* #variable= 40000000 #constraint= 0\nmin: +1 x1 ;\n", "in no edge"),
    ('{"n": 50000000, "edges": [[0, 1]]}', "in no edge"),
    ("id,left,right\n1,2,3\n", "line 1: cannot tell"),
    ("from to\n7 3 4\n2 4 5\n", "line 1: the header names 2 columns"),
    ("person,friend\nAnn,Bob\nBob,Cy\n", "line 1: .*header or an edge"),
    ("Ann,Bob\nBob,Cy,1\nCy,Ann,1\n", "line 1: .*is also a node"),
    ("from,to\nAnn,Bob\nfrom,to\nBob,Cy\n", "is also a node"),
    ("Ann,Bob,1\nann,Cy,1\n", "line 2: .*spelt another way"),
    ("Ann,Bob,1\nAnn.,Cy,1\n", "line 2: .*spelt another way"),
    ("a,b,1\n#tag,b,1\n", "line 2: .*comment or an edge"),
    ("<!DOCTYPE html>\n<p>Not found</p>\n", "web page"),
    ("source,target,weight\n", "no edges"),
    ("（0, 2）\n(0, 3)\n(1, 3)\n", "piece of a pair"),
    ("0 2\n(0, 3)\n(1, 3)\n", "piece of a pair"),
    ("'Ann', 'Bob', 2)\n('Bob', 'Cy', 3)\n", "line 1: .*damaged"),
    ("edges = [(0, 1), (1, 2)]\nweights = [3, 4]\n", "line 2: .*second object"),
    ("offset = 3\nedges = [(0, 1), (1, 2)]\n", "'offset' = 3"),
    ('[["n/a", 2, 3], [0, 3, 1]]', "'n/a' is text"),
    ("[[0, 2, null], [0, 3, 1]]", "a weight is missing"),
    ('{"(0, 1)": null, "(0, 2)": 9}', "a weight is missing"),
    ("2),(0\n3),(0\n", "piece of a pair"),
    ("(0, 2) 3\n(0, 3) 1\n", "piece of a pair"),
    ("  (1,3)   3\n  (1,4)   1\n", "piece of a pair"),
    ("J[0,1] = 3\nJ[1,2] = 1\n", "piece of a pair"),
    ("(0, 0) (1, 0)\n(0, 0) (0, 1)\n", "piece of a pair"),
    ("<0,2> 3\n<0,3> 1\n", "piece of a pair"),
    ("0-2,3\n0-3,1\n", "pair of numbers"),
    ("3 0->2\n1 0->3\n", "pair of numbers"),
    ('"(0, 2)",3\n"(0, 3)",3\n', "pair of numbers"),
    ("ZIZ, 3.0\nIZZ, 1.0\n", "a Pauli string"),
    ("0.5 Z0Z1\n0.25 Z1Z2\n", "the weight of a term"),
    ("graph_id,source,target\n7,1,2\n8,2,3\n", "holds 2 graphs"),
    ("graph_id,left,right\n7,1,2\n", "cannot tell"),
    ("0,1,2\n0,1,3\n", "--header"),
    ("1\n2 2\n1 1 -4\n1 2 5\n", "--input-format orlib"),
    ("0 2 3 5\n1 2 4\n2 3 5\n3 4\n4 5\n5\n", "adjlist"),
    ("0 2\n1 {}\n2 {}\n", "multiline"),
    ("0 1 0 0\n2 0 0 0\n0 0 0 1\n0 0 1 0\n", "not symmetric"),
    ("[(0, 2), (1,", "cut off"),
    ("[[0 1]\n ...\n [8 9]]\n", "is no edge"),
    ("(1, 2)\n(2, 3)\n(3, 4) 7\n", "line 3: did not expect '7'"),
    ('{"a": 2}', "found no edges"),
    ('{"left": [0, 1], "right": [1, 2]}', "may be columns"),
    ('{"nodes": [0, 1], "edges": [[0, 2]]}', "not among the nodes"),
    ("[__import__('os').getpid(), 1]", "no edge"),
    ("E\\Ug\nE\\Ug\n", "2 graphs"),
    (GRAPHML.format("<graph/><graph ></graph><graph></graph>"), "3 graphs"),
    ('<!DOCTYPE a [<!ENTITY b "c">]>\n' + GRAPHML.format(""), "entities"),
    ("*Vertices 2\n*Edges\n1 3\n", "line 3: expected nodes from 1 to 2"),
    ("3 2\n1 2 -1e-300\n2 3 1e-309\n", "least magnitude"),
    ("3 2\n1 2 1\n2 3 1e-309\n", "1e-309 is below the least magnitude"),
    ("2 1\n1 2 1e-295\n", "least magnitude"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSALS)
def test_refusal(text, cause, refusal):
    assert re.search(cause, refusal(text))


@pytest.mark.parametrize(
    ("text", "format", "edges"),
    [
        ("3 2\n1 2\n1 3\n", "gset", {(1, 2): 1, (1, 3): 1}),
        ("3 2\n1 2\n1 3\n", "edgelist", {(1, 2): 1, (1, 3): 1, (2, 3): 1}),
        ("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", "metis", {**PLAIN, (3, 4): 1, (4, 5): 1, (1, 5): 1}),
        ("A,a\nb,c\n", "EdgeList", {("A", "a"): 1, ("b", "c"): 1}),
    ],
)
def test_a_format_settles_what_was_ambiguous(text, format, edges, read, edges_of):
    assert edges_of(read(text, format)) == edges


def test_a_cut_off_list_of_scattered_ids_is_noticed(read, refusal):
    lines = [f"{1000 + 7 * k} {1007 + 7 * k}" for k in range(300)]
    assert read("\n".join(["301 300", *lines])).nodes == 301
    assert "cut off" in refusal("\n".join(["301 300", *lines[:200]]))


def test_an_error_far_into_a_large_file_has_its_line(refusal):
    lines = [f"{k} {k + 1} 1" for k in range(1, 40_000)]
    lines[35_000] = "\n# remark\n5 6 oops"
    assert "line 35004: the weight 'oops'" in refusal("\n".join(["40000 39999", *lines]))


def test_the_sdpa_objective_is_the_files_own(read):
    F = np.array([[1.5, -2, 0.25], [-2, 0, 3], [0.25, 3, -7]])
    cost = "".join(f"0 1 {i + 1} {j + 1} {F[i, j]}\n" for i in range(3) for j in range(i, 3))
    graph = read(f"3\n1\n3\n1 2 1\n{cost}1 1 3 3 4\n2 1 1 1 8\n3 1 2 2 4\n")
    for x in ([1, 1, 1], [1, -1, 1], [1, 1, -1], [-1, 1, 1]):
        cut = (graph.weights.toarray() * (1 - np.outer(x, x))).sum() / 4
        assert graph.objective.scale * cut + graph.objective.offset == np.vdot(F, np.outer(x, x) / 4)


def test_what_scipy_and_networkx_write(tmp_path):
    upper = np.triu(np.random.default_rng(0).normal(size=(6, 6)), 1)
    A = upper + upper.T
    path = tmp_path / "a.mtx"
    for matrix in (A, sparse.coo_array(A)):
        for symmetry in ("general", "symmetric"):
            scipy.io.mmwrite(path, matrix, symmetry=symmetry, precision=17)
            assert np.array_equal(load(path).weights.toarray(), A)
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        for delimiter in " ,\t":
            write(nx.Graph(A), path, delimiter=delimiter)
            assert np.array_equal(load(path).weights.toarray(), A)


def test_the_example_graphs():
    folder = Path(__file__).parents[3] / "data"
    assert nx.is_isomorphic(nx.Graph(load(folder / "petersen.txt").weights), nx.petersen_graph())
    assert load(folder / "frustrated_square.mtx").weights.sum() == 6
    assert "Old Town" in load(folder / "interference.csv").labels


def test_a_long_list_that_python_printed(read):
    assert read(str([(k, k + 1) for k in range(70_000)]).replace("), ", "),\n")).edges == 70_000
