"""Solve instances with `bmsdp solve --exact`, check each proof twice, and write DIR/results.md.

Runs are kept in DIR/runs.jsonl. One is done again only if its solver's code has changed, or if it was left
open and the budget is now longer. With no PATH, the page is written from the stored runs.

Known values are read only to check the answers: from `optima.csv` beside an instance, with the columns `file`
and `optimum`, or from `values.csv` there or one folder up, with `file`, `best_known` and `known_optimal`. The
exit status is 1 if a proof is rejected, or an answer contradicts a known value or a peer.
"""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

import bmsdp
from bmsdp.errors import InputError
from bmsdp.system.files import write_atomically

from ..commands import CHECKOUT
from ..journal import Entry, Journal, checksum
from .instances import Instance, find_instances
from .ours import run_ours
from .peers import PEERS, Peer
from .report import OURS, Runs, faults, render


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.exact", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="instances, or folders of them")
    add("--budget", type=float, default=60.0, metavar="S", help="seconds for one run; default: %(default)s")
    add("--peer-budget", type=float, metavar="S", help="the same for a peer; default: --budget")
    add("--sms", dest="SMS", type=Path, metavar="PROGRAM", help="run SMS too")
    add("--biqbin", dest="BiqBin", type=Path, metavar="PROGRAM", help="run BiqBin, with PROGRAM.params")
    add("--madam", dest="MADAM", type=Path, metavar="PROGRAM", help="run MADAM, with PROGRAM.params")
    add("--earlier", type=Path, metavar="DIR", help="run another checkout of bmsdp too")
    add("--out", type=Path, default=Path("results/exact"), metavar="DIR", help="default: %(default)s")
    return parser


def _suffices(budget: float, run: Entry) -> bool:
    return bool(run["solved"] or run["budget"] >= budget)


def _measure(
    journal: Journal, instance: Instance, peers: dict[str, Peer], options: argparse.Namespace
) -> Runs:
    """Our run and each peer's, stored or new."""

    def run(peer: Peer | None, budget: float) -> Entry:
        found = peer.run(bmsdp.load(instance.path), budget) if peer else run_ours(instance, budget)
        return found | {"budget": budget}

    runs = {}
    for name, peer in {OURS: None, **peers}.items():
        budget = (options.peer_budget or options.budget) if peer else options.budget
        key = instance.key | {"solver": name, "source": peer.source if peer else checksum(CHECKOUT / "bmsdp")}
        runs[name] = journal.measured(key, partial(run, peer, budget), partial(_suffices, budget))
        outcome = "optimal" if runs[name]["solved"] else "open"
        print(f"{instance.path.name}, {name}: {outcome} after {runs[name]['seconds']} s", file=sys.stderr)
    return runs


def _benchmark(options: argparse.Namespace) -> list[str]:
    """The faults that were found. The page is written even if the benchmark is stopped."""
    peers = {name: kind(vars(options)[name]) for name, kind in PEERS.items() if vars(options)[name]}
    instances = find_instances(options.paths)
    options.out.mkdir(parents=True, exist_ok=True)
    journal = Journal(options.out / "runs.jsonl")
    found = []
    try:
        for instance in instances:
            runs = _measure(journal, instance, peers, options)
            found += [f"{instance.path.name}: {fault}" for fault in faults(runs)]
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
