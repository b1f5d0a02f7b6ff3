"""What the scripts share: running a command as a user does, and not measuring anything twice."""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bmsdp.benchmark.records.store import append_line, read_lines
from bmsdp.errors import InputError
from bmsdp.system.machine import cpu_model

Entry = dict[str, Any]
CHECKOUT = Path(__file__).resolve().parents[1]


class Script(click.Command):
    """A command that gives bad input a message, and no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, OSError) as error:
            raise click.UsageError(str(error)) from error


def run_bmsdp(*arguments: object) -> dict[str, Any]:
    """What the command prints with --json. It runs in the checkout, so paths must be absolute."""
    command = [sys.executable, "-E", "-m", "bmsdp", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=CHECKOUT, stdout=subprocess.PIPE)
    if not done.stdout:  # The command has said why on standard error.
        sys.exit(done.returncode or 1)
    return dict(json.loads(done.stdout))


class Journal:
    """Measurements in bmsdp's store. `entries` has them all, oldest first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.entries: list[Entry] = read_lines(path, dict)

    def measured(self, key: Entry, measure: Callable[[float], Entry], budget: float) -> Entry:
        """The newest entry for this key and this CPU model, unless it is open and had a shorter budget."""
        key = key | {"cpu": cpu_model()}
        stored = [entry for entry in self.entries if key.items() <= entry.items()]
        if not stored or not (stored[-1]["optimal"] or stored[-1]["budget"] >= budget):
            stored.append(key | measure(budget) | {"budget": budget})
            append_line(self._path, stored[-1])
            self.entries.append(stored[-1])
        return stored[-1]

    def newest(self, *fields: str) -> list[Entry]:
        """The newest of the entries that agree in these fields."""
        return list({tuple(entry[field] for field in fields): entry for entry in self.entries}.values())
