"""Time bmsdp and its peers in turn on the same graphs, and print times and ratios as Markdown.

A peer that writes a point is judged by bmsdp's certificate. Every run is kept as a record and is not done
again, unless that contender's code has changed or --rerun names it.
"""

import argparse
import sys
from pathlib import Path

from bmsdp.benchmark.report.numbers import counted
from bmsdp.errors import InputError
from bmsdp.io.load import expand, load
from bmsdp.system.machine import cpu_model

from .comparisons import COMPARISONS, STARTS
from .in_process import find_pymanopt
from .programs import PROGRAMS
from .ratios import LEGEND, render
from .timing import Stopwatch
from .trial import Contender, StoredRuns

_OURS = sorted({comparison.solver for comparison in COMPARISONS.values()})


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m scripts.peers", description=__doc__)
    add = parser.add_argument
    add("--compare", nargs="+", choices=COMPARISONS, default=list(COMPARISONS), help="default: all")
    add("--graphs", nargs="+", metavar="GRAPH", help="in place of each comparison's Gset graphs")
    add("--hard", nargs="+", metavar="GRAPH", default=[], help="the graphs of the comparison `hard`")
    add("--peers", nargs="+", choices=STARTS, default=list(STARTS), help="default: all that are found")
    add("--programs", nargs="+", metavar="DIR", default=[], help="where to look for peers before PATH")
    add("--threads", type=int, default=1, help="default: %(default)s")
    add("--cap", type=float, default=40.0, help="seconds for one run; default: %(default)s")
    add("--repeats", type=int, default=5, help="long runs get fewer; default: %(default)s")
    add("--out", type=Path, default=Path("results/peers"), metavar="DIR", help="default: %(default)s")
    add("--rerun", nargs="+", choices=["ours", *_OURS, *STARTS], default=[], help="ignore their stored runs")
    return parser


def _find_peers(names: list[str], folders: list[str]) -> dict[str, Contender]:
    found = [find_pymanopt(), *(program.find(folders) for program in PROGRAMS)]
    return {peer.name: peer for peer in found if peer and peer.name in names}


def _benchmark(arguments: argparse.Namespace) -> None:
    specs = {name: expand(arguments.graphs or COMPARISONS[name].graphs) for name in arguments.compare}
    if "hard" in specs:
        specs["hard"] = expand(arguments.hard)
    graphs = {spec: load(spec) for spec in set().union(*specs.values())}
    peers = _find_peers(arguments.peers, arguments.programs)
    rerun = arguments.rerun + _OURS if "ours" in arguments.rerun else arguments.rerun
    stopwatch = Stopwatch(
        StoredRuns(arguments.out, rerun), arguments.threads, arguments.cap, arguments.repeats
    )
    print(f"{cpu_model()}, {counted(arguments.threads, 'thread')}, at most {arguments.cap:g} s a run.")
    if missing := [name for name in arguments.peers if name not in peers]:
        print(f"Not found, and passed over: {', '.join(missing)}.")
    print(f"{LEGEND}\n")
    for name, chosen in specs.items():
        comparison = COMPARISONS[name]
        if not chosen:
            print(f"`{name}` is passed over: name its graphs with --hard.", file=sys.stderr)
        elif not peers or (comparison.peer and comparison.peer not in peers):
            print(f"`{name}` is passed over: it needs {comparison.peer or 'a peer'}.", file=sys.stderr)
        else:
            rows = [comparison.row(graphs[spec], peers, stopwatch) for spec in chosen]
            print(render(comparison, rows), flush=True)


def main() -> None:
    """Parse, check and run."""
    parser = _parser()
    arguments = parser.parse_args()
    if not (0 < arguments.cap < 1e9 and arguments.threads > 0 and arguments.repeats > 0):
        parser.error("--cap, --threads and --repeats must be finite and above zero")
    try:
        _benchmark(arguments)
    except (InputError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")


if __name__ == "__main__":
    main()
