"""Tighten the bounds of graphs, verify each certificate, and write DIR/bounds.csv and DIR/bounds.md.

Runs are kept in DIR/bounds.jsonl. One that is stored for this version and CPU model is not done again, unless
it is still open and the budget is now longer. The proofs of optimal cuts are kept in DIR/certificates.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import fmean

import click
import pandas as pd

from bmsdp.benchmark.report.folder import BOUNDS_FILE, read_bounds
from bmsdp.benchmark.report.numbers import format_seconds, format_setting, round_up
from bmsdp.benchmark.report.tables.formats import pipe_table
from bmsdp.cli.options import POSITIVE
from bmsdp.io.load import expand
from bmsdp.system.files import write_atomically
from bmsdp.version import VERSION

from .commands import Entry, Journal, Script, run_bmsdp

# The columns of bounds.csv that are copied from `solve --json`.
_COPIED = ("nodes", "edges", "cut", "best_known_cut", "upper_bound", "proof", "inequalities")
_HEADER = ("graph", "our cut", "best known", "SDP bound", "tightened bound", "closed", "seconds", "verdict")


def measure(folder: Path, spec: str, budget: float) -> Entry:
    """One solve on one thread, and the check of its certificate."""
    source = Path(spec).absolute() if Path(spec).is_file() else spec
    with tempfile.TemporaryDirectory() as scratch:
        proof = Path(scratch, "proof.cutproof")
        solved = run_bmsdp("solve", source, "--tighten", "--budget", budget, "--certificate", proof)
        checked = run_bmsdp("verify", source, proof)
        if checked["optimal"]:
            (folder / "certificates").mkdir(exist_ok=True)
            shutil.copy(proof, folder / "certificates" / f"{Path(spec).name}.cutproof")
    return {key: solved[key] for key in _COPIED} | {
        "sdp_bound": solved["bound"],
        "seconds": round(solved["total_seconds"], 2),
        "optimal": checked["optimal"],
        "verified": checked["verified"] and checked["upper_bound"] == solved["upper_bound"],
    }


def csv_table(journal: Journal) -> str:
    """The newest run of each graph, with G2 before G10."""
    runs = sorted(journal.newest("graph"), key=lambda run: (len(run["graph"]), run["graph"]))
    return pd.DataFrame(runs).to_csv(index=False)


def markdown(folder: Path) -> str:
    """The table, and what it adds up to."""
    bounds = read_bounds([folder])
    rows = []
    open_shares = []
    for run in bounds.itertuples():
        known = run.best_known_cut if run.best_known_cut >= run.cut else run.cut
        share = (run.sdp_bound - run.upper_bound) / (run.sdp_bound - known) if run.sdp_bound > known else 1.0
        if run.optimal:
            verdict = "optimal"
        else:
            verdict = "" if run.verified else "not verified"
            open_shares.append(share)
        cuts = [format_setting(run.cut), format_setting(known)]
        limits = [round_up(run.sdp_bound, 7), format_setting(run.upper_bound)]
        rows.append([run.graph, *cuts, *limits, f"{share:.0%}", format_seconds(run.seconds), verdict])
    closes = f" On the others, tightening closes a mean of {fmean(open_shares):.0%}." if open_shares else ""
    return "\n".join(
        [
            "# Bounds on the maximum cut\n",
            f"{bounds.optimal.sum()} of {len(bounds)} graphs are proved optimal, and `bmsdp verify` accepted "
            f"{bounds.verified.sum()} certificates.{closes}\n",
            "A row is one `bmsdp solve --tighten` on one thread; `bounds.csv` has its budget and CPU.",
            "*Closed* is the share of the distance from the SDP's bound to the best known cut.\n",
            pipe_table(_HEADER, rows, text_columns=1),
        ]
    )


@click.command(cls=Script, help=__doc__, context_settings={"show_default": True})
@click.argument("graphs", nargs=-1, required=True)
@click.option("--budget", type=POSITIVE, default=60.0, help="Seconds for each graph.")
@click.option("--out", "folder", type=Path, default="results/local", metavar="DIR")
def main(graphs: tuple[str, ...], budget: float, folder: Path) -> None:
    """Bring both tables up to date after each graph."""
    folder.mkdir(parents=True, exist_ok=True)
    journal = Journal(folder / "bounds.jsonl")
    for spec in expand(graphs):
        found = journal.measured({"graph": spec, "version": VERSION}, partial(measure, folder, spec), budget)
        print(f"{spec}: {found['cut']} to {found['upper_bound']} in {found['seconds']} s", file=sys.stderr)
        write_atomically(folder / BOUNDS_FILE, csv_table(journal).encode())
        write_atomically(folder / "bounds.md", markdown(folder).encode())


if __name__ == "__main__":
    main()
