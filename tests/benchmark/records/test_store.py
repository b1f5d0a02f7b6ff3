import fcntl
import json
import math
import resource
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import CutRecord, Record, with_exact_models
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.protocol import Status

SAMPLE = Path(__file__).with_name("format_1.jsonl").read_bytes()
LINES = SAMPLE.splitlines(keepends=True)
RECORD = Record.from_json(json.loads(LINES[0]))
CUT = CutRecord(
    **{"graph": "triangle", "graph_sha256": "0" * 64, "nodes": 3, "edges": 3, "heuristic": "greedy"},
    **{
        "status": Status.FINISHED,
        "seconds": 0.3,
        "cut": 2.0,
        "trace": [[0.1, 0.0], [0.2, 2.0]],
        "sides": "011",
    },
)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "runs.jsonl"


def test_format_1_is_read_for_ever(file):
    file.write_bytes(SAMPLE)
    records = store.read_records(file.parent)
    assert [record.status for record in records] == [Status.CONVERGED, Status.CONVERGED, Status.FAILED]
    assert (records[0].graph, records[0].solver, round(records[0].bound, 1)) == ("G14", "rtr", 3191.6)
    for record, line in zip(records, LINES, strict=True):
        assert record.to_json().items() >= json.loads(line).items()


def test_every_key_is_documented():
    page = (Path(__file__).parents[3] / "docs/reports.md").read_text()
    assert [key for key in RECORD.to_json() | CUT.to_json() if f"`{key}`" not in page] == []


def test_unknown_keys_survive():
    values = json.loads(LINES[0]) | {"comment": {"by": ["me"]}, "extra": 3}
    assert Record.from_json(values).to_json() == values


def test_json_holds_no_nan_and_no_numpy():
    record = replace(
        RECORD, gap=math.nan, bound=np.float64("inf"), rank=np.int64(3), options={"a": (math.nan,)}
    )
    values = json.loads(json.dumps(record.to_json(), allow_nan=False))
    assert (values["gap"], values["bound"], values["rank"], values["options"]) == (
        None,
        None,
        3,
        {"a": [None]},
    )


def test_a_newer_format_asks_for_an_upgrade(file):
    file.write_bytes(LINES[0] + b'{"format": 2}\n')
    with pytest.raises(InputError, match=r"line 2.*format 2.*upgrade"):
        store.read_records(file.parent)


@pytest.mark.parametrize("length", [1, 9, 11, 300, len(LINES[1]) - 2])
@pytest.mark.parametrize("padding", [b"", b"\0" * 20])
def test_half_a_last_line_loses_nothing_else(file, caplog, length, padding):
    file.write_bytes(LINES[0] + LINES[1][:length] + padding)
    assert store.read_records(file.parent) == [RECORD]
    store.append(file.parent, replace(RECORD, seed=5))
    assert [json.loads(line)["seed"] for line in file.read_text().splitlines()] == [0, 5]
    assert not caplog.records


@pytest.mark.parametrize("last", [LINES[1].strip(), b"a note of mine"])
def test_any_other_open_line_is_kept(file, last):
    file.write_bytes(last)
    store.append(file.parent, RECORD)
    kept, added = file.read_bytes().splitlines()
    assert (kept, json.loads(added)) == (last, json.loads(LINES[0]))


@pytest.mark.parametrize(
    "damage",
    [
        b"\xff\xfe\xfd",
        b"[]",
        b'{"format": 1}',
        b"[" * 100_000,
        LINES[0].replace(b'"nodes": 800', b'"nodes": "800"').strip(),
        LINES[0].replace(b'"converged"', b'"happy"').strip(),
    ],
    ids=range(6),
)
def test_a_damaged_line_is_named_and_costs_only_itself(file, caplog, damage):
    file.write_bytes(LINES[0] + damage + b"\n" + LINES[1])
    assert len(store.read_records(file.parent)) == 2
    assert "line 2" in caplog.text


def test_a_full_disk_leaves_whole_records(file):
    file.write_bytes(SAMPLE)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(SAMPLE) + 100, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot write"):
            store.append(file.parent, RECORD)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert file.read_bytes() == SAMPLE


def test_writers_at_once_lose_nothing(tmp_path):
    records = [replace(RECORD, seed=seed, message="x" * 20_000) for seed in range(60)]
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda record: store.append(tmp_path, record), records))
    assert sorted(store.read_records(tmp_path), key=lambda record: record.seed) == records


def test_a_writer_waits_for_one_that_is_in_mid_line(file):
    """Without the lock, the second would take the half line for a torn one, and cut it off."""
    with ThreadPoolExecutor(1) as threads, open(file, "ab", buffering=0) as first:
        fcntl.flock(first, fcntl.LOCK_EX)
        first.write(LINES[1][:100])
        second = threads.submit(store.append, file.parent, RECORD)
        wait([second], timeout=0.5)
        first.write(LINES[1][100:])
    second.result()
    assert [record.to_json() for record in store.read_records(file.parent)] == [
        Record.from_json(json.loads(line)).to_json() for line in (LINES[1], LINES[0])
    ]


def test_cuts_have_a_file_of_their_own(tmp_path):
    store.append(tmp_path, RECORD)
    store.append(tmp_path, CUT)
    assert (store.read_records(tmp_path), store.read(tmp_path, CutRecord)) == ([RECORD], [CUT])
    line = json.loads((tmp_path / "cuts.jsonl").read_text())
    assert line.keys() >= {"format", "graph", "graph_sha256", "heuristic", "seed", "status", "cut", "seconds"}


@pytest.mark.parametrize("trace", [[1, 2], [[1]], [[1, "2"]], [[1, None]], "x"])
def test_a_damaged_trace_is_no_record(trace):
    with pytest.raises(ValueError, match="trace"):
        CutRecord.from_json(CUT.to_json() | {"trace": trace})


def test_the_newest_record_of_a_run_counts():
    again, elsewhere = replace(RECORD, seconds=9.0, graph="copy"), replace(RECORD, machine={"cpu": "other"})
    assert store.current([RECORD, elsewhere, again]) == [elsewhere, again]


def instances(old, new):
    """Of models with these constants, stored by release 0.3 and by this one."""
    records = [
        replace(CUT, version=version, model={"kind": "ising", "maximise": False, "constant": constant})
        for version, constants in (("0.3.0", old), (CUT.version, new))
        for constant in constants
    ]
    return [record.instance for record in with_exact_models(records, records)]


@pytest.mark.parametrize(
    ("stored", "exact", "is_same"),
    [(25.299999999999997, 25.3, True), (-5.6e-17, 0.0, True), (1e-9, 0.0, False), (1e15, 1e15 + 1, False)],
)
def test_a_models_constant_that_was_summed_in_doubles_is_the_same_instance(stored, exact, is_same):
    old, new = instances([stored], [exact])
    assert (old == new) is is_same


@pytest.mark.parametrize("old", [0, 1, 2, 3])
def test_models_of_one_release_stay_apart_however_close_their_constants(old):
    constants = [1e12, 1e12 + 0.125, 1e12 + 0.25]
    assert len(set(instances(constants[:old], constants[old:]))) == 3


def test_a_users_own_key_is_kept_where_a_later_release_took_its_name():
    line = {"format": 1, "graph": "g", "graph_sha256": "0", "nodes": 1, "edges": 0, "solver": "rtr"}
    line |= {"status": "converged", "trace": "run 7", "info": [1, 2, 3]}
    record = Record.from_json(line)
    assert (record.trace, record.info) == (None, None)
    assert record.to_json().items() >= line.items()
