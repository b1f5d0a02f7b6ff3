"""A solve whose certificate goes through a file and `verify`."""

import bmsdp
from bmsdp.certificate.file import tree_file, verify
from bmsdp.pipeline.solve import Request, Solve
from bmsdp.solvers.protocol import Options


def proved(source, folder, options=None, **request):
    graph, path = bmsdp.load(source), folder / "proof.json"
    solve = Solve(graph, Request(options=options or Options(), **request))
    solve.run()
    outcome = solve.outcome()
    path.write_bytes(b"".join(tree_file(graph, outcome.parts, outcome.upper_bound, outcome.sides)))
    found = verify(graph, path)
    assert (found.cut, found.upper_bound) == (outcome.cut, outcome.upper_bound)
    assert (found.optimal and graph.problem.exact) == outcome.optimal
    return outcome
