"""LP, MPS, QPLIB, OPB and the JSON formats: each file holds one objective, compared at every point."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

from bmsdp.errors import InputError
from bmsdp.io.load import load


def objective(a, b, c):
    return 1.5 - 3 * a + 2 * b + 4 * a * b - 5 * b * c


LP = "Minimize\n obj: - 3 a + 2 b + [ 8 a*b - 10 b*c ]/2 + 1.5\nSubject To\nBounds\nBinaries\n a b c\nEnd\n"
MPS = """NAME m
ROWS
 N obj
COLUMNS
 M 'MARKER' 'INTORG'
 a obj -3
 b obj 1
 c obj 0
 M 'MARKER' 'INTEND'
RHS
 RHS obj -1.5
BOUNDS
 BV BND a
 UP BND b 1
QUADOBJ
 a b 4
 b b 2
 b c -5
ENDATA
"""
QPLIB = "m\nQBN\nminimize\n3 # n\n3\n2 1 8\n2 2 2\n3 2 -10\n1 default\n2\n1 -3\n3 0\n1.5\n1e30\n" + "0\n" * 6
OPB = "* #variable= 3 #constraint= 0\nmin: +3 ~x1 -1.5 +6 x2 -4 x2 ~x1\n -5 x2 x3 ;\n"
BQPJSON = {
    "variable_ids": [0, 4, 7],
    "variable_domain": "boolean",
    "scale": 0.5,
    "offset": 3,
    "linear_terms": [{"id": 0, "coeff": -6}, {"id": 4, "coeff": 4}],
    "quadratic_terms": [{"id_tail": 0, "id_head": 4, "coeff": 8}, {"id_tail": 7, "id_head": 4, "coeff": -10}],
}
FILES = {
    "lp": LP,
    "lp from Gurobi": "\\ Model m\nMinimize\n  - 3 x[0] + x[1,1] + 1.5 Constant + [ 8 x[0] * x[1,1]\n"
    "   + 2 x[1,1] ^2 - 10 x[1,1] * inf2 ] / 2 \nSubject To\nBounds\n"
    " Constant = 1\nBinaries\n x[0] x[1,1] inf2\nEnd",
    "lp from Pyomo": "\\* Source *\\\n\nmin \nobj:\n+1.5 ONE_VAR_CONSTANT\n+2 b\n-3 a\n"
    "- [\n-8 a * b\n+10 b * c\n] / 2\n"
    "s.t.\nc_e_ONE_VAR_CONSTANT:\n+1 ONE_VAR_CONSTANT\n= 1\n\n"
    "bounds\n 0 <= a <= 1\nbinary\n a\n b\n c\nend\n",
    "lp with integers": LP.replace("Binaries", " a <= 1\n 1 >= b\n -0.5 <= c <= 1.5\nGeneral"),
    "lp with a fixed variable": LP.replace("2 b +", "[ 2 b*d + 9 a*e ]/2 +").replace(
        "Bounds", "Bounds\n d = 2\n e = 0"
    ),
    "lp with a caret in a name": "Minimize\n - 3 a + b[2^1] + [ 8 a * b[2^1] + 2 b[2^1] ^ 2\n"
    " - 10 b[2^1] * c ] / 2 + 1.5\nBinaries\n a b[2^1] c\nEnd\n",
    "mps": MPS,
    "mps with a whole matrix": MPS.replace("QUADOBJ", "QMATRIX\n b a 4\n c b -5"),
    "qplib": QPLIB,
    "opb": OPB,
    "bqpjson": json.dumps(BQPJSON, indent=1),
    "qbsolv": "c id : 3\nc scale : 0.5\nc offset : 3\np qubo 0 3 2 2\n0 0 -6\n1 1 4\n0 1 8\n1 2 -10\n",
    "coo": "# vartype=BINARY, offset=1.5\n0 0 -3\n1 1 2\n0 1 4\n1 2 -5\n",
    "qs": "c ObjectiveOffset 1.5\n3 4\n1 1 -3\n2 2 2\n1 2 2\n2 3 -2.5\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, format=None, name="a", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name, format, **options)

    return read


def values(graph):
    problem = graph.problem
    points = itertools.product(problem.domain, repeat=len(problem.labels))
    return [problem.objective(problem.sides(point)) for point in points]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("is_named", [False, True])
def test_the_objective_is_the_files(name, is_named, read):
    graph = read(FILES[name].replace("\n", "\r\n"), name.split()[0] if is_named else None)
    assert values(graph) == [objective(*point) for point in itertools.product((0, 1), repeat=3)]
    assert not graph.problem.maximise


def test_the_sense_and_the_names_are_kept(read):
    for text, labels in (
        (LP.replace("Minimize", "MAXIMIZE").replace("a b c", "c a b"), "cab"),
        (MPS.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), "abc"),
        (MPS.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS"), "abc"),
        (QPLIB.replace("minimize", "maximize").removesuffix("0\n0\n") + "1\n2 b\n0\n", (1, "b", 3)),
        (OPB.replace("min", "max").replace("= 3", "= 4"), ("x1", "x2", "x3", "x4")),
    ):
        problem = read(text).problem
        assert (problem.maximise, tuple(problem.labels)) == (True, tuple(labels))
        assert not read(text, maximise=False).problem.maximise


@pytest.mark.parametrize(("name", "text"), [("a.lp", LP), ("a.mps", MPS)])
def test_highs_reads_and_writes_the_same_model(name, text, read, tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    expected = values(read(text, name=name))
    highs.readModel(str(tmp_path / name))
    for written in ("b.lp", "b.mps"):
        highs.writeModel(str(tmp_path / written))
        assert values(load(tmp_path / written)) == expected


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("labels", [[0, 1, 2, 3], ["b", ("a", 1), 7, "c"]])
def test_dimods_files_have_its_energies(vartype, labels, read):
    dimod = pytest.importorskip("dimod")
    model = dimod.generators.gnm_random_bqm(labels, 4, vartype, random_state=1)
    small = dimod.BQM(model, dtype=np.float32)
    for graph, source in (
        (read(json.dumps(model.to_serializable())), model),
        (read(model.to_file().read()), model),
        (read(small.to_file(version=1).read(), "bqm"), dimod.BQM(small, dtype=np.float64)),
        (load(dimod.QM.from_bqm(model)), model),
        (load(dimod.CQM.from_bqm(model)), model),
    ):
        for sides in map(np.array, itertools.product((1, -1), repeat=5)):
            energy = source.energy(graph.problem.assignment(sides))
            assert graph.problem.objective(sides) == pytest.approx(energy, abs=1e-13)
    with pytest.raises(InputError, match="cut off"):
        read(model.to_file().read()[:250])


def test_dimods_other_models_are_refused_for_their_cause():
    dimod = pytest.importorskip("dimod")
    for model, cause in (
        (dimod.Binary("a") + dimod.Real("r"), "'r' is continuous"),
        (dimod.Binary("a") * dimod.Spin("s"), "spin_to_binary"),
    ):
        with pytest.raises(InputError, match=cause):
            load(model)


def test_a_model_without_variables_is_its_offset():
    dimod = pytest.importorskip("dimod")
    assert values(load(dimod.BQM({}, {}, 4, "BINARY"))) == [4]


def test_qubist_is_an_ising_model_of_the_sites_that_occur(read):
    graph = read("2048 3\n0 0 1.0\n0 12 -2\n12 0 -2\n", name="a.qh")
    assert (graph.problem.labels, values(graph)) == ((0, 12), [-3, 5, 3, -5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LP.replace("a b c", "a b"), "'c' is continuous"),
        (LP.replace("Binaries", "Generals"), "'a' is an integer from 0 to inf"),
        (LP.replace("b*c", "a*b*c"), "degree 3"),
        (LP.replace("+ 2 b", "+ 2 b 4"), "line 2: expected a term"),
        (LP.replace("]/2", "]/4"), "expected `] / 2`"),
        (LP.replace("a b c", "a b c a-b"), "formula"),
        (LP.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), "constraint"),
        (LP[:30], "cut off"),
        (MPS.replace("b 1\nQ", "b 2\nQ"), "'b' is an integer from 0 to 2"),
        (MPS.replace("INTORG", "INTEND"), "'b' is continuous"),
        (MPS.replace("QUADOBJ", "QMATRIX"), "not symmetric"),
        (MPS.replace("QUADOBJ", "QUADOBJ\n b a 4"), "both orders"),
        (MPS.replace("ENDATA", ""), "cut off"),
        (QPLIB.replace("QBN", "QCB").replace("1e30\n", "1e30\n0\n0\n1\n0\n"), "1 is continuous"),
        (QPLIB.replace("3 2 -10", "4 2 -10"), "line 8: .*from 1 to 3"),
        (QPLIB[:50], "cut off"),
        (OPB.replace("x2 x3", "x1 ~x2 x3"), "degree 3"),
        (OPB.replace(";", ""), "cut off"),
        (json.dumps(BQPJSON | {"variable_ids": [0, 4]}), "7, which is not declared"),
        (json.dumps({"variable_domain": "spin"}), "bqpjson: 'linear_terms' is missing"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusal(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("title", ["Max: 7", "Maximum", "max cut instance", "Min"])
def test_a_title_does_not_make_a_graph_a_model(title, read):
    assert read(f"{title}\n3 2\n1 2 3\n2 3 4\n").problem.kind == "maxcut"


@pytest.mark.filterwarnings("error")
def test_a_damaged_model_is_read_or_refused(read):
    rng = np.random.default_rng(0)
    pieces = [
        "",
        " ",
        "\n",
        "-",
        "[",
        "]",
        "*",
        "^",
        "=",
        "x",
        "nan",
        "inf",
        "1e999",
        "9" * 30,
        "9" * 5000,
        "null",
        "{}",
    ]
    outcomes = set()
    for text in [*FILES.values()] * 60:
        start = rng.integers(len(text))
        try:
            graph = read(
                text[:start] + pieces[rng.integers(len(pieces))] + text[start + rng.choice([0, 1, 4]) :]
            )
            outcomes.add(bool(np.isfinite(graph.weights.data).all()))
        except InputError:
            outcomes.add(None)
    assert outcomes == {True, None}


def test_a_scaled_model_keeps_the_checksum_that_its_certificates_hold(read):
    """The objective is the product of the decimals, but the checksum is of the product of their doubles."""
    terms = {(0, 0): 0.987654321, (1, 1): -0.192837465, (0, 1): 0.564738291}
    lines = "".join(f"{i} {j} {c}\n" for (i, j), c in terms.items())
    graph = read(f"c scale : 0.123456789\np qubo 0 2 2 1\n{lines}")
    assert graph.problem.terms.c[0] == Fraction(123456789 * 987654321, 10**18)
    assert graph.sha256.startswith("82cdd3bd63c0b6c1")
    assert not graph.lost_digits


def test_a_mark_within_a_string_starts_no_comment(read):
    assert read(json.dumps({"description": "https://a.org/é"} | BQPJSON)).problem.offset == 1.5
