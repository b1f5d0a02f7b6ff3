"""Both checkers of certificate files, `bmsdp verify` and scripts/check_proof.py, as a user runs them."""

import contextlib
import copy
import gzip
import io
import json
import re

import numpy as np
from click.testing import CliRunner

from bmsdp import load
from bmsdp.cli.main import main
from scripts import check_proof


def write_gset(path, weights):
    """Write a symmetric matrix as a graph that both checkers read."""
    u, v = np.nonzero(np.triu(weights))
    lines = [f"{i + 1} {j + 1} {float(weights[i][j])!r}\n" for i, j in zip(u, v, strict=True)]
    path.write_text(f"{len(weights)} {len(lines)}\n{''.join(lines)}")
    return path


def read_lines(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def packed(lines):
    return gzip.compress("".join(f"{json.dumps(line)}\n" for line in lines).encode())


def write_proof(graph, lines, /, **head):
    """Write a proof beside the input's file. Unless `head` says more, it claims next to nothing."""
    loaded = load(graph)
    constraints = loaded.problem.constraints
    first = {"format": 4, "graph_sha256": loaded.sha256, "unit": str(loaded.problem.whole.unit)}
    first |= {"constraints_sha256": constraints.sha256 if constraints else None}
    first |= {"upper_bound": 1e300, "cut": None, "sides": None}
    (proof := graph.with_name("proof.cutproof")).write_bytes(packed([first | head, *lines, {"end": True}]))
    return graph, proof


def bmsdp(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def first_checker(graph, proof, *options):
    """What `bmsdp verify --json` prints."""
    result = bmsdp("verify", graph, proof, "--json", *options)
    verdict = json.loads(result.stdout)
    assert result.exit_code == (0 if verdict["verified"] else 1)
    return verdict


def second_checker(graph, proof, *options):
    """What scripts/check_proof.py prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = check_proof.main([str(graph), str(proof), *options])
    assert status == (0 if printed.getvalue().startswith("verified") else 1)
    return printed.getvalue()


def accepted(graph, proof):
    """The first checker's verdict on a proof that both verify, and that both or neither call optimal."""
    verdict = first_checker(graph, proof)
    sentence = second_checker(graph, proof)
    assert verdict["verified"], verdict["message"]
    assert sentence.startswith("verified"), sentence
    assert verdict["optimal"] == sentence.endswith("is optimal\n")
    assert verdict["infeasible"] == ("no solution obeys" in sentence)
    return verdict


def assert_rejected(graph, proof, reason=""):
    """Both checkers reject the proof, and `bmsdp verify` gives this reason."""
    verdict = first_checker(graph, proof)
    assert not verdict["verified"]
    assert not verdict["optimal"]
    assert re.search(reason, verdict["message"]), verdict["message"]
    assert second_checker(graph, proof).startswith("rejected")


def edited(content, *changes):
    """A copy of parsed JSON. A change is the path to a value and then the new value, or ... to delete it."""
    content = copy.deepcopy(content)
    for *path, key, value in changes:
        owner = content
        for step in path:
            owner = owner[step]
        if value is ...:
            del owner[key]
        else:
            owner[key] = value
    return content
