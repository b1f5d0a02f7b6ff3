import hashlib

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, input=None: CliRunner().invoke(main, ["export", *arguments], input=input)


def test_g81_has_its_published_bytes_even_by_way_of_matrix_market(export, tmp_path):
    assert export("G81", "a.mtx").exit_code == export("a.mtx", "b").exit_code == 0
    published = "74e69d2f5228774cedbdb86da14debf08023556f1d7693b7346ca13df7594d5a"
    assert hashlib.sha256((tmp_path / "b").read_bytes()).hexdigest() == published


def test_sdpa_holds_a_quarter_of_the_laplacian(export):
    result = export("-", "-", "--format", "sdpa", input="3 2\n1 2 3\n2 3 -2\n")
    assert result.stdout.splitlines() == [
        *("3", "1", "3", "1.0 1.0 1.0"),
        *("0 1 1 1 0.75", "0 1 1 2 -0.75", "0 1 2 2 0.25", "0 1 2 3 0.5", "0 1 3 3 -0.5"),
        *("1 1 1 1 1.0", "2 1 2 2 1.0", "3 1 3 3 1.0"),
    ]


def test_notes_go_to_standard_error(export):
    result = export("-", "-", "--problem", "maxcut", input="b,a,0.1\na,a,1\n")
    assert result.stdout == "2 1 \n1 2 0.1\n"
    assert "ignored 1 loop" in result.stderr
    assert "numbered 1 to 2" in result.stderr


def test_bad_input_leaves_the_file_as_it_was(export, tmp_path):
    (tmp_path / "out").write_text("old")
    result = export("-", "out", input="3 2\n1 2 1\n2 9 1\n")
    assert (result.exit_code, (tmp_path / "out").read_text()) == (2, "old")
    assert "standard input, line 3: node 9 is out of range" in result.stderr
