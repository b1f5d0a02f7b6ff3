import pytest

from scripts import rotations


def test_both_solvers_certify_the_same_optimum(monkeypatch, capsys):
    monkeypatch.setattr(rotations, "RANKS", (6,))
    monkeypatch.setattr(rotations, "NOISE", 0.0)
    rotations.report(12, 1)
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[4:]]
    assert [row[2:4] for row in rows] == [["bmsdp", "1/1"], ["pymanopt", "1/1"]] * 2
    # Without noise, an edge adds −2·tr I.
    assert [float(row[7]) for row in rows] == pytest.approx([-6 * int(row[1]) for row in rows])
