"""Reading results folders."""

import csv
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bmsdp.benchmark.records.record import CutRecord, Run, TargetRecord
from bmsdp.benchmark.records.store import read, read_records
from bmsdp.benchmark.report.text import plain
from bmsdp.errors import InputError

BOUNDS_FILE = "bounds.csv"
_BOUND_NUMBERS = ("nodes", "edges", "cut", "best_known_cut", "sdp_bound", "upper_bound", "seconds", "budget")
_BOUND_FLAGS = ("optimal", "verified")


def read_folders(folders: Iterable[Path], bounds_suffice: bool = False) -> dict[str, list[Run]]:
    """The records of runs and of targets, by folder. A folder that is named twice counts once."""
    found: dict[str, list[Run]] = {}
    for folder in folders:
        if not folder.is_dir():
            raise no_runs(folder)
        if not any(map(folder.samefile, found)):
            found[str(folder)] = [*read_records(folder), *read(folder, CutRecord)]
            if not found[str(folder)] and not (bounds_suffice and len(read_bounds([folder]))):
                raise no_runs(folder)
            found[str(folder)] += read(folder, TargetRecord)
    return found


def no_runs(folder: Path) -> InputError:
    cause = "holds no runs" if folder.is_dir() else "is not a folder" if folder.exists() else "does not exist"
    return InputError(f"{folder} {cause}; `bmsdp bench GRAPH --out DIR` records runs in DIR")


def read_bounds(folders: Iterable[str | Path]) -> pd.DataFrame:
    """The rows of each folder's `bounds.csv`, if it has one. An empty number is NaN."""
    rows = []
    for folder in folders:
        path = Path(folder, BOUNDS_FILE)
        try:
            lines = path.read_text(encoding="utf-8-sig").splitlines(keepends=True)
            for row in csv.DictReader(lines, restval=""):
                texts = {"folder": plain(str(folder))} | {key: plain(row[key]) for key in ("graph", "proof")}
                flags = {key: row[key].strip().lower() in ("true", "yes", "1") for key in _BOUND_FLAGS}
                rows.append(texts | flags | {key: float(row[key] or "nan") for key in _BOUND_NUMBERS})
        except FileNotFoundError:
            continue
        except KeyError as error:
            raise InputError(f"{path} has no column {error}") from None
        except (OSError, ValueError, csv.Error) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return pd.DataFrame(rows)
