"""Solve instances with `bmsdp solve --exact`, check each proof twice, and write DIR/results.md.

Runs are kept in DIR/runs.jsonl. One is done again only if its solver's code has changed, or if it was left
open and the budget is now longer. With no PATH, the page is written from the stored runs.

Known values are read only to check the answers: from `optima.csv` beside an instance, with the columns `file`
and `optimum`, or from `values.csv` there or one folder up, with `file`, `best_known` and `known_optimal`. The
exit status is 1 if a proof is rejected, or an answer contradicts a known value or a peer.
"""

import argparse
import hashlib
import math
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

import bmsdp
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.registry import find
from bmsdp.system.destinations import check_ours
from bmsdp.system.files import write_atomically

from ..commands import CHECKOUT, Entry, Journal
from .instances import Instance, find_instances
from .ours import run_ours
from .report import OURS, TITLE, Runs, faults, render

# The resolution of the peers' clocks. No time is taken to be shorter.
_LEAST_SECONDS = 0.001


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.exact", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="instances, or folders of them")
    add("--budget", type=float, default=60.0, metavar="S", help="seconds for one run; default: %(default)s")
    add("--peer-budget", type=float, metavar="S", help="the same for a peer; default: --budget")
    add(
        "--peers",
        nargs="+",
        default=[],
        metavar="FILE.toml:NAME",
        help="exact solvers; see scripts/peers.toml",
    )
    add("--scip", action="store_true", help="also run SCIP on each file, which needs pyscipopt")
    add("--out", type=Path, default=Path("results/exact"), metavar="DIR", help="default: %(default)s")
    return parser


def _suffices(budget: float, run: Entry) -> bool:
    return bool(run["solved"] or run["budget"] >= budget)


def _run_peer(spec: str, instance: Instance, budget: float) -> Entry:
    """Through `bench`, which gives it the instance's Max-Cut graph and one thread."""
    with tempfile.TemporaryDirectory() as folder:
        run = bmsdp.bench(instance.path, [spec], out=folder, time_limit=budget).iloc[0]
    if run.status == "failed":
        raise InputError(f"{spec} on {instance.path.name}: {run.message}")
    if run.status != "converged":
        return {"seconds": budget, "solved": False, "budget": budget}
    cut = {} if run.get("info.cut") is None else {"cut": float(run["info.cut"])}
    return {"seconds": round(max(run.seconds, _LEAST_SECONDS), 4), "solved": True, "budget": budget} | cut


def _run_scip(instance: Instance, budget: float) -> Entry:
    """With its default settings, on the file as it is."""
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(str(instance.path))
    model.setParam("limits/time", budget)
    model.optimize()
    if model.getStatus() != "optimal":
        return {"seconds": budget, "solved": False, "budget": budget}
    seconds = round(max(model.getSolvingTime(), _LEAST_SECONDS), 4)
    return {"seconds": seconds, "solved": True, "budget": budget, "objective": model.getObjVal()}


def _measure(journal: Journal, instance: Instance, options: argparse.Namespace) -> Runs:
    """Our run and each peer's, stored or new. Of the peers, only SCIP takes constraints."""
    code = b"".join(file.read_bytes() for file in sorted((CHECKOUT / "bmsdp").rglob("*.py")))
    solvers = [(OURS, hashlib.sha256(code).hexdigest(), options.budget, partial(run_ours, instance))]
    peer_budget = options.peer_budget or options.budget
    for spec in options.peers if options.peers and not bmsdp.load(instance.path).problem.constraints else ():
        peer = find(spec)
        name = peer.base.rpartition(":")[2]
        solvers.append((name, peer.checksum(), peer_budget, partial(_run_peer, spec, instance)))
    if options.scip:
        solvers.append(("SCIP", version("pyscipopt"), peer_budget, partial(_run_scip, instance)))
    runs = {}
    for name, checksum, budget, run in solvers:
        key = instance.key | {"solver": name, "source": checksum[:12]}
        runs[name] = journal.measured(key, partial(run, budget), partial(_suffices, budget))
        outcome = "optimal" if runs[name]["solved"] else "open"
        print(f"{instance.path.name}, {name}: {outcome} after {runs[name]['seconds']} s", file=sys.stderr)
    return runs


def _benchmark(options: argparse.Namespace) -> list[str]:
    """The faults that were found. The page is written even if the benchmark is stopped."""
    instances = find_instances(options.paths)
    check_ours(options.out / "results.md", TITLE.encode())
    options.out.mkdir(parents=True, exist_ok=True)
    journal = Journal(options.out / "runs.jsonl")
    found = []
    try:
        for instance in instances:
            found += [
                f"{instance.path.name}: {fault}" for fault in faults(_measure(journal, instance, options))
            ]
    finally:
        write_atomically(options.out / "results.md", render(journal).encode())
    return found


def main(arguments: list[str] | None = None) -> None:
    """Parse, run what has no record, and report."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if not all(0 < budget < math.inf for budget in (options.budget, options.peer_budget or options.budget)):
        parser.error("a budget must be finite and above zero")
    try:
        found = _benchmark(options)
    except (InputError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
    print(f"Wrote {options.out / 'results.md'}")
    if found:
        sys.exit("\n".join(found))


if __name__ == "__main__":
    main()
