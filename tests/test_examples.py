"""The examples in the docs run as they are written, and print what the docs say."""

import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(?:Save this as `([^`]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def command(line):
    program, *arguments = shlex.split(line)
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert (program, result.exit_code) == ("bmsdp", 0), result.output
    return result.stdout


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Do what a text says in an empty folder. This returns what was printed, and how much was compared."""
    monkeypatch.chdir(tmp_path)

    def run(text):
        names = {}
        printed = ""
        compared = 0
        for file, language, content in BLOCK.findall(text):
            if file:
                Path(file).write_text(content)
            elif language == "python":
                exec(content, names)
            elif language == "sh":
                printed += "".join(map(command, content.splitlines()))
            elif language == "console":
                line, _, expected = content.removeprefix("$ ").partition("\n")
                assert command(line) == expected
                compared += 1
        return printed + capsys.readouterr().out, compared

    return run


def page(name):
    return (DOCS / name).read_text("utf-8")


def test_the_page_on_python(follow):
    printed, _ = follow(page("python.md"))
    assert "<= maximum cut <= 3191.5" in printed


def test_measurement_counts(follow):
    assert follow(page("scoring.md")) == ("", 1)


def test_the_scaling_study(follow):
    printed, _ = follow(page("extending.md").split("\n## A heuristic")[1].split("\n## ")[0])
    targets = [json.loads(line) for line in Path("study/targets.jsonl").read_text().splitlines()]
    assert [target["optimal"] for target in targets] == [True] * 15
    assert re.search(r"sk:48:1 .*?optimum 141 .*?TTS 95% CI", printed, re.DOTALL)
    assert Path("study/figures/tts-size.pdf").read_bytes().startswith(b"%PDF")
