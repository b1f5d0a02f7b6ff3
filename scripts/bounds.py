"""Tighten the bounds of graphs, verify each certificate, and write DIR/bounds.csv and DIR/bounds.md.

A graph that has a row is not run again, unless it is still open and the budget is now longer. The
certificates of those that are proved optimal are kept in DIR/certificates.
"""

import argparse
import csv
import io
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

from bmsdp.errors import InputError
from bmsdp.io.load import expand
from bmsdp.report.folder import BOUNDS_FILE, read_bounds
from bmsdp.report.numbers import format_seconds, format_setting, round_up
from bmsdp.report.text import for_markdown
from bmsdp.system.files import write_atomically

Row = dict[str, Any]

_COPIED = (
    "graph",
    "nodes",
    "edges",
    "cut",
    "best_known_cut",
    "upper_bound",
    "proof",
    "budget",
    "inequalities",
)


def _run(*arguments: object) -> Row:
    done = subprocess.run(
        [sys.executable, "-m", "bmsdp", *map(str, arguments), "--json"], stdout=subprocess.PIPE
    )
    return dict(json.loads(done.stdout)) if done.stdout else sys.exit(done.returncode)


def measure(spec: str, budget: float, folder: Path) -> Row:
    """One solve on one thread, and the check of its certificate."""
    with tempfile.TemporaryDirectory() as scratch:
        proof = Path(scratch, "proof.json.gz")
        solved = _run("solve", spec, "--tighten", "--budget", budget, "--certificate", proof)
        checked = _run("verify", spec, proof)
        if checked["optimal"]:
            (folder / "certificates").mkdir(exist_ok=True)
            shutil.copy(proof, folder / "certificates" / f"{Path(spec).name}.json.gz")
    return {key: solved[key] for key in _COPIED} | {
        "sdp_bound": solved["bound"],
        "seconds": round(solved["total_seconds"], 2),
        "optimal": checked["optimal"],
        "verified": checked["verified"] and checked["upper_bound"] == solved["upper_bound"],
        "cpu": solved["machine"]["cpu"],
    }


def markdown(folder: Path) -> str:
    """The table, and what it adds up to."""
    bounds, lines, shares = read_bounds([folder]), [], []
    for row in bounds.itertuples():
        known = row.best_known_cut if row.best_known_cut >= row.cut else row.cut
        share = (row.sdp_bound - row.upper_bound) / (row.sdp_bound - known) if row.sdp_bound > known else 1.0
        shares += [share] * (not row.optimal)
        verdict = "optimal" if row.optimal else "" if row.verified else "not verified"
        cells = [for_markdown(row.graph), *map(format_setting, (row.cut, known)), round_up(row.sdp_bound, 7)]
        cells += [format_setting(row.upper_bound), f"{share:.0%}", format_seconds(row.seconds), verdict]
        lines.append(f"| {' | '.join(cells)} |")
    closes = f" On the others, tightening closes a mean of {fmean(shares):.0%}." if shares else ""
    return "\n".join(
        [
            "# Bounds on the maximum cut\n",
            f"{bounds.optimal.sum()} of {len(bounds)} graphs are proved optimal, and `bmsdp verify` accepted "
            f"{bounds.verified.sum()} certificates.{closes}\n",
            "A row is one `bmsdp solve --tighten` on one thread; `bounds.csv` has its budget and CPU.",
            "*Closed* is the share of the distance from the SDP's bound to the best known cut.\n",
            "| graph | our cut | best known | SDP bound | tightened bound | closed | seconds | |",
            "|---|--:|--:|--:|--:|--:|--:|---|",
            *lines,
            "",
        ]
    )


def run(specs: list[str], budget: float, folder: Path) -> None:
    """Keep each row as soon as it is made."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / BOUNDS_FILE
    rows = {row["graph"]: row for row in csv.DictReader(path.open())} if path.exists() else {}
    for spec in specs:
        if (row := rows.get(spec)) and (str(row["optimal"]) == "True" or float(row["budget"]) >= budget):
            continue
        rows[spec] = row = measure(spec, budget, folder) | {"graph": spec}
        print(f"{spec}: {row['cut']} to {row['upper_bound']} in {row['seconds']} s", file=sys.stderr)
        writer = csv.DictWriter(text := io.StringIO(), list(row), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[name] for name in sorted(rows, key=lambda name: (len(name), name)))
        write_atomically(path, text.getvalue().encode())
    write_atomically(folder / "bounds.md", markdown(folder).encode())


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", metavar="GRAPH")
    parser.add_argument("--budget", type=float, default=60.0, help="seconds for each; default: %(default)s")
    parser.add_argument("--out", type=Path, default=Path("results/local"), metavar="DIR")
    arguments = parser.parse_args()
    try:
        run(expand(arguments.graphs), arguments.budget, arguments.out)
    except (InputError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")


if __name__ == "__main__":
    main()
