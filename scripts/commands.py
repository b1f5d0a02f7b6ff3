"""What the scripts share: running a command as a user does, and not measuring anything twice."""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bmsdp.benchmark.records.store import append_line, read_lines
from bmsdp.system.machine import cpu_model

Entry = dict[str, Any]
CHECKOUT = Path(__file__).resolve().parents[1]


def run_bmsdp(*arguments: object, checkout: Path = CHECKOUT) -> dict[str, Any]:
    """What the command prints with --json. It runs in the checkout, so paths must be absolute."""
    command = [sys.executable, "-E", "-m", "bmsdp", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE)
    if not done.stdout:  # The command has said why on standard error.
        sys.exit(done.returncode or 1)
    return dict(json.loads(done.stdout))


class Journal:
    """Measurements in bmsdp's store. `entries` has them all, oldest first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.entries: list[Entry] = read_lines(path, dict)

    def measured(
        self, key: Entry, measure: Callable[[], Entry], suffices: Callable[[Entry], bool] = lambda entry: True
    ) -> Entry:
        """The newest entry for this key and this CPU model if it suffices, or else a new measurement."""
        key = key | {"cpu": cpu_model()}
        stored = [entry for entry in self.entries if key.items() <= entry.items()]
        if not stored or not suffices(stored[-1]):
            stored.append(key | measure() | key)
            append_line(self._path, stored[-1])
            self.entries.append(stored[-1])
        return stored[-1]

    def newest(self, *fields: str) -> list[Entry]:
        """The newest of the entries that agree in these fields."""
        return list({tuple(entry[field] for field in fields): entry for entry in self.entries}.values())
