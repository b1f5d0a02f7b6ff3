"""One constrained model in every form that can hold it, compared with its definition at every point."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

import bmsdp
from bmsdp.errors import InputError

POINTS = list(itertools.product((0, 1), repeat=4))
# In doubles 0.1 + 0.2 is above 0.3, which would lose the point 1100.
EXPECTED = [
    (
        2 * a - 3 * b + 4 * a * c,
        [a + b + c + d == 2, a + 2 * b + 3 * c + 3 * d <= 3, -1 <= a - 2 * c + d <= 1],
    )
    for a, b, c, d in POINTS
]
LP = """Minimize
 obj: 2 a - 3 b + [ 8 a * c ] / 2
Subject To
 pick: a + b
   + c + d = 2
 room: 0.1 a + 0.2 b + 0.3 c + 0.3 d =< 0.3
 band: -1 <= a - 2 c + d <= 1
Binaries
 a b c d
End
"""
MPS = """NAME m
ROWS
 N obj
 E pick
 L room
 N free
 G band
COLUMNS
 M 'MARKER' 'INTORG'
 a obj 2 pick 1
 a room 0.1 band 1
 b obj -3 pick 1
 b room 0.2 free 9
 c pick 1 room 0.3
 c band -2
 d pick 1 room 0.3
 d band 1
 M 'MARKER' 'INTEND'
RHS
 R pick 2 room 0.3
 R band -1
RANGES
 G band -2
QUADOBJ
 a c 4
ENDATA
"""
QPLIB = (
    "m\nQBL\nminimize\n4\n3 # rows\n1\n3 1 8\n0\n2\n1 2\n2 -3\n0\n11\n1 1 1\n1 2 1\n1 3 1\n1 4 1\n2 1 0.1\n"
    "2 2 0.2\n2 3 0.3\n2 4 0.3\n3 1 1\n3 3 -2\n3 4 1\n1.79769313486232E+308\n-1.79769313486232E+308\n2\n1 2\n"
    "3 -1\n1\n2\n1 2\n2 0.3\n" + "0\n" * 7 + "1\n2 room\n"
)
OPB = """* #variable= 4 #constraint= 4
min: +2 x1 -3 x2 +4 x1 x3 ;
+1 x1 +1 x2 +1 x3 +1 x4 = 2 ;
+1 ~x1 -2 x2 -3 x3 -3 x4 >= -2 ;
+1 x1 -2 x3 +1 x4 >= -1; -1 x1 +2 x3 -1 x4 >= -1 ;
"""
BAND = "-1 <= a - 2 c + d <= 1"
FILES = {
    "lp": LP,
    "lp from the right": LP.replace(BAND, "1 >= a - 2 c + d >= -1"),
    "lp with a constant": LP.replace(BAND, "1 <= a + 2 - 2 c + d <= 3"),
    "lp from CPLEX": LP.replace(BAND, "a - 2 c + d - Rgband = -1\nBounds\n 0 <= Rgband <= 2"),
    "lp from Gurobi": LP.replace(BAND, "a - 2 c + d + Rgband = 1\nBounds\n Rgband <= 2"),
    "lp with a fixed variable": LP.replace("d = 2", "d + 2 e = 5").replace("Bin", "Bounds\n e = 1.5\nBin"),
    "mps": MPS,
    "mps with an L range": MPS.replace("G band\n", "L band\n").replace("R band -1", "R band 1"),
    "mps with an E range": MPS.replace("G band\n", "E band\n").replace("R band -1", "R band 1"),
    "mps with a named objective": MPS.replace("ROWS\n", "OBJNAME\n obj\nROWS\n N first\n"),
    "qplib": QPLIB,
    "qplib with integers": QPLIB.replace("QBL", "QIL").replace("2 0.3\n0", "2 0.3\n0\n0\n1\n0\n0"),
    "opb": OPB,
}
Q = {(0, 0): 2, (1, 1): -3, (0, 2): 4}
A = [[1, 1, 1, 1], [0.1, 0.2, 0.3, 0.3], [1, 0, -2, 1]]
LOW, HIGH = [2, -np.inf, -1], [2, 0.3, 1]
TRIPLES = [(dict(enumerate(a)), low, high) for a, low, high in zip(A, [2, None, -1], HIGH, strict=True)]


def table(graph, points=POINTS):
    problem = graph.problem
    return [
        (problem.objective(s), (~problem.constraints.broken(s)).tolist()) for s in map(problem.sides, points)
    ]


@pytest.mark.parametrize("name", FILES)
def test_a_file(name, read):
    found = table(read(FILES[name]))
    if name == "opb":  # It has no ranges.
        found = [(value, [*held[:2], all(held[2:])]) for value, held in found]
    assert found == EXPECTED


def test_rows_keep_their_names(read):
    assert (
        read(LP).problem.constraints.names == read(MPS).problem.constraints.names == ("pick", "room", "band")
    )
    assert read(QPLIB).problem.constraints.names == ("c1", "room", "c3")
    unnamed = "min\n a\nst\n a + b >= 1\n -1 >= - a\n >= -5\n 0 b <= 1\nbin\n a b\nend\n"
    assert read(unnamed).problem.constraints.names == ("c1", "c2", "c3")


def feasible(rows):
    return [(value, all(held)) for value, held in rows]


@pytest.mark.parametrize("written", ["b.lp", "b.mps"])
def test_what_highs_writes(written, tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    (tmp_path / "a.mps").write_text(MPS)
    highs.readModel(str(tmp_path / "a.mps"))
    highs.writeModel(str(tmp_path / written))
    assert feasible(table(bmsdp.load(tmp_path / written))) == feasible(EXPECTED)


def test_dimods_model_and_its_files(read):
    dimod = pytest.importorskip("dimod")
    a, b, c, d = dimod.Binaries("abcd")
    model = dimod.CQM()
    model.add_variables("BINARY", "abcd")
    model.set_objective(2 * a - 3 * b + 4 * a * c)
    model.add_constraint(a + b + c + d - 2 == 0)
    model.add_constraint(0.1 * a + 0.2 * b + 0.3 * c + 0.3 * d <= 0.3)
    model.add_constraint(a - 2 * c + d >= -1)
    model.add_constraint(a - 2 * c + d <= 1)
    for graph in (bmsdp.load(model), read(model.to_file().read()), read(dimod.lp.dumps(model))):
        assert feasible(table(graph)) == feasible(EXPECTED)
    assert read(model.to_file().read()).problem.constraints.names == tuple(sorted(model.constraints))
    with pytest.raises(InputError, match="cut off"):
        read(model.to_file().read()[:300])
    for row, options, cause in (
        (a * b <= 0, {}, "constraint r is quadratic"),
        (a + b <= 1, {"weight": 2.0}, "constraint r is soft"),
        (a + dimod.Integer("i") <= 1, {}, "'i' is an integer"),
    ):
        other = dimod.CQM()
        other.add_constraint(row, label="r", **options)
        with pytest.raises(InputError, match=cause):
            bmsdp.load(other)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(A, LOW, HIGH),
        LinearConstraint(sparse.csr_array(A), LOW, HIGH),
        [LinearConstraint(A[0], 2, 2), *TRIPLES[1:]],
        TRIPLES,
        [TRIPLES[0], ({k: Decimal(str(a)) for k, a in enumerate(A[1])}, None, Fraction(3, 10)), TRIPLES[2]],
    ],
    ids=range(5),
)
def test_the_argument_of_qubo(constraints):
    assert table(bmsdp.qubo(Q | {(3, 3): 0}, constraints=constraints)) == EXPECTED


def test_the_argument_of_ising_is_on_the_spins_and_may_add_some():
    graph = bmsdp.ising({"a": 1}, None, constraints=({"a": 1, "b": -1}, 2, None))
    assert table(graph, [(1, -1), (1, 1), (-1, 1)]) == [(1, [True]), (1, [False]), (-1, [False])]


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        (LinearConstraint([1, 1, 1], 1, 1), "3 columns, for 2 variables"),
        (({7: 1}, 0, 1), "has 7, which is not a variable"),
        (({0: "1"}, 0, 1), "'1' is no number"),
        (({0: 1}, np.nan, 1), "finite"),
        ({0: 1}, "LinearConstraint or"),
        ([({0: 1}, 1)], "LinearConstraint or"),
    ],
    ids=range(6),
)
def test_a_wrong_argument_is_refused(constraints, cause):
    with pytest.raises(InputError, match=cause):
        bmsdp.qubo(np.eye(2), constraints=constraints)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LP.replace("d = 2", "d + [ a * b ] = 2"), "constraint pick is quadratic"),
        (LP.replace(BAND, "a = 1 -> b + c <= 1"), "constraint band is an indicator"),
        (LP.replace(BAND, "a <= 1 + b\n - c <= 1"), "line 7: expected a constraint"),
        (LP.replace(BAND, "0 <= a + b >= 1"), "line 7: expected a constraint"),
        (LP.replace("d = 2", "d + s = 2"), "'s' is continuous"),
        (LP.replace("End", "General Constraints\n g: a = MAX ( b , c )\nEnd"), "'g: a = MAX.* is not linear"),
        (LP.replace("End", "Semi-continuous\n a\nEnd"), "'a' is semi-continuous"),
        (MPS.replace("ENDATA", "QCMATRIX room\n a b 1\nENDATA"), "constraint room is quadratic"),
        (MPS.replace("QUADOBJ", "QSECTION room"), "constraint room is quadratic"),
        (MPS.replace("ENDATA", "INDICATORS\n IF room a 1\nENDATA"), "INDICATORS is not linear"),
        (MPS.replace("d band 1", "d other 1"), "line 17: expected"),
        (QPLIB.replace("QBL", "QBQ").replace("\n11\n", "\n1\n2 2 1 1\n11\n"), "constraint room is quadratic"),
        (
            FILES["qplib with integers"].replace("0\n0\n1\n0\n0", "0\n0\n1\n1\n2 5\n0"),
            "2 is an integer from 0 to 5",
        ),
        (OPB.replace("+1 ~x1", "+1 x1 x2"), "constraint c2 is quadratic"),
        (OPB.replace("#constraint= 4", "#constraint= 5"), "cut off"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_is_not_linear_or_binary_is_named(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)
