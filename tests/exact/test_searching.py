"""The search beside a tree, on a clock that the test sets."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import bmsdp
from bmsdp.exact import searching
from bmsdp.exact.best import Best
from bmsdp.sdp.solvers.protocol import Options


@pytest.mark.parametrize(("gains_until", "least", "most"), [(0, 0.015, 0.021), (math.inf, 0.15, 0.23)])
def test_its_share_follows_the_gains(monkeypatch, gains_until, least, most):
    clock, slices = SimpleNamespace(now=0.0), []

    def run(_, seconds, **__):
        clock.now += seconds
        slices.append(seconds)
        return ()

    monkeypatch.setattr(searching, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(searching.Search, "run", run)
    best = Best(bmsdp.load(1 - np.eye(5)).problem.whole)
    beside = searching.SearchBeside(best, Options())
    while clock.now < 1000:
        clock.now += 1
        best.value += clock.now < gains_until
        beside.take_share(math.inf)
    assert least < sum(slices) / clock.now < most


def test_a_tree_that_is_far_from_its_end_leaves_time_to_the_search():
    steps = []
    result = bmsdp.solve("sk:400:1", exact=True, budget=3, progress=steps.append)
    assert [step.phase for step in steps if step.phase in ("branching", "search")][-1] == "search"
    assert result.stop_reason == "budget"
