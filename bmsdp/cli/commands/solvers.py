"""`bmsdp solvers`: list the solvers and the heuristics that have a name."""

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.sdp.solvers import registry


@click.command("solvers")
def command() -> None:
    """List the solvers and the heuristics, with those that installed packages register.

    A function of your own needs no registering: name it as FILE.py:FUNCTION.
    """
    from bmsdp.benchmark.baselines import HEURISTICS

    solvers = registry.known()
    heuristics = HEURISTICS.known()
    width = max(len(plain(source.name)) for source in solvers + heuristics)
    for heading, sources in (("", solvers), ("\nHeuristics, for `bmsdp bench --heuristics`:\n", heuristics)):
        click.echo(heading, nl=False)
        for source in sources:
            click.echo(f"{plain(source.name):{width}}  {plain(source.summary())}")
