"""results.md: a table for each collection. It shows one CPU model, so that no ratio crosses two."""

import statistics
from collections import defaultdict

from bmsdp.benchmark.report.numbers import format_cut
from bmsdp.benchmark.report.tables.formats import pipe_table
from bmsdp.benchmark.report.text import for_markdown

from ..commands import Entry, Journal

OURS = "bmsdp"
# The runs on one instance, by solver.
Runs = dict[str, Entry]

TITLE = "# Exact solves"
_LEGEND = f"""{TITLE}

A row is one `bmsdp solve INSTANCE --exact --certificate PROOF` on one thread. Times are in seconds.

- *Value* and *bound* are in the instance's own objective. The bound is left out where the value is proved
  optimal, and the *best known* value where it is the same as ours.
- *Time* is that of the solve, without starting Python, reading the file or compiling.
- *Proof* counts the reductions and the leaves. Eliminations and enumerations are leaves too. *kB* is the size
  of its file, and *SHA-256* begins its checksum, which `runs.jsonl` has in full. A new run may give another.
- *Verify* and *second* are the times of the whole commands `bmsdp verify` and `scripts/check_proof.py`. Each
  has accepted the proof unless the cell says otherwise.
- SCIP gets the instance's file, and other peers its Max-Cut graph. A time after > means that the peer had no
  proof by then. The times of SCIP and SMS are by their own clocks, and any other is that of the process.
- All ten of Beasley's bqp500 are open in the Biq Mac library's list of 2007; we have not searched the later
  literature. Our rows are the four that we have proved, with no budget and in processor time.

[performance.md](../../docs/performance.md#proved-optima) has the commands, and where to get the instances.
"""


def render(journal: Journal) -> str:
    """The page for the newest run of each solver on each instance, on the CPU model that ran last."""
    cpu = journal.entries[-1]["cpu"] if journal.entries else "unknown"
    tables: dict[str, dict[str, Runs]] = defaultdict(lambda: defaultdict(dict))
    for run in journal.newest("cpu", "collection", "instance", "solver"):
        if run["cpu"] == cpu:
            tables[run["collection"]][run["instance"]][run["solver"]] = run
    sections = [_LEGEND, f"The processor is {for_markdown(cpu)}.\n"]
    for collection, instances in sorted(tables.items()):
        rows = [runs for _, runs in sorted(instances.items())]
        sections += [f"## {for_markdown(collection)}\n", _summary(rows), _table(rows)]
    return "\n".join(sections)


def faults(runs: Runs) -> list[str]:
    """What is wrong with our run: a rejected proof, or an answer that differs from another's."""
    ours = runs[OURS]
    found = []
    if not ours["verified"] or ours["second_verified"] is False:
        found.append("its proof was rejected")
    if not ours["agrees"]:
        found.append("it contradicts the best known value")
    for peer in _peers([runs]):
        for key, name in (("cut", "maximum cut"), ("objective", "optimum")):
            if ours["optimal"] and key in runs[peer] and _differ(runs[peer][key], ours[key]):
                found.append(f"{peer} gives the {name} {runs[peer][key]!r}, and bmsdp {ours[key]!r}")
    return found


def _peers(rows: list[Runs]) -> list[str]:
    return sorted({name for runs in rows for name in runs} - {OURS})


def _differ(first: float, second: float) -> bool:
    """Peers add their weights up in doubles."""
    return abs(first - second) > 1e-12 * abs(second)


def _summary(rows: list[Runs]) -> str:
    ours = [runs[OURS] for runs in rows]
    solved = [run for run in ours if run["optimal"]]
    versions = " and ".join(sorted({run["version"] for run in ours}))
    seconds = sum(run["seconds"] for run in solved)
    lines = [f"Version {versions} proves {len(solved)} of {len(ours)} optimal, in {seconds:,.1f} s together."]
    lines += filter(None, (_comparison(rows, peer) for peer in _peers(rows)))
    lines += [
        f"**{for_markdown(runs[OURS]['instance'])}: {fault}.**" for runs in rows for fault in faults(runs)
    ]
    return "\n".join(lines) + "\n"


def _comparison(rows: list[Runs], peer: str) -> str:
    """A run that was cut off counts with the time that it was given."""
    pairs = [(runs[OURS], runs[peer]) for runs in rows if peer in runs]
    decided = [(ours, theirs) for ours, theirs in pairs if ours["optimal"] or theirs["optimal"]]
    if not decided:
        return ""
    ratios = [theirs["seconds"] / ours["seconds"] for ours, theirs in decided]
    only_ours = sum(not theirs["optimal"] for _, theirs in decided)
    only_theirs = sum(not ours["optimal"] for ours, _ in decided)
    return (
        f"{peer} ran on {len(pairs)}: it misses {only_ours} that bmsdp proves, and proves {only_theirs} that "
        f"bmsdp misses. On the {len(decided)} that either proves, with a miss counted at its time limit, its "
        f"time over ours has the geometric mean {statistics.geometric_mean(ratios):.3g}, and the least value "
        f"{min(ratios):.2g}."
    )


def _table(rows: list[Runs]) -> str:
    cells = [_cells(runs, _peers(rows)) for runs in rows]
    header = [heading for heading in cells[0] if any(row[heading] for row in cells)]
    return pipe_table(header, ([row[heading] for heading in header] for row in cells), text_columns=1)


def _cells(runs: Runs, peers: list[str]) -> dict[str, str]:
    ours = runs[OURS]
    known = ours["best_known"]
    value = "none" if ours["objective"] is None else format_cut(ours["objective"], 16)
    bound = ours["objective_bound"]
    return {
        "instance": ours["instance"],
        "nodes": str(ours["nodes"]),
        "value": value,
        "bound": "" if ours["optimal"] or bound is None else repr(bound).removesuffix(".0"),
        "best known": "" if known in (None, ours["objective"]) else format_cut(known, 16),
        "time": _time(ours),
        "proof": ", ".join(f"{kind} {count}" for kind, count in ours["steps"].items()),
        "kB": f"{ours['certificate_bytes'] / 1000:.1f}",
        "SHA-256": f"`{ours['certificate_sha256'][:16]}`",
        "verify": f"{ours['verify_seconds']:.1f}" if ours["verified"] else "rejected",
        "second": _second_check(ours),
        **{peer: _time(runs[peer]) if peer in runs else "" for peer in peers},
    }


def _second_check(ours: Entry) -> str:
    if ours["second_verified"] is None:
        return "not checked"
    return f"{ours['second_seconds']:.1f}" if ours["second_verified"] else "rejected"


def _time(run: Entry) -> str:
    seconds = f"{float(format(run['seconds'], '.3g')):g}"
    return seconds if run["optimal"] else f"> {seconds}"
