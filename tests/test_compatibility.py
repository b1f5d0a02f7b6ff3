"""What the releases offered. Add to this file with each release, and never take anything out.

`releases/` has a folder for each release, named by its commit or version, with files that the release itself
wrote. Unless a test names another input, they are for the graph `torus:4x5`.
"""

import csv
import inspect
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import bmsdp
from bmsdp.cli.main import main
from tests import checkers

FIRST = Path(__file__).with_name("releases") / "1b068b1"
SECOND = Path(__file__).with_name("releases") / "4372fbd"
THIRD = Path(__file__).with_name("releases") / "8a49ee4"
FOURTH = Path(__file__).with_name("releases") / "0.4.0"
GRAPH = "torus:4x5"

READING = "--input-format --weight --header --no-header --maximise --minimise --problem --ignore"
FLAGS = {
    "solve": "--solver --tol --time-limit --threads --seed --json --search --cut --certificate --tighten "
    f"--exact --budget --start --plot --proof --memory-limit --scheduler --optima --force {READING}",
    "verify": f"--json --memory-limit --threads {READING}",
    "score": f"--json --exact --budget --known-optimum --no-bound --bit-order {READING}",
    "bench": "--solvers --heuristics --out --time-limit --memory-limit --tol --threads --jobs --repeat "
    f"--seed --force --scheduler --plan --trace --target --budget --proof {READING}",
    "table": "--format --paper --heuristics --summary --solvers --label --math",
    "report": "--out --figures --solvers --label --math",
    "landscape": f"--ranks --starts --seed --plot {READING}",
    "graphs": "",
    "solvers": "",
    "compile": "",
    "fetch": "--mirror",
    "export": f"--format {READING}",
}
CHOICES = {
    ("solve", "--proof"): "auto cholesky lanczos",
    ("table", "--format"): "text markdown latex csv",
    ("export", "--format"): "gset mtx sdpa terms",
    ("bench", "--proof"): "auto cholesky lanczos",
}
SOLVERS_AND_HEURISTICS = """rtr rtr-inc sdplr hrvw scs staircase hyperplanes annealing search
cvxpy csdp dsdp sdpa mixing lorads mqlib"""
INPUT_FORMATS = """gset mtx dimacs metis sdpa matrix json adjlist gml graphml pajek graph6 npy npz mat
edgelist biqmac mqlib orlib qbsolv coo qs lp mps qplib opb bqpjson bqm cqm qubist"""
SIGNATURES = {
    "load": lambda spec, format=None, *, weight=None, header=None, problem=None, maximise=None, ignore=(): None,  # noqa: E501
    "qubo": lambda Q, offset=0, maximise=False, constraints=None: None,
    "ising": lambda h, J, offset=0, constraints=None: None,
    "solve": lambda graph, *, solver="staircase", tol=1e-6, time_limit=None, threads=1, seed=0, search=None, tighten=False, exact=False, budget=None, proof="auto", start=None, optima=None, certificate=None, force=False, memory_limit=None, scheduler=None, progress=None: None,  # noqa: E501
    "score": lambda graph, sides, *, exact=False, budget=None, known_optimum=None, bound=True, bit_order=None, ignore=(): None,  # noqa: E501
    "verify": lambda input, path, *, memory_limit=None: None,
    "bench": lambda graphs, solvers=None, heuristics=None: None,
    "certify": lambda graph, point: None,
    "read_runs": lambda folder: None,
    "solve_sdp": lambda C, constraint, block_size=None, tol=1e-8, *, time_limit=None, seed=0, start=None: None,  # noqa: E501
}  # fmt: skip
GRAPH_ATTRIBUTES = "name nodes edges weights labels notes sha256 objective problem"
CERTIFY_ATTRIBUTES = "primal bound gap lambda_min proof failure_probability rank mu factor"
SOLVE_ATTRIBUTES = f"""status seconds cut rounded_cut sides optimal assignment upper_bound problem objective
objective_bound inequalities branch_nodes total_seconds notes feasible stop_reason optima all_optima
expected_cut {CERTIFY_ATTRIBUTES}"""
SCORE_ATTRIBUTES = """cut upper_bound proof failure_probability optimal best_known_cut share_of_best_known
problem objective objective_bound distance samples best_sample mean_objective sides notes feasible_share
shots counts objectives optimum optimum_source approximation_ratio optimal_share"""
SOLVE_SDP_ATTRIBUTES = (
    "status message objective lower_bound gap proof failure_probability factor multipliers rounded"
)

# Each is a function of bmsdp, its arguments, and the checksum of the graph that it returns.
CHECKSUMS = [
    ("load", ["G11"], "c2a760d2926db4fefd23b25c098dcd6311f711b355dbd1cc689fa25660c73174"),
    ("load", ["torus:3x4:7"], "c0a39156c5cbfcf607dc5d9311d57deae21b35a6fbfc461b27b6321a99214cb6"),
    ("load", ["random:40:400:1"], "b4ca7cc9e89a631328ddbb5dead2b7487238aa0ac5a4bee7e85f6b585a45fab3"),
    ("load", [SECOND / "model.coo"], "4c5e43ddf454c196dca56b652eba0f7404f6686e3f7ec0bc057b37950af874cf"),
    (
        "load",
        [[("b", "a", 0.1), ("a", "c", -2)]],
        "bf9108343a09d402e67e2ac40abad9721a3ce878bfb1230fd8860e039c97cbcc",
    ),
    (
        "qubo",
        [{("a", "a"): 2, ("b", "b"): -3, ("a", "b"): -4}],
        "6f32aff968a7d18dd8fe30b2e1a75c051d310bf1d034d72e2759bebb5a3d44cf",
    ),
    (
        "qubo",
        [[[1, -2], [3, 0.5]], 7, True],
        "ac628088c4b0510194cbb345aea66427521d313e1e4eb48e7ee3ad51065ca66a",
    ),
    (
        "qubo",
        [{(2, 2): 0.1, (0, 2): 0.2, (1, 0): -0.3, (2, 1): 0.7}],
        "414bb764ade8095466a709107bcaa7de00474734b1263122fcd20b6446bc0eda",
    ),
    (
        "ising",
        [[1, 0, -2], {(0, 1): -1, (1, 2): 0.25}],
        "a1d7a8bcb6a00102dd4107ebd830ef6a0f40c2b916a5eca9dc92abe5b05eac5b",
    ),
    (
        "ising",
        [None, {("x", "y"): 1, ("y", "z"): -1}, 3],
        "9aec16b891b40e312cc53557bca40fba58667194a7b2cdc1ff130cec5b029d33",
    ),
]

each_release = pytest.mark.parametrize(
    "release", [FIRST, SECOND, THIRD, FOURTH], ids=lambda folder: folder.name
)


def run(*arguments):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def read_json(path):
    return json.loads(path.read_text())


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def assert_includes(new, old):
    assert {key: new[key] for key in old} == old


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    options = main.get_command(None, command).params
    offered = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert set(FLAGS[command].split()) <= offered


@pytest.mark.parametrize(("command", "flag"), CHOICES)
def test_choices(command, flag):
    (option,) = (option for option in main.get_command(None, command).params if flag in option.opts)
    assert set(CHOICES[command, flag].split()) <= set(option.type.choices)


def test_names_of_solvers_and_heuristics():
    listed = {line.split()[0] for line in run("solvers").splitlines() if line}
    assert set(SOLVERS_AND_HEURISTICS.split()) <= listed


def test_names_of_input_formats():
    with pytest.raises(ValueError, match="no-such-format") as refusal:
        bmsdp.load(SECOND / "model.coo", "no-such-format")
    assert set(INPUT_FORMATS.split()) <= {word.strip(",.") for word in str(refusal.value).split()}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_places_and_defaults(name):
    old = inspect.signature(SIGNATURES[name]).parameters
    new = inspect.signature(getattr(bmsdp, name)).parameters
    for place, parameter in enumerate(old.values()):
        assert new[parameter.name].replace(annotation=parameter.empty) == parameter
        if parameter.kind != parameter.KEYWORD_ONLY:
            assert list(new)[place] == parameter.name
    inspect.signature(getattr(bmsdp, name)).bind(
        *(key for key in old if old[key].default is inspect.Parameter.empty)
    )
    assert name in bmsdp.__all__


def test_attributes():
    graph = bmsdp.load("torus:3x4")
    result = bmsdp.solve(graph)
    for found, names in [
        (graph, GRAPH_ATTRIBUTES),
        (result, SOLVE_ATTRIBUTES),
        (bmsdp.certify(graph, result.factor), CERTIFY_ATTRIBUTES),
        (bmsdp.score(graph, result.sides), SCORE_ATTRIBUTES),
        (bmsdp.solve_sdp(graph.weights, "diagonal"), SOLVE_SDP_ATTRIBUTES),
    ]:
        assert [name for name in names.split() if not hasattr(found, name)] == []
        assert json.dumps(getattr(found, "proof", "cholesky")) == '"cholesky"'


@pytest.mark.parametrize(("function", "arguments", "checksum"), CHECKSUMS)
def test_checksums(function, arguments, checksum):
    assert getattr(bmsdp, function)(*arguments).sha256 == checksum


@each_release
def test_a_plain_solve_keeps_its_keys_and_its_certificate(release, tmp_path):
    path = tmp_path / "proof.json"
    record = json.loads(run("solve", GRAPH, "--json", "--certificate", path))
    old = read_json(release / "solve.json")
    assert old.keys() <= record.keys()
    for key in ("format", "graph", "graph_sha256", "nodes", "edges", "solver", "cut", "integer_bound"):
        assert record[key] == old[key]
    assert record["primal"] <= old["bound"]
    assert old["primal"] <= record["bound"] == json.loads(run("verify", GRAPH, path, "--json"))["bound"]


def test_a_certificate_keeps_the_keys_of_its_first_line_and_of_its_leaves(tmp_path):
    run("solve", GRAPH, "--certificate", tmp_path / "proof.json")
    (old_head, *_), (head, _, leaf, _) = map(
        checkers.read_lines, [THIRD / "plain.cutproof", tmp_path / "proof.json"]
    )
    assert old_head.keys() <= head.keys()
    assert {"mu", "bound"} <= leaf.keys()


def test_verify_keeps_its_keys_and_their_values():
    verdict = json.loads(run("verify", GRAPH, SECOND / "format1.json", "--json"))
    assert_includes(verdict, read_json(SECOND / "verify.json"))


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=lambda folder: folder.name)
def test_score_keeps_its_keys_and_their_values(release):
    score = json.loads(run("score", GRAPH, release / "cut.txt", "--json"))
    assert_includes(score, read_json(release / "score.json"))


@pytest.mark.parametrize(
    ("source", "certificate", "expected"),
    [
        (GRAPH, FIRST / "format1.json", {"upper_bound": 14, "optimal": False}),
        (GRAPH, SECOND / "format2.json", {"upper_bound": 12, "optimal": True}),
        ("random:40:400:1", SECOND / "dense.json.gz", {"cut": 250, "optimal": True, "inequalities": 242}),
        (SECOND / "model.coo", SECOND / "model.json", {"objective": -5, "optimal": True}),
    ],
)
def test_certificates_are_still_verified(source, certificate, expected):
    assert_includes(json.loads(run("verify", source, certificate, "--json")), expected)


# Decimals are now read as such under any format, which sharpens these results.
SHARPER = {
    "decimal1.json": {"upper_bound": 1, "objective_bound": -1, "decimal": True},
    "decimal2.json": {"upper_bound": 1, "objective_bound": -1, "decimal": True}
    | {"cut": 1, "objective": -1, "optimal": True},
}


@pytest.mark.parametrize("stored", read_lines(THIRD / "verdicts.jsonl"), ids=lambda line: line["certificate"])
def test_each_kind_of_certificate_keeps_its_verdict(stored, monkeypatch):
    monkeypatch.chdir(THIRD)
    verdict = json.loads(run("verify", stored["input"], stored["certificate"], "--json"))
    old = {key: value for key, value in stored["verdict"].items() if key != "bound" or value is not None}
    assert_includes(verdict, old | SHARPER.get(stored["certificate"], {}))


@pytest.mark.parametrize(
    "stored", read_lines(FOURTH / "verdicts.jsonl"), ids=lambda line: line["certificate"]
)
def test_each_kind_of_format_4_keeps_its_verdict(stored, monkeypatch):
    monkeypatch.chdir(FOURTH)
    verdict = json.loads(run("verify", stored["input"], stored["certificate"], "--json"))
    assert_includes(verdict, stored["verdict"])


def test_a_solve_goes_on_from_a_stored_certificate(tmp_path):
    proof = shutil.copy(FOURTH / "unfinished.cutproof", tmp_path)
    before = bmsdp.verify(FOURTH / "portfolio.lp", proof)
    plain = bmsdp.solve(FOURTH / "portfolio.lp", certificate=proof, budget=60)
    assert not before.optimal
    assert plain.upper_bound <= before.upper_bound
    assert plain.cut >= before.cut
    assert list(tmp_path.iterdir()) == [Path(proof)]  # It was not set aside as another problem's.


@pytest.mark.parametrize(
    "path",
    [FIRST / "cut.txt", SECOND / "cuts.jsonl", SECOND / "format2.json"]
    + [THIRD / name for name in ("cut.txt", "cuts.jsonl", "format2.json")]
    + [FOURTH / name for name in ("cut.txt", "cuts.jsonl", "plain.cutproof")],
)
def test_stored_partitions_are_still_scored(path):
    assert bmsdp.score(GRAPH, path).cut == 12


@each_release
def test_records_open_whole(release):
    rows = bmsdp.read_runs(release).set_index("solver", drop=False)
    for record in read_lines(release / "runs.jsonl"):
        row = rows.loc[record["solver"]]
        assert record.keys() <= {column.split(".")[0] for column in rows.columns}
        assert_includes(row, {key: value for key, value in record.items() if isinstance(value, str | float)})
        assert row["machine.packages.numpy"] == record["machine"]["packages"]["numpy"]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (FIRST / "table.csv", []),
        (SECOND / "table.csv", []),
        (SECOND / "heuristics.csv", ["--heuristics"]),
        (THIRD / "table.csv", []),
        (THIRD / "heuristics.csv", ["--heuristics"]),
        (FOURTH / "table.csv", []),
        (FOURTH / "heuristics.csv", ["--heuristics"]),
        (FOURTH / "model/heuristics.csv", ["--heuristics"]),
    ],
)
def test_records_give_the_same_csv_table(table, flags):
    printed = run("table", table.parent, "--format", "csv", *flags)
    new = {row["metric"]: row for row in csv.DictReader(printed.splitlines())}
    for row in csv.DictReader(table.read_text().splitlines()):
        # The settings are a sentence for people, which may be reworded.
        if row["metric"] != "settings":
            assert_includes(new[row["metric"]], row)


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=lambda folder: folder.name)
def test_bench_adds_records_with_the_same_keys_to_an_old_folder(release, tmp_path):
    for path in release.glob("*.jsonl"):
        shutil.copy(path, tmp_path)
    run(
        "bench",
        GRAPH,
        "--solvers",
        "staircase",
        "--heuristics",
        "hyperplanes",
        "--out",
        tmp_path,
        "--seed",
        1,
        "--trace",
    )
    for name in ("runs.jsonl", "cuts.jsonl"):
        *kept, added = read_lines(tmp_path / name)
        assert kept == read_lines(release / name)
        assert kept[0].keys() <= added.keys()


@pytest.mark.parametrize("folder", [THIRD, FOURTH, FOURTH / "model"], ids=lambda folder: folder.name)
def test_a_stored_target_still_holds(folder):
    assert "optimum" in run("table", folder, "--heuristics")
