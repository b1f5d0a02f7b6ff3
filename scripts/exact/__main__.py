"""Solve instances with `bmsdp solve --exact`, check each proof twice, and write DIR/results.md.

Runs are kept in DIR/runs.jsonl. One is done again only if its solver's code has changed, or if it was left
open and the budget is now longer. With no PATH, the page is written from the stored runs.

Known values are read only to check the answers: from `optima.csv` beside an instance, with the columns `file`
and `optimum`, or from `values.csv` there or one folder up, with `file`, `best_known` and `known_optimal`. The
exit status is 1 if a proof is rejected, or an answer contradicts a known value or a peer.
"""

import hashlib
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click

import bmsdp
from bmsdp.cli.options import POSITIVE
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.registry import find
from bmsdp.system.destinations import check_ours
from bmsdp.system.files import write_atomically

from ..commands import CHECKOUT, Entry, Journal, Script
from .instances import Instance, find_instances
from .ours import run_ours
from .report import OURS, TITLE, Runs, faults, render

# The resolution of the peers' clocks. No time is taken to be shorter.
_LEAST_SECONDS = 0.001


def _outcome(seconds: float | None, budget: float) -> Entry:
    """A peer's time to its proof. One that has none counts with its budget."""
    counted = budget if seconds is None else round(max(seconds, _LEAST_SECONDS), 4)
    return {"seconds": counted, "optimal": seconds is not None}


def _run_peer(spec: str, instance: Instance, budget: float) -> Entry:
    """Through `bench`, which gives it the instance's Max-Cut graph and one thread."""
    with tempfile.TemporaryDirectory() as folder:
        run = bmsdp.bench(instance.path, [spec], out=folder, time_limit=budget).iloc[0]
    if run.status == "failed":
        raise InputError(f"{spec} on {instance.path.name}: {run.message}")
    if run.status != "converged":
        return _outcome(None, budget)
    cut = {} if run.get("info.cut") is None else {"cut": float(run["info.cut"])}
    return _outcome(run.seconds, budget) | cut


def _run_scip(instance: Instance, budget: float) -> Entry:
    """With its default settings, on the file as it is."""
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(str(instance.path))
    model.setParam("limits/time", budget)
    model.optimize()
    if model.getStatus() != "optimal":
        return _outcome(None, budget)
    return _outcome(model.getSolvingTime(), budget) | {"objective": model.getObjVal()}


def _measure(
    journal: Journal, instance: Instance, budget: float, peer_budget: float, peers: Sequence[str], scip: bool
) -> Runs:
    """Our run and each peer's, stored or new. Of the peers, only SCIP takes constraints."""
    code = b"".join(file.read_bytes() for file in sorted((CHECKOUT / "bmsdp").rglob("*.py")))
    solvers = [(OURS, hashlib.sha256(code).hexdigest(), budget, partial(run_ours, instance))]
    for spec in peers if peers and not bmsdp.load(instance.path).problem.constraints else ():
        peer = find(spec)
        name = peer.base.rpartition(":")[2]
        solvers.append((name, peer.checksum(), peer_budget, partial(_run_peer, spec, instance)))
    if scip:
        solvers.append(("SCIP", version("pyscipopt"), peer_budget, partial(_run_scip, instance)))
    runs = {}
    for name, checksum, seconds, run in solvers:
        key = instance.key | {"solver": name, "source": checksum[:12]}
        runs[name] = journal.measured(key, run, seconds)
        outcome = "optimal" if runs[name]["optimal"] else "open"
        print(f"{instance.path.name}, {name}: {outcome} after {runs[name]['seconds']} s", file=sys.stderr)
    return runs


@click.command(cls=Script, help=__doc__, context_settings={"show_default": True})
@click.argument("paths", nargs=-1, type=Path, metavar="[PATH]...")
@click.option("--budget", type=POSITIVE, default=60.0, help="Seconds for one run.")
@click.option("--peer-budget", type=POSITIVE, default=10.0, help="The same for a peer.")
@click.option("--peer", "peers", multiple=True, metavar="FILE.toml:NAME", help="See scripts/peers.toml.")
@click.option("--scip", is_flag=True, help="Also run SCIP on each file, which needs pyscipopt.")
@click.option("--out", type=Path, default="results/exact", metavar="DIR")
def main(
    paths: Sequence[Path], budget: float, peer_budget: float, peers: Sequence[str], scip: bool, out: Path
) -> None:
    """Run what has no record. The page is written even if the benchmark is stopped."""
    instances = find_instances(paths)
    check_ours(out / "results.md", TITLE.encode())
    out.mkdir(parents=True, exist_ok=True)
    journal = Journal(out / "runs.jsonl")
    found = []
    try:
        for instance in instances:
            runs = _measure(journal, instance, budget, peer_budget, peers, scip)
            found += [f"{instance.path.name}: {fault}" for fault in faults(runs)]
    finally:
        write_atomically(out / "results.md", render(journal).encode())
    print(f"Wrote {out / 'results.md'}")
    if found:
        sys.exit("\n".join(found))


if __name__ == "__main__":
    main()
