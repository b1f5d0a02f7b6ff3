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


def test_the_input_is_never_replaced(export, tmp_path):
    path = tmp_path / "g.csv"
    path.write_text("a,b,2\nb,c,3\n")
    (tmp_path / "link").symlink_to(path)
    for output in (path, tmp_path / "link"):
        result = export(str(path), str(output))
        assert (result.exit_code, path.read_text()) == (2, "a,b,2\nb,c,3\n")
        assert "the same file" in result.stderr


def test_only_the_format_terms_holds_constraints(export):
    model = "max\n 0.1 a + [ 4 a * b ] / 2 + 3\nst\n a + 2 b <= 2\nbin\n a b\nend\n"
    refused = export("-", "-", input=model)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "has constraints" in refused.stderr
    lines = export("-", "-", "--format", "terms", input=model).stdout.splitlines()
    assert lines[1:] == ["offset 3", "1 1 0", "2 2 0", "1 1 1/10", "1 2 2", "row 0 2 1 1 2 2"]


def test_ignore_reaches_the_reader(export):
    text = '{"edges": [[1, 2]], "shift": 3, "h": [1, 2]}'
    assert "--ignore h" in export("-", "-", "--ignore", "shift", input=text).stderr
    assert export("-", "-", "--ignore", "shift", "--ignore", "h", input=text).stdout == "2 1 \n1 2 1\n"
