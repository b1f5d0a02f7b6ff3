"""Every form of one partition gives that partition, and whatever else it might mean gets a message."""

import gzip
import io
import json
import re
from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import bmsdp
from bmsdp import ising, qubo
from bmsdp.errors import InputError
from bmsdp.io.cut_file import cut_file
from bmsdp.io.partitions import read_partitions

GRAPH = bmsdp.load("random:6:11")  # Its nodes are 1 to 6.
SIDES = np.array([-1, 1, 1, -1, 1, -1])
OTHER = np.array([1, 1, 1, 1, -1, -1])
BITS = (SIDES > 0).astype(int)
BOTH = np.array([SIDES, OTHER])
LABELLED = dict(zip(range(1, 7), SIDES.tolist(), strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, graph=GRAPH):
        (tmp_path / "cut").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_partitions(graph, tmp_path / "cut")

    return read


def saved(save, *arrays, **options):
    save(file := io.BytesIO(), *arrays, **options)
    return file.getvalue()


def lines(pairs, between=" "):
    return "".join(f"{name}{between}{value}\n" for name, value in pairs)


ONE = {
    "our cut file": lines(LABELLED.items()),
    "shuffled": lines(reversed(LABELLED.items()), "\t"),
    "counted from 0": lines(enumerate(BITS)),
    "a header": "node,side\n" + lines(LABELLED.items(), ","),
    "a column": "# the best so far\n" + "\r\n".join(map(str, SIDES)),
    "a row": " ".join(map(str, BITS)),
    "commas": "-1, +1, +1, -1, +1, -1,",
    "savetxt": saved(np.savetxt, SIDES),
    "UTF-16": "0\n1\n1\n0\n1\n0\n".encode("utf-16"),
    "gzip": gzip.compress(b"011010"),
    "bits": "011010\n",
    "signs": "-++-+-",
    "one side": "2 3 5",
    "one side in a column": "node\n5\n2\n3",
    "one side as a set": "{2, 3, 5}",
    "two sides": "2 3 5\n1 4 6",
    "two sides in JSON": "[[2, 3, 5], [1, 4, 6]]",
    "NetworkX's answer": "(7, ({2, 3, 5}, {1, 4, 6}))",
    "JSON": json.dumps(BITS.tolist(), indent=1),
    "JSON booleans": json.dumps((SIDES > 0).tolist()),
    "JSON by label": json.dumps(LABELLED),
    "JSON with more": json.dumps({"cut": 7, "solver": "mine", "partition": SIDES.tolist()}),
    "JSON bits": '{"solution": "011010"}',
    "a printed dict": str(LABELLED),
    "a printed array": str(SIDES),
    "printed floats": str(SIDES * 1.0),
    "printed booleans": str(SIDES > 0),
    "printed scalars": str(list(SIDES)),
    "npy": saved(np.save, SIDES),
    "npy column": saved(np.save, (SIDES > 0)[:, None]),
    "npy of one side": saved(np.save, np.array([2, 3, 5])),
    "npz": saved(np.savez, sides=SIDES, seconds=3.0),
    "a Series": pd.Series(SIDES).to_csv(),
    "a frame": pd.DataFrame([LABELLED]).to_csv(),
    "a frame with x": pd.DataFrame([LABELLED]).add_prefix("x").assign(cut=7).to_csv(index=False),
    "titles and a trailer": "Run 3\nof the night\n\nnode side\n" + lines(LABELLED.items()) + "cut = 7\n",
    "a title above a row": "Best of 10 runs\n-1 1 1 -1 1 -1",
    "a title above JSON": "Result\n```\n[0, 1, 1, 0, 1, 0]\n```",
    "a spreadsheet": "sep=;\nnode;side;remark\n;;\n1;0;a b\n2;1;\n3;1;\n4;0;x\n5;1;\n6;0;\n;;\n",
    "side, then node": lines(zip(BITS, range(1, 7), strict=True), "\t"),
    "a remark first": "why,side,node\n" + "".join(f"ok,{s},{k}\n" for k, s in LABELLED.items()),
    "an index and a flag": pd.DataFrame({"node": range(6, 0, -1), "fixed": 1, "side": SIDES[::-1]}).to_csv(),
    "an index and other names": pd.DataFrame({"v": range(6, 0, -1), "s": SIDES[::-1]}).to_csv(),
    "sides 1 and 2": lines(enumerate(2 - BITS, 1)),
    "wrapped": "-1 1 1 -1\n1 -1",
    "wrapped bits": "0110\n10",
    "a log": "Nodes = 6\nValue = 7\nSolution = ( 2 3\n 5 )\nTime: 0.1 s",
    "a log with bits": "cut: 7\nbest bitstring: 011010",
    "Gurobi": "# Objective value = 7\n" + lines((f"x[{k}]", abs(b - 1e-9)) for k, b in enumerate(BITS)),
    "Gurobi with edges": lines((f"x{k}", b) for k, b in enumerate(BITS, 1)) + "y_1_2 1\ny_1_3 1\n",
    "CPLEX": "<CPLEXSolution>\n"
    + "".join(f'<variable name="x{k}" index="{k}" value="{b}"/>\n' for k, b in enumerate(BITS)),
    "the best, not the first": json.dumps({"initial_sides": [1] * 6, "best_sides": SIDES.tolist()}),
    "equations": "".join(f"x{k} = {b}\n" for k, b in enumerate(BITS, 1)),
    "indented JSON": json.dumps({"solver": "mine", "best_sides": SIDES.tolist()}, indent=2),
    "registers": "011 010",
    "HiGHS": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 5\n# Columns 6\n"
    + lines((f"x{k}", b) for k, b in enumerate(BITS))
    + "# Rows 0\n\n# Dual solution values\nNone\n",
    "CBC, with reduced costs": "Optimal - objective value 5\n"
    + "".join(f"{k} x{k} {b} 0\n" for k, b in enumerate(BITS)),
    "sides beside their nodes": json.dumps({"nodes": [6, 5, 4, 3, 2, 1], "sides": SIDES[::-1].tolist()}),
    "records": json.dumps([{"node": k, "side": side} for k, side in LABELLED.items()]),
    "a header with spaces": "bit 6,bit 5,bit 4,bit 3,bit 2,bit 1\n0,1,0,1,1,0",
    "SCIP": "solution status: optimal\nobjective value: 7\nx2 1 (obj:0)\nx3 1\nx5 1\nquadobjvar 7 (obj:1)\n",
    "Gurobi's JSON": json.dumps(
        {"SolutionInfo": {}, "Vars": [{"VarName": f"x[{k}]", "X": 1} for k in (2, 3, 5)]}
    ),
    "a printed result": str({"fun": -7.0, "x": SIDES}),
    "MATLAB": saved(savemat, {"x": SIDES}),
    "a repr": repr(SIDES.astype(np.int8)),
}
MANY = {
    "rows": saved(np.savetxt, BOTH, fmt="%d", delimiter=","),
    "columns": saved(np.savetxt, BOTH.T),
    "labelled columns": pd.DataFrame(BOTH.T, columns=["a", "b"], index=range(1, 7)).to_csv(),
    "bits": "011010\n111100",
    "JSON": json.dumps(BOTH.tolist()),
    "JSON lines": "\n".join(map(json.dumps, BOTH.tolist())),
    "JSON bits": '["011010", "111100"]',
    "JSON by label": json.dumps([dict(enumerate(row, 1)) for row in BOTH.tolist()]),
    "printed": str(BOTH),
    "a repr on each line": f"{SIDES!r}\n{OTHER!r}",
    "printed rows": f"{SIDES}\n{OTHER}",
    "npy": saved(np.save, BOTH),
    "a frame": pd.DataFrame(BOTH).to_csv(),
    "a frame with no index": pd.DataFrame(BOTH).to_csv(index=False),
    "records": "\n".join(
        json.dumps({"graph_sha256": sha256, "sides": sides})
        for sha256, sides in [
            (GRAPH.sha256, "011010"),
            ("0", "01"),
            (GRAPH.sha256, None),
            (GRAPH.sha256, "111100"),
        ]
    ),
}


@pytest.mark.parametrize("form", ONE)
def test_one_partition(read, form):
    assert read(ONE[form]).sides.tolist() == [SIDES.tolist()]


@pytest.mark.parametrize("form", MANY)
def test_many_samples(read, form):
    found = read(MANY[form])
    assert (found.sides.tolist(), found.sides.dtype, found.counts.tolist()) == (
        BOTH.tolist(),
        np.int8,
        [1, 1],
    )


@pytest.mark.parametrize(
    "content",
    [
        '{"011010": 3, "111100": 1}',
        "011010 3\n111100 1",
        '{"011010": 3, "000111": 0, "111100": 1}',
        '{"011 010": 3, "111 100": 1}',
        '{"011010 000000": 3, "111100 000000": 1}',
        '{"0x16": 3, "0xf": 1}',
        '{"26": 3, "60": 1}',
        "26 3\n60 1",
        "count,state,energy\n3,26,-2\n1,60,-4",
        json.dumps({"011010": 3, "111100": 1}, indent=2),
        "sample,multiplicity,energy\n011010,3,-2\n111100,1,-4",
        "011010: 3\n111100: 1",
        "Bits;Number of shots;Energy\n011010;3,0;-0,5\n111100;1,0;2,5",
        "sample\tcount\n[0, 1, 1, 0, 1, 0]\t3\n[1, 1, 1, 1, 0, 0]\t1",
        "Counter({(0, 1, 1, 0, 1, 0): 3, (1, 1, 1, 1, 0, 0): 1})",
        "shots\tcut\tbitstring\n3\t7\t011010\n1\t0\t111100",
        '[{"bitstring": "011010", "count": 3}, {"bitstring": "111100", "count": 1}]',
        pd.DataFrame(
            {"sample": [dict(enumerate(row.tolist(), 1)) for row in BOTH], "count": [3, 1]}
        ).to_csv(),
        "bits,count\n011010,3\n111100,1",
        json.dumps({"samples": BOTH.tolist(), "counts": [3, 1]}),
        pd.DataFrame(BOTH, columns=range(1, 7)).assign(energy=-2.5, num_occurrences=[3, 1]).to_csv(),
    ],
)
def test_counted_samples(read, content):
    found = read(content)
    assert (found.sides.tolist(), found.counts.tolist()) == (BOTH.tolist(), [3, 1])


@pytest.mark.parametrize(
    "source",
    [
        SIDES,
        SIDES.astype(np.int8),
        BITS.tolist(),
        SIDES > 0,
        iter(SIDES),
        "011010",
        LABELLED,
        {2, 3, 5},
        [5, 3, 2],
        ({2, 3, 5}, {1, 4, 6}),
        pd.Series(LABELLED),
        pd.DataFrame([LABELLED]),
        pd.DataFrame(SIDES),
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_objects(source):
    assert read_partitions(GRAPH, source).sides.tolist() == [SIDES.tolist()]


def test_dimods_samples_go_by_their_labels():
    dimod = pytest.importorskip("dimod")
    samples = dimod.SampleSet.from_samples(
        (BOTH[:, ::-1], range(6, 0, -1)), "SPIN", energy=0, num_occurrences=[3, 1], sort_labels=False
    )
    found = read_partitions(GRAPH, samples)
    assert (found.sides.tolist(), found.counts.tolist()) == (BOTH.tolist(), [3, 1])
    assert read_partitions(GRAPH, samples.first.sample).sides.tolist()[0] in BOTH.tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("node,side\n", "no node 'node'"),
        ("(1)\n1\n1\n(1)\n1\n(1)", "wrong length"),
        ("2 3\n5 1", "none for 1"),
        ("rank,v,s\n" + "".join(f"{k},{7 - k},{k % 2}\n" for k in range(1, 7)), "both 'rank' and 'v'"),
        ("[]", "wrong length"),
        ("0,1,1,0,1,0\n1,,1,1,0,0", "node 2 has an empty cell in sample 2"),
        ("0,1,1,0,1,0\n1,1,1,1,0,\n1,1,1,1,0,0", "node 6 has an empty cell in sample 2"),
        ("0,1,1,0,1,0\n1,1,1,1,0,", "node 6 has an empty cell in sample 2"),
        (",1,1,0,1,0\n1,1,1,1,0,0", "node 1 has an empty cell in sample 1"),
        ("1,2,3,4,5,6,count\n0,1,1,0,1,0,2\n1,1,,1,0,0,1", "node '3' has an empty cell in sample 2"),
        ("node,side\n1,0\n2,1\n3,\n4,0\n5,1\n6,0", "node '3' has an empty cell"),
        ("bits,count\n011010,3\n,1\n111100,1", "sample 2 is an empty cell"),
        ("bits,count\n011010,3\n111100,", "a count is a number"),
        ("bits,count\n011010,\n111100,", "header 'bits,count' does not fit"),
        ("bits,count\n(text),(n)\n011010,3\n111100,1", "does not fit"),
        ("bits,count,probability\n011010,3,0.1\n111100,1,0.9", "weigh the samples differently"),
        ("011010 3 -2\n111100 1 -4", "add a header"),
        ("1 -1 1 -1 1", "wrong length: 5 values, but the graph has 6 nodes"),
        ("0\n1\n0\n1\n0\n1\n1", "wrong length: 7 values"),
        ("0101", "wrong length: 4 values"),
        ("011010\n01101", "wrong length: sample 2 has 5"),
        ("1 0 1\n0 1 1", "wrong length: 2 rows of 3"),
        ("0 1", "ambiguous"),
        ("1 -1 2 1 1 1", "node 3 has the value '2'"),
        ("1 -1 0.5 1 1 1", "'0.5'"),
        ("nan\n1\n1\n1\n1\n-1\n1", "wrong length"),
        ("[1, null, 1, 1, -1, 1]", "None"),
        ("1 -1 0 1 1 1", "both 0 and -1"),
        ("2 3 9", "no node '9'"),
        ("0 3 6", "no node '0'"),
        ("2 3 3", "'3' is named more than once"),
        ("1 2 3 4 5 6", "every node"),
        (lines(list(LABELLED.items())[:-1]), "none for 6"),
        (lines([*LABELLED.items(), (2, 1)]), "more than once"),
        (lines([*LABELLED.items(), (7, 1)]), "no node '7'"),
        ('{"1": 1, "1": -1}', "more than once"),
        ("({2, 3, 5}, {1, 4})", "each node once"),
        ('{"answer": [1, 1, 1, 1, 1, 1]}', "no partition under"),
        ('{"graph_sha256": "0", "sides": "011010"}', "another graph"),
        ('{"samples": ["011010"], "counts": [1, 2]}', "2 counts"),
        ("[1, -1, 1", "cut off"),
        ("".join(f"x{k} 0.5\n" for k in range(1, 7)), "has the value '0.5'"),
        ('{"011010": 0}', "not all zero"),
        ("011010;1.300\n111100;12", "thousands"),
        ("011010 x\n111100 12", "'x' is not"),
        ('{"0x40": 2}', "7 bits"),
        ('{"11010": 3, "111100": 1}', "leading zeros"),
        ('{"011010 000001": 3}', "registers have 6 and 6 bits"),
        (lines((k, k % 2) for k in range(1, 40)), "no node '7'"),
        (lines((k, 0.3) for k in range(1, 6)), "none for 6"),
        ("[" * 5000 + "]" * 5000, "(did not expect|nested too deeply)"),
        ('{"0x16: 2}', "did not expect"),
        (saved(np.save, SIDES)[:-3], "cannot read this as npy"),
        (saved(np.save, np.array([{}], dtype=object)), "pickled"),
        (saved(np.save, np.ones((2, 6, 6))), "value"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_says_why(read, content, cause):
    with pytest.raises(InputError, match=f"cut[:,] .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("0 2", "counted from 0 here"),
        ("2 3 5", "list of the 3 nodes of one side"),
        ("011010", "first character of a bit string is node 1"),
        (saved(np.savetxt, np.tri(6)), "square"),
    ],
)
def test_a_choice_is_noted(read, content, note):
    assert note in " ".join(read(content).notes)


@pytest.mark.parametrize(
    "labels", [["# a", "b c", "[d", "e,f"], [(0, 0), (0, 1), (1, 0), (1, 1)], ["1", "0", "01", "10"]]
)
def test_our_cut_file_is_read_whatever_the_labels(read, labels):
    graph, sides = bmsdp.load(nx.path_graph(labels)), [1, -1, -1, 1]
    assert read(lines(zip(labels[::-1], sides[::-1], strict=True)), graph).sides.tolist() == [sides]
    assert read(json.dumps([labels[0], labels[3]]), graph).sides.tolist() == [sides] or "1" in labels
    assert "in the order" in read("1 -1 -1 1", graph).notes[0]


@pytest.mark.parametrize("source", [[1, 0, 1], "101", {0: 1, 1: 0, 2: 1}, {0, 2}, np.int8([-1, 1, -1, 1])])
def test_a_qubo_is_read_in_its_variables(source):
    graph = qubo(np.arange(9.0).reshape(3, 3), 0, False)
    assert graph.problem.objective(read_partitions(graph, source).sides[0]) == 0 + 2 + 6 + 8


@pytest.mark.parametrize("source", [[1, -1, 1], "+-+", {0: 1, 1: -1, 2: 1}, {0, 2}])
def test_an_ising_model_is_read_in_its_spins(source):
    graph = ising([1, 2, 4], {(0, 1): 8}, 0)
    assert graph.problem.objective(read_partitions(graph, source).sides[0]) == 1 - 2 + 4 - 8


def test_a_model_does_not_guess_at_other_values():
    with pytest.raises(InputError, match="a variable is 0 or 1"):
        read_partitions(qubo(np.eye(3), 0, False), [1, -1, 1])
    with pytest.raises(InputError, match="a spin is 1 or -1"):
        read_partitions(ising([1, 2, 4], None, 0), [1, 0, 1])
    with pytest.raises(InputError, match="wrong length"):
        read_partitions(ising([1, 2, 4], None, 0), [1, -1, 1, 1])


def test_the_bit_order_turns_whatever_has_no_labels():
    for source in ("010110", {"010 110": 2}, {22: 5}, {"0x16": 1}, [BITS[::-1]] * 7, LABELLED):
        assert read_partitions(GRAPH, source, "right").sides[0].tolist() == SIDES.tolist()
    assert read_partitions(GRAPH, {"0x1a": 1}, "left").sides[0].tolist() == SIDES.tolist()
    assert "does not apply" in read_partitions(GRAPH, LABELLED, "right").notes[0]
    with pytest.raises(InputError, match="'left' or 'right'"):
        read_partitions(GRAPH, "011010", "little")


@pytest.mark.parametrize("values", ["010", [0, 1, 0], np.int8([-1, 1, -1]), {"010": 3}, [[0, 1, 0]] * 4])
def test_values_without_labels_are_refused_for_numbers_out_of_order(values):
    graph = bmsdp.load(nx.Graph([(0, 2), (2, 1)]))
    with pytest.raises(InputError, match="either the nodes' numbers or the input's order, 0, 2, 1"):
        read_partitions(graph, values)
    for nodes, sides in [([0, 1, 2], [-1, -1, 1]), ([0, 2, 1], [-1, 1, -1])]:
        assert read_partitions(graph, {"nodes": nodes, "samples": values}).sides[0].tolist() == sides


@pytest.mark.parametrize(
    "content",
    [
        "size,bits,p,energy\n6,011010,3,-2\n6,111100,1,-4",
        "bits,p\n011010,3\n111100,1",
        "1,2,3,4,5,6,p\n0,1,1,0,1,0,3\n1,1,1,1,0,0,1",
        json.dumps({"samples": BOTH.tolist(), "p": [3, 1], "energies": [1, 2]}),
        '[{"bitstring": "011010", "p": 3}, {"bitstring": "111100", "p": 1}]',
    ],
)
def test_a_column_that_may_be_counts_is_named_or_ignored(read, tmp_path, content):
    with pytest.raises(InputError, match=r"'p' may say how often .* --ignore"):
        read(content)
    assert read_partitions(GRAPH, tmp_path / "cut", ignore=["p"]).counts.tolist() == [1, 1]
    renamed = re.sub(r"\bp\b", "no_occ", content)
    assert (read(renamed).sides.tolist(), read(renamed).counts.tolist()) == (BOTH.tolist(), [3, 1])


@pytest.mark.parametrize("labels", [range(6), list("abcdef"), list(nx.grid_2d_graph(2, 3))])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.filterwarnings("ignore:Setting a new column")
def test_a_sample_set_that_was_printed_or_saved_as_csv(read, labels, vartype):
    dimod = pytest.importorskip("dimod")
    graph = bmsdp.load(nx.path_graph(labels))
    samples = dimod.SampleSet.from_samples((BOTH, labels), "SPIN", energy=[1, 2], num_occurrences=[3, 1])
    samples.change_vartype(vartype)
    frame = samples.to_pandas_dataframe()
    for text in (str(samples), f"Run 2\n{samples}\n", frame.to_csv(), frame.to_csv(index=False)):
        found = read(text, graph)
        assert (found.sides.tolist(), found.counts.tolist()) == (BOTH.tolist(), [3, 1])


def test_a_sample_set_that_was_printed_in_part_is_refused(read):
    dimod = pytest.importorskip("dimod")
    model = dimod.generators.ran_r(1, 50, seed=0)
    with pytest.raises(InputError, match="cut short as it was printed"):
        read(str(dimod.RandomSampler().sample(model)), bmsdp.load(model))


def test_a_value_for_an_unknown_variable_is_refused(read, tmp_path):
    graph = qubo({("a", "a"): 1, ("b", "b"): 2})
    for text in ("a 1\nb 0\nc 1\n", "objective value: 1\na 1\nc 1\n"):
        with pytest.raises(InputError, match=r"no variable 'c'.*--ignore"):
            read(text, graph)
        assert graph.problem.objective(read_partitions(graph, tmp_path / "cut", ignore=["c"]).sides[0]) == 1


def test_a_negative_probability_is_named():
    with pytest.raises(InputError, match=r"-0\.02 is not"):
        read_partitions(qubo(np.eye(4)), {3: 0.9, 11: 0.12, 2: -0.02, 15: 0.0})


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_every_form_of_dimods_samples(read, vartype):
    dimod = pytest.importorskip("dimod")
    model = dimod.generators.ran_r(3, nx.path_graph([f"v{k}" for k in range(40)]), seed=1)
    samples = dimod.RandomSampler().sample(model, num_reads=3, seed=1).truncate(3)
    graph = bmsdp.load(model)
    other = samples.change_vartype(vartype, inplace=False)
    for found in (
        *(read(json.dumps(other.to_serializable(pack_samples=pack)), graph) for pack in (True, False)),
        read_partitions(graph, other),
        read_partitions(graph, samples.samples()),
        read_partitions(graph, list(samples.data())),
        read_partitions(graph, (samples.record.sample, list(samples.variables))),
        read_partitions(graph, samples.to_pandas_dataframe(sample_column=True)),
    ):
        assert list(map(graph.problem.objective, found.sides)) == samples.record.energy.tolist()


@pytest.mark.parametrize("exact", [False, True])
def test_a_certificate_has_its_solution(tmp_path, exact):
    for graph in (bmsdp.load(nx.Graph([(0, 2), (2, 1), (1, 3)])), qubo({(1, 1): -1, (0, 1): 3})):
        result = bmsdp.solve(graph, exact=exact, certificate=tmp_path / graph.sha256)
        assert read_partitions(graph, tmp_path / graph.sha256).sides.tolist() == [result.sides.tolist()]


def test_each_column_beside_two_nodes_is_a_sample(read):
    assert read("a,-1,-1\nb,-1,1\n", bmsdp.load([("a", "b")])).sides.tolist() == [[-1, -1], [-1, 1]]


def test_columns_under_other_names_are_in_order(read):
    text = pd.DataFrame(BOTH, columns=list("uvwxyz")).assign(energy=-2.5).to_csv()
    assert read(text).sides.tolist() == BOTH.tolist()


def test_small_outcomes_are_not_taken_for_nodes():
    found = read_partitions(bmsdp.load(nx.path_graph(3)), {0: 10, 1: 5, 2: 400, 5: 380})
    assert (found.sides[3].tolist(), found.counts.tolist()) == ([1, -1, 1], [10, 5, 400, 380])


def test_a_frame_keeps_its_counts_beside_labels_that_are_tuples():
    dimod = pytest.importorskip("dimod")
    grid = nx.grid_2d_graph(2, 3)
    samples = dimod.SampleSet.from_samples((BOTH, list(grid)), "SPIN", energy=0, num_occurrences=[3, 1])
    assert read_partitions(bmsdp.load(grid), samples.to_pandas_dataframe()).counts.tolist() == [3, 1]


def test_a_solution_file_may_list_only_the_ones(read):
    graph = qubo({("a", "a"): 1, ("b", "b"): 2, ("c", "c"): 4}, 0, False)
    found = read(
        "solution status: optimal\nobjective value: 5\nc 1 (obj:4)\na 1 (obj:1)\nquadobjvar 5 (obj:1)\n",
        graph,
    )
    assert graph.problem.objective(found.sides[0]) == 5


@pytest.mark.parametrize("header", ["", "1,2,3,4,5,6\n"])
def test_a_long_table(read, header):
    rows = np.tile(BOTH, (600, 1))
    assert np.array_equal(
        read(header.encode() + saved(np.savetxt, rows, fmt="%d", delimiter=",")).sides, rows
    )


LABELS = st.text(st.characters() | st.sampled_from('\n\r "#\\1\ud800\u0301\ufeff'), max_size=4) | st.integers(
    0, 2
)


@given(st.lists(LABELS | st.tuples(LABELS), min_size=1, max_size=5, unique=True), st.randoms())
def test_the_cut_file_reads_back_whatever_the_labels(tmp_path_factory, labels, random):
    graph = bmsdp.load(nx.path_graph(labels))
    sides = np.array([random.choice((1, -1)) for _ in labels])
    path = tmp_path_factory.getbasetemp() / "cut"
    path.write_bytes(cut_file(graph, sides))
    assert read_partitions(graph, path).sides.tolist() == [sides.tolist()]


def test_the_cut_file_keeps_ordinary_labels_and_quotes_the_others():
    graph = bmsdp.load(nx.path_graph(["Old Town", "é", (0, 1), "a\nb"]))
    assert cut_file(graph, np.array([1, -1, 1, 1])).decode() == 'Old Town 1\né -1\n(0, 1) 1\n"a\\nb" 1\n'


ATOMS = st.sampled_from(
    [0, 1, -1, 2, 6, 0.5, None, True, "", "1", "01", "011010", "a", "sides", "samples", "counts", 10**400]
)


@given(
    st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=7) | st.dictionaries(ATOMS, inner, max_size=6))
)
def test_any_object_is_read_or_refused(source):
    with suppress(InputError):
        found = read_partitions(GRAPH, source)
        assert found.sides.shape == (len(found.counts), 6)
        assert set(found.sides.flat) <= {1, -1}


def test_a_results_own_array_is_in_the_order_of_the_labels():
    network = nx.Graph([(0, 2), (2, 1)])
    sides = bmsdp.load(network).own(np.int8([-1, 1, -1]))
    assert read_partitions(bmsdp.load(network), sides).sides.tolist() == [[-1, 1, -1]]
    for graph, values in [(network, sides[[0, 2, 1]]), (nx.Graph([(2, 0), (2, 1)]), sides)]:
        with pytest.raises(InputError, match="no labels"):
            read_partitions(bmsdp.load(graph), values)


def test_a_results_own_array_is_refused_once_it_is_reordered_in_place():
    graph = bmsdp.load(nx.Graph([(0, 2), (2, 1)]))
    sides = bmsdp.score(graph, {2}, bound=False).sides
    assert bmsdp.score(graph, sides, bound=False).cut == 2
    sides[:] = sides[np.argsort(graph.labels)]
    with pytest.raises(InputError, match="no labels"):
        bmsdp.score(graph, sides, bound=False)
