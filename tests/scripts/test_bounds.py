from bmsdp.benchmark.report.folder import read_bounds
from scripts import bounds
from tests.checkers import first_checker


def test_a_bound_is_tabulated_with_its_proof_and_not_made_twice(tmp_path):
    for _ in range(2):
        bounds.main(["torus:4x5", "--out", str(tmp_path)], standalone_mode=False)
    assert len((tmp_path / "bounds.jsonl").read_text().splitlines()) == 1
    (row,) = read_bounds([tmp_path]).itertuples()
    assert (row.cut, row.upper_bound, row.optimal, row.verified) == (12, 12, True, True)
    assert "1 of 1 graphs are proved optimal" in (tmp_path / "bounds.md").read_text()
    (proof,) = (tmp_path / "certificates").iterdir()
    assert first_checker("torus:4x5", proof)["optimal"]
