"""Records made up for the tests of tables and reports."""

import csv
import hashlib
import io

from bmsdp.benchmark.records.record import CutRecord, Record, TargetRecord
from bmsdp.benchmark.records.store import append
from bmsdp.benchmark.report.tables import render_table
from bmsdp.problems.gset.catalogue import catalogue
from bmsdp.sdp.solvers.protocol import Status

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    r"$\frac{a$ _^#%&{~",
    "a|b *c* _d_ [e](f) `g` &amp;",
    "[1] --x",
    "图é\x1b[31m\nλ\udcff",
    "folder/" * 30 + "x.txt",
]


def record(graph="G1", solver="rtr", *, content=None, status="converged", **values):
    """A run on the graph named `content`, which the user called `graph`."""
    content = content or graph
    entry = catalogue().get(content)
    defaults = {
        "graph_sha256": entry.sha256 if entry else hashlib.sha256(ascii(content).encode()).hexdigest(),
        "nodes": entry.nodes if entry else 10,
        "edges": entry.edges if entry else 15,
        "machine": {"cpu": "Test CPU"},
    }
    if status != "skipped":
        defaults |= {"seconds": 2.0, "peak_memory_mb": 100.0}
    if status in ("converged", "stalled", "time_limit"):
        defaults |= {
            "primal": 500.0,
            "bound": 500.26,
            "gap": 1e-10,
            "lambda_min": -3e-11,
            "proof": "cholesky",
        }
    return Record(graph=graph, solver=solver, status=Status(status), **(defaults | values))


def cut_record(graph="G14", heuristic="search", *trace, status="time_limit", seconds=10.0, **values):
    """A heuristic's run, which found each (seconds, cut) of `trace`."""
    like = record(graph)
    facts = {key: getattr(like, key) for key in ("graph", "graph_sha256", "nodes", "edges", "machine")}
    found = {"trace": [list(step) for step in trace], "cut": trace[-1][1] if trace else None}
    return CutRecord(heuristic=heuristic, status=Status(status), seconds=seconds, **(facts | found | values))


def target_record(graph, value, source="optimum", **values):
    like = record(graph)
    facts = {key: getattr(like, key) for key in ("graph", "graph_sha256", "nodes", "edges")}
    return TargetRecord(source=source, value=value, status=Status.FINISHED, **(facts | values))


def awkward_cuts():
    return [
        cut_record(name, name, (0.1, 5.0), (1.0, 7.0 + seed), seed=seed, status="failed", message=name)
        for name in AWKWARD_NAMES
        for seed in range(2)
    ]


def write_bounds(folder, *rows):
    """Each row is a graph, our cut, the SDP's bound, the tightened bound and whether the cut is optimal."""
    with open(folder / "bounds.csv", "w", encoding="utf-8", errors="replace", newline="") as file:
        file.write("graph,nodes,edges,cut,best_known_cut,sdp_bound,upper_bound,proof,optimal,seconds,budget,")
        file.write("verified,more\n")
        for graph, cut, sdp, upper, optimal in rows:
            csv.writer(file).writerow(
                [graph, 800, 1600, cut, "", sdp, upper, "cholesky", optimal, 2, 60, True, 1]
            )


def awkward_records():
    return [
        record(name, name, status=status, seed=seed, message=name, machine={"cpu": name, name: name})
        for name in AWKWARD_NAMES
        for seed, status in enumerate(["converged", "converged", "failed"])
    ]


def store(folder, records):
    for each in records:
        append(folder, each)
    return str(folder)


def csv_cells(records, paper=False):
    """{(graph, column): {metric: field}}."""
    cells = {}
    for row in csv.DictReader(io.StringIO(render_table(records, "csv", paper))):
        for column in list(row)[4:]:
            cells.setdefault((row["graph"], column), {})[row["metric"]] = row[column]
    return cells
