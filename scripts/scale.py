"""Time whole `bmsdp solve` commands, beside an earlier checkout. Keeps the records, and prints a table."""

import argparse
import shlex
import time
from pathlib import Path

from bmsdp.benchmark.records import store
from bmsdp.benchmark.records.record import Record
from bmsdp.benchmark.report.numbers import format_magnitude, format_seconds
from bmsdp.benchmark.report.tables.formats import pipe_table

from .commands import CHECKOUT, run_bmsdp


def measure(arguments: list[str], checkout: Path) -> Record:
    """The command's record, with its time from start to finish."""
    started = time.perf_counter()
    printed = run_bmsdp("solve", *arguments, checkout=checkout)
    return Record.from_json(printed | {"command_seconds": round(time.perf_counter() - started, 3)})


def row(run: Record) -> list[str]:
    times = (format_seconds(seconds or 0.0) for seconds in (run.seconds, run.extra["command_seconds"]))
    figures = [str(run.threads), format_magnitude(run.gap or 0.0), *times, f"{run.peak_memory_mb:.0f}"]
    return [run.graph, run.version, f"{run.status}, {run.proof}", *figures]


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(prog="python -m scripts.scale", description=__doc__)
    add = parser.add_argument
    add("commands", nargs="*", metavar="'INPUT OPTION...'", help="each in quotes; a path must be absolute")
    add("--earlier", type=Path, metavar="DIR", help="a checkout whose kernels are compiled")
    add("--repeats", type=int, default=1, help="default: %(default)s")
    add("--out", type=Path, default=Path("results/scale"), metavar="DIR", help="default: %(default)s")
    arguments = parser.parse_args()
    for command in arguments.commands * arguments.repeats:
        for checkout in filter(None, (CHECKOUT, arguments.earlier)):
            store.append(arguments.out, measure(shlex.split(command), checkout))
    header = ["input", "version", "end", "threads", "gap", "solver", "command", "MB"]
    print(pipe_table(header, map(row, store.read_records(arguments.out)), text_columns=3))


if __name__ == "__main__":
    main()
