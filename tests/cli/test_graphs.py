from click.testing import CliRunner

from bmsdp.cli.main import main


def test_the_list_has_all_71_and_says_which_were_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path))
    CliRunner().invoke(main, ["export", "G11", str(tmp_path / "G11")])
    output = CliRunner().invoke(main, ["graphs"]).stdout
    rows = [line.split() for line in output.splitlines() if line.startswith("G")]
    assert len(rows) == 71
    assert rows[10] == ["G11", "800", "1600", "torus", "±1", "564", "fetched"]
    assert rows[13] == ["G14", "800", "4694", "planar", "1", "3064", "rebuilt"]
    assert "torus:ROWSxCOLS[:SEED]" in output


def test_control_characters_in_the_data_folder_are_spelled_out(monkeypatch):
    monkeypatch.setenv("BMSDP_DATA", "a\x1b[2Jb")
    assert "a\\x1b[2Jb" in CliRunner().invoke(main, ["graphs"], color=True).stdout
