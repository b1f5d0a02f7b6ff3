"""The files to solve, and their best known values, which are read only to check the answers."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bmsdp.errors import InputError

from ..commands import Entry

# Other files that a folder of instances may hold.
_NOT_INSTANCES = (".csv", ".md", ".cutproof")
# A published value that is not whole may be off by this much.
_PUBLISHED_ERROR = 1e-4


@dataclass(frozen=True)
class Instance:
    """A file. Its collection is the name of its folder."""

    path: Path
    best_known: float | None = None
    known_optimal: bool = False

    @property
    def key(self) -> Entry:
        return {"collection": self.path.parent.name, "instance": self.path.name}

    def agrees_with(self, objective: float | None, bound: float | None, maximise: bool) -> bool:
        """Whether the known value does not beat this bound, and this solution does not beat an optimum."""
        if self.best_known is None:
            return True
        sense = 1 if maximise else -1
        error = 0 if self.best_known.is_integer() else _PUBLISHED_ERROR
        if bound is None:  # We say that no point is feasible.
            return False
        beats_optimum = (
            self.known_optimal and objective is not None and sense * (objective - self.best_known) > error
        )
        return sense * (self.best_known - bound) <= error and not beats_optimum


def find_instances(paths: Iterable[Path]) -> list[Instance]:
    """These files, and those in these folders and below."""
    files = []
    for path in map(Path.absolute, paths):
        if path.is_dir():
            found = (file for file in sorted(path.rglob("[!.]*")) if file.is_file())
            files += [file for file in found if file.suffix not in _NOT_INSTANCES]
        elif path.exists():
            files.append(path)
        else:
            raise InputError(f"{path} does not exist")
    return [_with_known_value(file) for file in files]


def _with_known_value(file: Path) -> Instance:
    for table in (
        file.with_name("optima.csv"),
        file.with_name("values.csv"),
        file.parent.parent / "values.csv",
    ):
        for row in csv.DictReader(table.read_text().splitlines() if table.exists() else []):
            if table.parent / row["file"] != file:
                continue
            if "optimum" in row:
                return Instance(file, float(row["optimum"]), known_optimal=True)
            return Instance(file, float(row["best_known"]), row["known_optimal"] == "yes")
    return Instance(file)
