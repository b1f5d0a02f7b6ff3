import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import COMMANDS, main
from bmsdp.errors import InputError


def test_help_lists_every_command_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bmsdp", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "pandas", "cvxpy", "scipy", "matplotlib", "requests"}
    assert all(f"\n  {name} " in result.stdout for name in COMMANDS)


def test_a_module_that_is_no_command_is_bad_usage():
    result = CliRunner().invoke(main, ["loading"])
    assert (result.exit_code, "No such command" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("the cause"), 2, "Error: the cause"),
        (KeyboardInterrupt(), 130, "Interrupted."),
        (MemoryError(), 1, "Error: out of memory."),
        (PermissionError(13, "Permission denied", "a"), 2, "Error: a: Permission denied"),
    ],
)
def test_a_failure_is_a_message_and_a_status(error, status, message, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("bmsdp.cli.options.load_graph", fail)
    result = CliRunner().invoke(main, ["export", "G1", "-"])
    assert (result.exit_code, result.stdout, result.stderr.strip()) == (status, "", message)


def test_a_closed_pipe_ends_the_command_quietly():
    read_end, write_end = os.pipe()
    os.close(read_end)
    command = [sys.executable, "-m", "bmsdp", "export", "torus:3x3", "-"]
    result = subprocess.run(command, stdout=write_end, stderr=subprocess.PIPE)
    os.close(write_end)
    assert (result.returncode, result.stderr) == (141, b"")
