import re

import pytest
from click.testing import CliRunner

from bmsdp.cli.commands.report import command
from bmsdp.errors import InputError
from tests.benchmark.report.records import record, store, write_bounds


def report(*arguments):
    return CliRunner().invoke(command, [*map(str, arguments)], catch_exceptions=False)


def test_the_report_is_written_and_a_later_one_leaves_no_stale_figure(tmp_path):
    done = report(store(tmp_path, [record()]))
    assert (done.exit_code, done.stdout) == (0, f"{tmp_path / 'report.html'}\n")
    figures = tmp_path / "figures"
    assert len(list(figures.glob("*.svg"))) == 4
    (figures / "mine.svg").touch()
    report(store(tmp_path, [record(status="failed")]))
    assert [path.name for path in figures.iterdir()] == ["mine.svg"]
    assert "No run converged" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_empty_folder_stays_empty(tmp_path):
    with pytest.raises(InputError, match="holds no runs"):
        report(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "figures").touch()
    with pytest.raises(InputError, match="figures"):
        report(store(tmp_path, [record(status="failed")]))


def test_several_folders_give_one_page_and_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [store(name, [record(status="failed")]) for name in ("a", "b")]
    assert report(*folders).stdout == "report.html\n"
    assert report(*folders, "--out", "both.html").stdout == "both.html\n"
    page = (tmp_path / "both.html").read_text(encoding="utf-8")
    assert "rtr (a)" in page
    assert report(*folders, "--out", "-").stdout == page
    assert [path.name for path in tmp_path.glob("[ab]/*")] == ["runs.jsonl"] * 2


def test_the_page_cannot_replace_the_records(tmp_path):
    with pytest.raises(InputError, match="same file"):
        report(store(tmp_path, [record()]), "--out", tmp_path / "runs.jsonl")


def test_bounds_alone_make_a_report(tmp_path):
    write_bounds(tmp_path, ("G11", 564, 629.16478, 564, True), ("G14", 3064, 3191.56681, 3140, False))
    report(tmp_path)
    page = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert "certificate, on 1 of 2 graphs" in page
    assert all(f"<td>{text}</td>" in page for text in ("629.1648", "3191.567", "3140", "2.48%"))
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["bounds.svg"]


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("proof", "x", "no column 'proof'"), ("564", "many", "many")]
)
def test_damaged_bounds_are_named(tmp_path, old, new, cause):
    write_bounds(tmp_path, ("G11", 564, 629.2, 564, True))
    path = tmp_path / "bounds.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"bounds.csv.*{cause}"):
        report(tmp_path)


def test_figures_for_an_article_are_one_column_wide(tmp_path):
    folder = store(tmp_path, [record("a", trace=[[1.0, 1e-10]])])
    report(folder, "--figures", "pdf")
    pdf = (tmp_path / "figures/gap-time-a.pdf").read_bytes()
    assert 3 * 72 < float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) < 3.5 * 72
    assert b"/Type3" not in pdf
    (tmp_path / "paper").mkdir()
    report(folder, "--figures", "png", "--out", tmp_path / "paper/page.html", "--label", "rtr=Manopt")
    assert (tmp_path / "paper/figures/profiles.png").read_bytes().startswith(b"\x89PNG")
    assert "<b>Manopt</b>" in (tmp_path / "paper/page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["fig.pdf", "fig.PNG", "fig.svg", "table.tex"])
def test_the_page_is_never_written_under_a_figures_name(tmp_path, name):
    with pytest.raises(InputError, match="--figures"):
        report(store(tmp_path, [record()]), "--out", tmp_path / name)
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("format", ["svg", "pdf", "png"])
def test_no_file_of_the_users_is_replaced_or_deleted(tmp_path, format):
    folder, figures = store(tmp_path, [record("a")]), tmp_path / "figures"
    report(folder, "--figures", format)
    ours = (figures / f"profiles.{format}").read_bytes()
    theirs = {f"gap-time-best.{format}": ours, f"paper.{format}": b"my paper"}
    for name, content in theirs.items():
        (figures / name).write_bytes(content)
    report(store(tmp_path, [record("a", status="failed")]), "--figures", format)
    assert {path.name: path.read_bytes() for path in figures.iterdir()} == theirs

    with pytest.raises(InputError, match=f"paper.{format} does not bear the mark of bmsdp"):
        report(store(tmp_path, [record("G1")]), "--figures", format)
    assert {path.name: path.read_bytes() for path in figures.iterdir()} == theirs


def test_a_page_of_the_users_is_replaced_only_if_it_is_named(tmp_path):
    folder, page = store(tmp_path, [record(status="failed")]), tmp_path / "report.html"
    page.write_text("mine")
    with pytest.raises(InputError, match="does not bear the mark of bmsdp"):
        report(folder)
    assert page.read_text() == "mine"
    assert report(folder, "--out", page).exit_code == 0


def test_mathematics_in_a_figures_label_is_set_only_on_request(tmp_path):
    arguments = store(tmp_path, [record("a")]), "--label", r"rtr=Ours, $\alpha$"
    for flags, has_alpha in (([], False), (["--math"], True)):
        report(*arguments, *flags)
        assert ("α" in (tmp_path / "figures/profiles.svg").read_text("utf-8")) == has_alpha
    with pytest.raises(InputError, match="cannot show"):
        report(tmp_path, "--label", r"rtr=$\nosuch$", "--math")
