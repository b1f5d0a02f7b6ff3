"""Which kernels a solve needs, and when they are compiled.

A deadline cannot wait for the compiler, so a solve that has one compiles first. Any other compiles each
kernel as it is needed. In both cases other cores may compile ahead.
"""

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


def _beyond_sdp(request: Request, graph: Graph) -> list[Job]:
    """The jobs for tightening or for an exact solve."""
    jobs: list[Job] = [_presolve_and_enumeration]
    if request.is_enumerated(graph):
        return jobs
    if request.exact:
        jobs.append(_elimination)
        if graph.nodes <= UNBRANCHED_NODES:
            return jobs
    return [*jobs, _orderings, partial(_relaxations, graph.nodes, request.exact)]


def _before_the_clock(request: Request, graph: Graph) -> list[Job]:
    if _is_lazy(request):
        return [_first_call]
    jobs: list[Job] = [_search]
    if request.solver == OWN_SOLVER or request.budget is not None:
        jobs.insert(0, _own_solver)
    if graph.problem.constraints:
        jobs.append(_constrained_search)
    if (request.goes_beyond_sdp or graph.problem.constraints) and request.budget is not None:
        jobs += _beyond_sdp(request, graph)
    return jobs


def for_request(request: Request, graph: Graph, C: csr_array) -> None:
    """Compile, or load, what this solve needs before its clock starts. C is the relaxation's graph."""
    ordering.warm_up(C)
    for job in _before_the_clock(request, graph):
        job()


def on_other_cores(request: Request, nodes: int) -> AbstractContextManager[None]:
    """A context for a whole solve. If its kernels are not cached, other cores compile the later ones."""
    jobs: list[Job] = [search.warm_up_brief if _is_lazy(request) else _search, factor.warm_up]
    if request.goes_beyond_sdp and nodes > UNBRANCHED_NODES:
        jobs.append(partial(_relaxations, nodes, request.exact))
    return compiling_ahead(jobs)


def all_jobs() -> list[Job]:
    """Between them, these compile every kernel that a solve or a benchmark can need."""
    return [
        _own_solver,
        _orderings,
        _search,
        _constrained_search,
        *(partial(_solver, name) for name in registry.BUILT_IN),
        _presolve_and_enumeration,
        _elimination,
        partial(_relaxations, 2**31, False),
        partial(_relaxations, 2**31, True),
    ]


@cache
def _first_call() -> None:
    """The first call of anything is slow, and should not be timed."""
    OWN.load().solve(csr_array(1.0 - np.eye(2)), Options())


@cache
def _own_solver() -> None:
    warm_up(OWN.load(), Options())


def _solver(name: str) -> None:
    warm_up(registry.BuiltIn(name).load(), Options())


@cache
def _orderings() -> None:
    ordering.warm_up()


@cache
def _search() -> None:
    search.warm_up()


@cache
def _constrained_search() -> None:
    search.warm_up_constrained()


@cache
def _presolve_and_enumeration() -> None:
    from bmsdp.exact.presolve import blocks, reduction

    reduction.warm_up()
    blocks.warm_up()


@cache
def _elimination() -> None:
    from bmsdp.exact.elimination import methods

    methods.warm_up()


@cache
def _relaxations(nodes: int, branches: bool) -> None:
    from bmsdp.exact.presolve import blocks
    from bmsdp.exact.relaxations import choice

    blocks.warm_up()
    choice.warm_up(nodes, branches=branches)
