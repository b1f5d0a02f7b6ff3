"""Branch and bound on one graph. It can stop at a deadline, and go on later."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from bmsdp.exact.best import Best
from bmsdp.exact.branching.frontier import Memory, Tree, Waiting
from bmsdp.exact.branching.workers import Workers
from bmsdp.exact.relaxations.node import Open
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past

# The tree's bound is offered this often,
_OFFER_SECONDS = 0.25
# or less often, so that offers take no more than this share of the time.
_OFFER_SHARE = 0.002
# The wait for a task, between two looks at the clock.
_LOOK_SECONDS = 0.1


class Resources:
    """What the trees of one solve share. `nodes` counts those that have been bounded.

    `open_nodes`, and the estimate `seconds_left`, are of the tree that grew last.
    """

    def __init__(self, options: Options, scheduler: str | None = None) -> None:
        self.options = options
        self.workers = Workers(options, scheduler)
        self.memory = Memory(options.memory_bytes)
        self.nodes = 0
        self.open_nodes = 0
        self.seconds_left: float | None = None


def grow(best: Best, tree: Tree, resources: Resources, deadline: float) -> Iterator[None]:
    """Branch until the tree is complete, the memory is full, or the deadline. It yields between nodes."""
    workers = resources.workers
    running: dict[Future[Any], Waiting] = {}
    started, before = time.perf_counter(), tree.estimate.branchings

    def offer() -> float:
        """Returns the seconds that it took."""
        now = time.perf_counter()
        gaps = tree.gaps(best.target)
        done = tree.estimate.branchings - before
        left = tree.estimate.branchings_left(gaps) if best.has_cut and done else None
        resources.open_nodes = len(gaps)
        resources.seconds_left = left and left * (now - started) / done
        best.offer_tree(tree.proof())
        return time.perf_counter() - now

    offer_seconds, next_offer = 0.0, started + _OFFER_SECONDS
    with blas_threads(1):
        while not best.is_closed and not is_past(end := deadline - offer_seconds):
            while len(running) < workers.capacity() and not resources.memory.is_full:
                if (node := tree.take(best.target)) is None:
                    break
                running[workers.submit(best, node, tree.waiting, end)] = node
            if not running:
                break
            for task in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
                above = running.pop(task).leaf.bound
                tree.graft(subtree := workers.result(best, task))
                ends = subtree.values()
                if len(ends) > 1:
                    tree.estimate.observe([above - one.leaf.bound for one in ends if isinstance(one, Open)])
                # A branch makes two nodes. Each row that propagation has found broken adds a free branch.
                broken = sum(getattr(one, "broken", None) is not None for one in ends)
                resources.nodes += 2 * max(len(ends) - 1 - broken, 0)
            if time.perf_counter() >= next_offer:
                offer_seconds = offer()
                next_offer = time.perf_counter() + max(_OFFER_SECONDS, offer_seconds / _OFFER_SHARE)
            yield
        while running:  # These wait again, in case the tree grows on.
            task, node = running.popitem()
            task.cancel()
            tree.graft({node.merging.path: node})
        offer()
