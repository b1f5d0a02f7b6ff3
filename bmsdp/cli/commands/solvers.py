"""`bmsdp solvers`: list the solvers and the heuristics that have a name."""

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.sdp.solvers import registry


@click.command("solvers")
def command() -> None:
    """List the solvers and the heuristics, and say which programs are installed.

    Your own need no registering: name a function as FILE.py:FUNCTION, and a program as FILE.toml:NAME.
    """
    from bmsdp.benchmark.baselines import HEURISTICS

    solvers = registry.SOLVERS.known()
    heuristics = HEURISTICS.known()
    width = max(len(plain(source.name)) for source in solvers + heuristics)
    for heading, sources in (("", solvers), ("\nHeuristics, for `bmsdp bench --heuristics`:\n", heuristics)):
        click.echo(heading, nl=False)
        for source in sources:
            click.echo(f"{plain(source.name):{width}}  {plain(source.summary())}")
