from scripts import journal
from scripts.journal import Journal, checksum


def measure(path, key, value, **options):
    return Journal(path).measured(key, lambda: {"value": value}, **options)["value"]


def test_only_what_is_missing_or_does_not_suffice_is_measured(tmp_path, monkeypatch):
    path = tmp_path / "new" / "runs.jsonl"
    assert measure(path, {"graph": "a"}, 1) == 1
    assert measure(path, {"graph": "a"}, 2) == 1
    assert measure(path, {"graph": "b"}, 3) == 3
    assert measure(path, {"graph": "a"}, 4, suffices=lambda entry: entry["value"] > 1) == 4
    monkeypatch.setattr(journal, "cpu_model", lambda: "another model")
    assert measure(path, {"graph": "b"}, 5) == 5
    assert [entry["value"] for entry in Journal(path).newest("graph")] == [4, 5]


def test_a_line_that_was_cut_off_costs_only_itself(tmp_path):
    path = tmp_path / "runs.jsonl"
    measure(path, {"graph": "a"}, 1)
    path.write_text(path.read_text() + '{"graph": "b", "va')
    measure(path, {"graph": "b"}, 2)
    assert [entry["value"] for entry in Journal(path).entries] == [1, 2]


def test_a_checksum_follows_the_code(tmp_path):
    (tmp_path / "solver.py").write_text("rank = 1")
    before = checksum(tmp_path)
    (tmp_path / "notes.txt").write_text("no code")
    assert checksum(tmp_path) == before
    (tmp_path / "solver.py").write_text("rank = 2")
    assert checksum(tmp_path) != before
