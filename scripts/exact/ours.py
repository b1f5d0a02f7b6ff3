"""One exact solve by this checkout, and the check of its proof by both checkers."""

import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bmsdp
from bmsdp.io.formats.writers import write_graph

from ..commands import CHECKOUT, Entry, run_bmsdp
from .instances import Instance

# The second checker is given up after this long.
_SECOND_CHECKER_SECONDS = 900


def run_ours(instance: Instance, budget: float) -> Entry:
    """The solve's time is the wall clock's, without starting Python, reading the file or compiling."""
    graph = bmsdp.load(instance.path)
    with tempfile.TemporaryDirectory() as name:
        proof = Path(name, "proof.cutproof")
        found = run_bmsdp("solve", instance.path, "--exact", "--budget", budget, "--certificate", proof)
        entry = {
            key: found[key] for key in ("version", "nodes", "edges", "cut", "objective", "objective_bound")
        }
        entry["seconds"] = round(found["total_seconds"], 4)
        entry["best_known"] = instance.best_known
        entry["agrees"] = instance.agrees_with(
            found["objective"], found["objective_bound"], graph.problem.maximise
        )
        entry["certificate_bytes"] = proof.stat().st_size
        entry["certificate_sha256"] = hashlib.sha256(proof.read_bytes()).hexdigest()

        started = time.perf_counter()
        checked = run_bmsdp("verify", instance.path, proof)
        entry["verify_seconds"] = round(time.perf_counter() - started, 2)
        entry["verified"] = checked["verified"] and checked["objective_bound"] == found["objective_bound"]
        entry["steps"] = count_steps(checked)
        entry["optimal"] = found["optimal"] and checked["optimal"]

        problem = graph.problem
        write_graph(graph, Path(name, "input"), "gset" if problem.kind == "maxcut" else "terms")
        flags = ["--problem", problem.kind, *["--maximise"] * (problem.maximise and problem.kind != "maxcut")]
        return entry | _second_check([Path(name, "input"), proof, *flags], entry["optimal"])


def _second_check(arguments: list[object], is_optimal: bool) -> Entry:
    """`second_verified` is None if the checker has not come to a verdict."""
    command = [sys.executable, str(CHECKOUT / "scripts/check_proof.py"), *map(str, arguments)]
    started = time.perf_counter()
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=_SECOND_CHECKER_SECONDS)
    except subprocess.TimeoutExpired:
        return {"second_verified": None}
    if done.stdout.startswith("not checked"):
        return {"second_verified": None}
    agrees = done.returncode == 0 and (done.stdout.endswith("is optimal\n") or not is_optimal)
    return {"second_verified": agrees, "second_seconds": round(time.perf_counter() - started, 2)}


def count_steps(verdict: Entry) -> dict[str, int]:
    """How many reductions a proof has, how many leaves, and how many of those are of the two exact kinds."""
    counts = {kind: verdict[kind] or 0 for kind in ("reductions", "leaves", "eliminations", "enumerations")}
    return {kind: count for kind, count in counts.items() if count}
