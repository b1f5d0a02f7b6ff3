import pytest

import bmsdp
from bmsdp.errors import InputError
from tests.benchmark.report.records import awkward_records, record, store


def test_read_runs_gives_the_newest_record_of_each_run(tmp_path):
    runs = [record(seconds=each, options={"rank": 41}) for each in (1.0, 5.0)]
    frame = bmsdp.read_runs(store(tmp_path, [*runs, record("G2", "scs", status="skipped")]))
    assert frame[["graph", "solver", "status", "machine.cpu"]].to_numpy().tolist() == [
        ["G1", "rtr", "converged", "Test CPU"],
        ["G2", "scs", "skipped", "Test CPU"],
    ]
    assert (frame.seconds.mean(), frame["options.rank"][0], frame.bound.count()) == (5.0, 41, 1)


def test_any_name_can_be_read_and_saved(tmp_path):
    store(tmp_path, awkward_records())
    assert b"=1+1" in bmsdp.read_runs(tmp_path).to_csv().encode()


def test_a_folder_without_runs_is_named(tmp_path):
    with pytest.raises(InputError, match="missing does not exist"):
        bmsdp.read_runs(tmp_path / "missing")
