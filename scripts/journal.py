"""How a benchmark resumes: each measurement is a line of JSON, and one that is stored is not made again.

A benchmark whose measurements are runs of an SDP solver keeps them in bmsdp's own record store instead.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bmsdp.system.machine import cpu_model

Entry = dict[str, Any]


class Journal:
    """A file that is only appended to. `entries` has them all, oldest first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.entries: list[Entry] = []
        for number, line in enumerate(path.read_text().splitlines() if path.exists() else [], 1):
            try:
                self.entries.append(json.loads(line))
            except ValueError:
                print(f"{path}, line {number} is cut off, and is left out.", file=sys.stderr)

    def measured(
        self, key: Entry, measure: Callable[[], Entry], suffices: Callable[[Entry], bool] = lambda entry: True
    ) -> Entry:
        """The newest entry for this key and this CPU model if it suffices, or else a new measurement."""
        key = key | {"cpu": cpu_model()}
        stored = [entry for entry in self.entries if key.items() <= entry.items()]
        if stored and suffices(stored[-1]):
            return stored[-1]
        entry = key | measure() | key
        self._path.parent.mkdir(parents=True, exist_ok=True)
        is_cut_off = self._path.exists() and self._path.read_bytes()[-1:] not in (b"", b"\n")
        with self._path.open("a") as file:
            if is_cut_off:
                file.write("\n")
            print(json.dumps(entry), file=file)
        self.entries.append(entry)
        return entry

    def newest(self, *fields: str) -> list[Entry]:
        """The newest of the entries that agree in these fields."""
        return list({tuple(entry[field] for field in fields): entry for entry in self.entries}.values())


def checksum(*paths: Path) -> str:
    """A short checksum of these files, and of the Python code in these folders. It retires stale entries."""
    files = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
