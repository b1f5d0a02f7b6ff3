"""Measure the search for a cut, and print the tables of docs/performance.md as Markdown.

    gset      `bmsdp solve --search` on the Gset, against the best known cuts
    peers     the time to reach the cuts of dwave-samplers and of MQLib's BURER2002
    dense     the same on a complete graph with weights ±1
    biqmac    `bmsdp solve --search` on the Biq Mac library, against its optima
    default   the default search: its cuts, its time, and whether it repeats

Every cut is written to a file and scored from there, in whole numbers, by no code of the package. Records go
to a file for each part, and a graph that has one is not run again. A cut above the best known is kept beside
them. No search is told a target: the script stops reading once a cut reaches it.
"""

import argparse
import csv
import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import triu

import bmsdp
from bmsdp.errors import InputError
from bmsdp.io.formats.writers import write_graph
from bmsdp.io.load import expand
from bmsdp.problems.gset.catalogue import best_known_cut
from bmsdp.search.hyperplanes import round_factor
from bmsdp.search.search import search, warm_up

from .commands import run_bmsdp
from .journal import Journal

Record = dict[str, Any]

# Of each family of the Gset, the largest and some of middle size.
HARD = "G22 G35 G39 G55 G58 G59 G60 G63 G64 G70 G81"
COMPLETE = "K2000"
COMPLETE_NODES = 2000
PEERS = {"dwave": "dwave-samplers", "burer": "BURER2002"}
# The first and last temperatures among which dwave-samplers is tuned, in units of the root mean square field.
SCHEDULES = [(hot, cold) for hot in (0.3, 0.45, 0.65) for cold in (0.05, 0.1)]
TUNING_READS = 4
TUNING_SHARE = 0.04
# Its pace is taken from a run of this share of the time. On a dense graph, shorter runs are mostly set-up.
PACE_SHARE = 0.2
# Times the rounding and default search of a checkout that has `rounding.search`, from a graph and a factor.
EARLIER = """
import sys, time, numpy, bmsdp
from bmsdp.rounding.search import find_cut
C, Y, times = bmsdp.load(sys.argv[1]).weights, numpy.load(sys.argv[2]), []
for _ in range(3):
    begin, cut = time.perf_counter(), find_cut(C, Y)[1]
    times.append(time.perf_counter() - begin)
print(min(times), cut.value)
"""


def score(problem_file: Path, cut_file: Path) -> int:
    """The weight of a cut of a Gset file, or the objective of a Biq Mac QUBO."""
    x = {label: int(value) for label, value in map(str.split, cut_file.read_text().splitlines())}
    entries = [line.split() for line in problem_file.read_text().splitlines()[1:] if line.strip()]
    if problem_file.suffix == ".sparse":
        return sum(int(q) * x[i] * x[j] * (1 if i == j else 2) for i, j, q in entries)
    return sum(int(w) for u, v, w in entries if x[u] * x[v] == -1)


class Instance:
    """A graph with its file, which scores cuts."""

    def __init__(self, name: str, folder: Path, out: Path) -> None:
        self.name = name
        self.file = folder / "graph"
        self.cut_file = folder / "cut"
        self._out = out
        if name == COMPLETE:
            upper = np.triu(np.random.default_rng(0).choice([-1.0, 1.0], (COMPLETE_NODES,) * 2), 1)
        graph = bmsdp.load(upper + upper.T if name == COMPLETE else name)
        self.C = graph.weights
        self.known = best_known_cut(graph.sha256)
        if self.known is None and name != COMPLETE:
            raise InputError(f"{name} is not a Gset graph, so it has no best known cut")
        write_graph(graph, self.file, "gset")

    def rescore(self, claimed: float, sides: Iterable[int] | None = None) -> int:
        """The weight of the cut file, after writing `sides` to it if they are given."""
        if sides is not None:
            self.cut_file.write_text("".join(f"{i} {side}\n" for i, side in enumerate(sides, 1)))
        if (cut := score(self.file, self.cut_file)) != claimed:
            sys.exit(f"{self.name}: the cut file scores {cut}, but {claimed} was claimed")
        if self.known is not None and cut > self.known:
            kept = shutil.copy(self.cut_file, self._out / f"{Path(self.name).name}-{cut}.cut")
            print(
                f"{self.name}: {cut} beats the best known cut, {self.known}; kept in {kept}", file=sys.stderr
            )
        return cut

    def weight(self, sides: np.ndarray) -> float:
        return float(self.C.data.sum() - sides @ (self.C @ sides.astype(float))) / 4


def solve(spec: str, cut_file: Path, seconds: float) -> Record:
    """What the command prints."""
    return run_bmsdp(
        "solve", Path(spec).resolve() if Path(spec).exists() else spec, "--cut", cut_file, "--search", seconds
    )


def run_dwave(instance: Instance, seconds: float, runs: int) -> Record:
    """Of some runs of about `seconds`, the one with the median cut.

    The schedule is linear in temperature, between the ends that did best in short runs.
    """
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    n = instance.C.shape[0]
    edges = triu(instance.C).tocoo()
    model = dimod.BQM.from_numpy_vectors(np.zeros(n), (edges.row, edges.col, edges.data), 0, dimod.SPIN)
    field = math.sqrt((instance.C.data**2).sum() / n)

    def sample(ends: tuple[float, float], sweeps: float, reads: int, seed: int = 1) -> tuple[Any, float]:
        """The samples, and the seconds of annealing alone. Its energy changes by twice what a cut does."""
        count = max(int(sweeps), 20)
        temperatures = np.append(
            field * np.linspace(*ends, count), field * np.geomspace(ends[1], 0.01, count // 20)
        )
        found = SimulatedAnnealingSampler().sample(
            model, num_reads=reads, beta_schedule_type="custom", beta_schedule=0.5 / temperatures, seed=seed
        )
        return found, found.info["timing"]["sampling_ns"] / 1e9

    sweeps = 200 / sample(SCHEDULES[0], 200, 1)[1] * TUNING_SHARE * seconds / TUNING_READS
    trials = {ends: sample(ends, sweeps, TUNING_READS) for ends in SCHEDULES}
    ends = min(trials, key=lambda each: trials[each][0].record.energy.mean())
    sweeps = max(sweeps, 20) * TUNING_READS * seconds / trials[ends][1]
    sweeps *= PACE_SHARE * seconds / sample(ends, PACE_SHARE * sweeps, 1)[1]
    outcomes = [sample(ends, sweeps, 1, seed) for seed in range(1, runs + 1)]
    found, took = sorted(outcomes, key=lambda outcome: outcome[0].first.energy)[(runs - 1) // 2]
    sides = [found.first.sample[i] for i in range(n)]
    cut = instance.rescore((edges.data.sum() - found.first.energy) / 2, sides)
    return {"cut": cut, "seconds": took, "schedule": ends, "sweeps": int(sweeps), "runs": runs}


def run_burer(instance: Instance, seconds: float, programs: str | None) -> Record:
    """Its best cut in `seconds`, and when by its own clock it found that."""
    if (program := shutil.which("MQLib", path=programs)) is None:
        raise InputError("MQLib is not found; name its folder with --programs")
    command = [
        program,
        "-fM",
        str(instance.file),
        "-h",
        "BURER2002",
        "-r",
        str(seconds),
        "-s",
        "1",
        "-ps",
        "-nv",
    ]
    summary, sides = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split(
        "Solution:"
    )
    cut, when = re.findall(r"([-+.\de]+):([-+.\de]+)", summary[summary.rindex("[") :])[-1]
    return {"cut": instance.rescore(float(cut), map(int, sides.split())), "seconds": float(when)}


def race(instance: Instance, targets: list[float], seconds: float, seed: int) -> Record:
    """The seconds in which the search, with no start, reaches each target; None where it does not."""
    times: list[float | None] = [None] * len(targets)
    begin = time.perf_counter()
    for sides in search(instance.C, None, seed=seed, seconds=seconds):
        elapsed = time.perf_counter() - begin
        cut = instance.weight(sides)
        times = [t or (elapsed if cut >= target else None) for t, target in zip(times, targets, strict=True)]
        if all(times):
            break
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(seconds)
    return {"cut": instance.rescore(cut, sides), "seconds": times}


def measure_gset(instance: Instance, arguments: argparse.Namespace) -> Record:
    printed = solve(instance.name, instance.cut_file, arguments.seconds)
    return {"cut": instance.rescore(printed["cut"]), "rounded": printed["rounded_cut"]}


def measure_peers(instance: Instance, arguments: argparse.Namespace) -> Record:
    seconds = arguments.seconds
    record: Record = {"burer": run_burer(instance, seconds, arguments.programs)}
    record["dwave"] = run_dwave(instance, seconds, arguments.peer_runs)
    targets = [record[peer]["cut"] for peer in PEERS]
    record["ours"] = [race(instance, targets, seconds, seed) for seed in range(arguments.seeds)]
    if instance.name == COMPLETE:
        record["cut"] = race(instance, [math.inf], seconds, 0)["cut"]
    return record


def measure_default(instance: Instance, arguments: argparse.Namespace) -> Record:
    C = instance.C
    Y = bmsdp.solve(instance.name, search=0).factor
    runs = []
    times = []
    for _ in range(3):
        begin = time.perf_counter()
        runs.append(list(search(C, round_factor(C, Y, 0)))[-1])
        times.append(time.perf_counter() - begin)
    record = {"cut": instance.rescore(instance.weight(runs[0]), runs[0]), "search_seconds": min(times)}
    record["repeats"] = all(np.array_equal(runs[0], sides) for sides in runs)
    if arguments.earlier:
        np.save(factor := instance.file.with_name("factor.npy"), Y)
        command = [sys.executable, "-E", "-c", EARLIER, str(instance.file), str(factor)]
        printed = subprocess.run(command, check=True, cwd=arguments.earlier, stdout=subprocess.PIPE).stdout
        record["earlier_seconds"], record["earlier_cut"] = map(float, printed.split())
    return record


def measure_biqmac(name: str, folder: Path, arguments: argparse.Namespace) -> Record:
    file = arguments.library / name
    claimed = solve(str(file), folder / "cut", arguments.seconds)["objective"]
    if (objective := score(file, folder / "cut")) != claimed:
        sys.exit(f"{name}: the cut file scores {objective}, but solve printed {claimed}")
    return {"objective": objective, "optimum": optima(arguments)[name]}


def optima(arguments: argparse.Namespace) -> dict[str, int]:
    with (arguments.library / "optima.csv").open() as file:
        return {row["file"]: int(row["optimum"]) for row in csv.DictReader(file)}


def table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def quality(records: list[Record], rows: dict[str, str]) -> None:
    """For each label and key: the mean and the least share of the best known cut, and how often it is met."""
    lines = []
    for label, key in rows.items():
        shares = {record["graph"]: record[key] / record["known"] for record in records}
        worst = min(shares, key=shares.__getitem__)
        reached = sum(share >= 1 for share in shares.values())
        mean = statistics.fmean(shares.values())
        lines.append([label, f"{mean:.3%}", f"{shares[worst]:.2%} ({worst})", f"{reached} of {len(shares)}"])
    table(["", "mean", "least", "best known reached"], lines)


def report_gset(records: list[Record]) -> None:
    quality(records, {"Hyperplanes alone": "rounded", f"`--search {records[0]['limit']:g}`": "cut"})
    others = ([r["graph"], r["cut"], r["known"]] for r in records if r["cut"] != r["known"])
    table(["graph", "cut", "best known"], others)


def report_peers(records: list[Record]) -> None:
    def ours(record: Record, peer: str) -> float:
        """The median over the seeds, where a miss takes for ever."""
        k = list(PEERS).index(peer)
        return float(statistics.median(run["seconds"][k] or math.inf for run in record["ours"]))

    def mean(ratios: Iterable[float]) -> str:
        values = list(ratios)
        return (
            f"{statistics.geometric_mean(values):.3g}" if all(0 < v < math.inf for v in values) else "missed"
        )

    for peer, name in PEERS.items():
        rows = []
        for r in records:
            theirs = r[peer]["seconds"]
            taken = ours(r, peer)
            rows.append(
                [r["graph"], r[peer]["cut"], f"{theirs:.3g}", f"{taken:.3g}", f"{theirs / taken:.0f}"]
            )
        table(["graph", f"{name}: cut", "its seconds", "ours", "times sooner"], rows)
        sooner = mean(r[peer]["seconds"] / ours(r, peer) for r in records)
        print(f"As a geometric mean, {sooner} times sooner than {name}.\n")
    for record in records:
        if "cut" in record:
            print(f"{record['graph']}: our cut after {record['limit']:g} s on one thread is {record['cut']}.")


def report_default(records: list[Record]) -> None:
    has_earlier = all("earlier_cut" in record for record in records)
    quality(records, {"Default search": "cut"} | ({"Earlier checkout": "earlier_cut"} if has_earlier else {}))
    times = sorted(1000 * record["search_seconds"] for record in records)
    print(f"They take {times[0]:.0f} to {times[-1]:.0f} ms, median {statistics.median(times):.0f}.")
    print(f"The same seed gave the same sides on {sum(r['repeats'] for r in records)} of {len(records)}.")
    if has_earlier:
        ratios = {r["graph"]: r["search_seconds"] / r["earlier_seconds"] for r in records}
        slowest = max(ratios, key=ratios.__getitem__)
        mean = statistics.geometric_mean(ratios.values())
        print(f"Time over the earlier checkout's: {mean:.2f}, at most {ratios[slowest]:.2f} ({slowest}).")


def report_biqmac(records: list[Record]) -> None:
    rows = []
    for kind, is_qubo in (("QUBO", True), ("Max-Cut", False)):
        some = [record for record in records if record["graph"].endswith(".sparse") == is_qubo]
        missed = [record["graph"] for record in some if record["objective"] != record["optimum"]]
        rows.append([kind, f"{len(some) - len(missed)} of {len(some)}", ", ".join(missed) or "none"])
    table(["instances", "optimum reached", "missed"], rows)


# For each part: its graphs, its seconds, how to measure one graph and how to print them all.
PARTS: dict[str, tuple[str, float, Any, Callable[[list[Record]], None]]] = {
    "gset": ("G1..G81", 10, measure_gset, report_gset),
    "peers": (HARD, 10, measure_peers, report_peers),
    "dense": (COMPLETE, 10, measure_peers, report_peers),
    "biqmac": ("", 1, measure_biqmac, report_biqmac),
    "default": ("G1..G81", 0, measure_default, report_default),
}


def run(arguments: argparse.Namespace) -> None:
    """Measure what has no record at these seconds, and print the part's tables."""
    graphs, seconds, measure, report = PARTS[arguments.part]
    arguments.seconds = seconds if arguments.seconds is None else arguments.seconds
    is_library = arguments.part == "biqmac"
    names = (
        (arguments.graphs or list(optima(arguments)))
        if is_library
        else expand(arguments.graphs or graphs.split())
    )
    arguments.out.mkdir(parents=True, exist_ok=True)
    journal = Journal(arguments.out / f"{arguments.part}.jsonl")
    warm_up()

    def measure_one(name: str) -> Record:
        with tempfile.TemporaryDirectory() as folder:
            if is_library:
                return dict(measure(name, Path(folder), arguments))
            instance = Instance(name, Path(folder), arguments.out)
            return {"known": instance.known, **measure(instance, arguments)}

    keys = ({"graph": name, "limit": arguments.seconds} for name in names)
    report([journal.measured(key, partial(measure_one, key["graph"])) for key in keys])


def main() -> None:
    """Parse and run."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("graphs", nargs="*", metavar="GRAPH", help="default: all of the part's")
    parser.add_argument("--seconds", type=float, help="for each run; default: 10, or 1 for biqmac")
    parser.add_argument("--seeds", type=int, default=7, help="our runs for each time to target; default: 7")
    parser.add_argument("--peer-runs", type=int, default=1, help="of dwave-samplers' annealer; default: 1")
    parser.add_argument("--programs", metavar="DIR", help="the folder of the program MQLib; default: PATH")
    parser.add_argument(
        "--library", type=Path, default=Path(), metavar="DIR", help="Biq Mac files, with optima.csv"
    )
    parser.add_argument(
        "--earlier", metavar="DIR", help="a checkout of 1b068b1, to time its default search too"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results/search"), metavar="DIR", help="for the records"
    )
    try:
        run(parser.parse_args())
    except (InputError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
