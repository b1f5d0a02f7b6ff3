"""Which kernels a solve needs, and when they are compiled.

A deadline cannot wait for the compiler, so a solve that has one compiles first. Any other compiles each
kernel as it is needed. In both cases other cores may compile ahead.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky import factor
from bmsdp.numerics.cholesky.ordering import choice as ordering
from bmsdp.numerics.kernels.ahead import Job, compiling_ahead
from bmsdp.pipeline.relaxation import OWN
from bmsdp.pipeline.request import OWN_SOLVER, UNBRANCHED_NODES, Request
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import warm_up
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.search import search


def _is_lazy(request: Request) -> bool:
    limits = request.budget, request.search, request.options.time_limit
    return request.solver == OWN_SOLVER and request.options.threads == 1 and all(x is None for x in limits)


def for_request(request: Request, graph: Graph, C: csr_array) -> None:
    """Compile, or load, what this solve needs before its clock starts. C is the relaxation's graph."""
    ordering.warm_up(C)
    if _is_lazy(request):
        _once(_first_call)
        return
    _once(search.warm_up)
    if request.solver == OWN_SOLVER or request.budget is not None:
        _once(_solver, OWN_SOLVER)
    if request.budget is not None and (request.goes_beyond_sdp or graph.problem.constraints):
        _once(_exact_methods, request.exact and not request.is_enumerated(graph))
        if not (request.is_enumerated(graph) or (request.exact and graph.nodes <= UNBRANCHED_NODES)):
            _once(_relaxations, graph.nodes, request.exact)


def on_other_cores(request: Request, nodes: int) -> AbstractContextManager[None]:
    """A context for a whole solve. If its kernels are not cached, other cores compile the later ones."""
    jobs: list[Job] = [search.warm_up_brief if _is_lazy(request) else search.warm_up, factor.warm_up]
    if request.goes_beyond_sdp and nodes > UNBRANCHED_NODES:
        jobs.append(partial(_relaxations, nodes, request.exact))
    return compiling_ahead(jobs)


def all_jobs() -> list[Job]:
    """Between them, these compile every kernel that a solve or a benchmark can need."""
    return [
        *(partial(_solver, name) for name in registry.BUILT_IN),
        search.warm_up,
        partial(_exact_methods, True),
        partial(_relaxations, 2**31, False),
        partial(_relaxations, 2**31, True),
    ]


@cache
def _once(job: Callable[..., object], *arguments: object) -> None:
    job(*arguments)


def _first_call() -> None:
    """The first call of anything is slow, and should not be timed."""
    OWN.load().solve(csr_array(1.0 - np.eye(2)), Options())


def _solver(name: str) -> None:
    warm_up(registry.BuiltIn(name).load(), Options())


def _exact_methods(eliminates: bool) -> None:
    from bmsdp.exact.elimination import methods
    from bmsdp.exact.presolve import blocks, reduction

    reduction.warm_up()
    blocks.warm_up()
    if eliminates:
        methods.warm_up()


def _relaxations(nodes: int, branches: bool) -> None:
    from bmsdp.exact.relaxations import choice

    ordering.warm_up()
    choice.warm_up(nodes, branches=branches)
