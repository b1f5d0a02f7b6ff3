"""`bmsdp landscape`: the rank experiment."""

import re

import click

from bmsdp.benchmark.report.plots import plot_format
from bmsdp.cli import console, options
from bmsdp.system.destinations import check_destinations, is_standard_output
from bmsdp.system.files import write_atomically

_HIGHEST_RANK = 10_000


def _ranks(ctx: click.Context, param: click.Parameter, text: str) -> range:
    match = re.fullmatch(r"([0-9]{1,18})(?:\.\.([0-9]{1,18}))?", text.strip())
    if match is None:
        raise click.BadParameter(f"{text!r} is not a range such as 2..20, nor one rank.")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise click.BadParameter(f"{text} is empty: put the lower rank first.")
    if first < 2:
        raise click.BadParameter("start at 2. At rank 1 every row is 1 or -1: there is no tangent space.")
    if last > _HIGHEST_RANK:
        raise click.BadParameter(f"the highest rank is {_HIGHEST_RANK}.")
    return range(first, last + 1)


@click.command("landscape")
@click.argument("spec", metavar="GRAPH")
@click.option("--ranks", required=True, callback=_ranks, metavar="A..B", help="The ranks to try, from 2 up.")
@click.option("--starts", type=options.COUNT, default=20, metavar="N", help="Random starts at each rank.")
@options.seed
@click.option("--plot", metavar="FILE", help="Draw the result in a .svg, .png or .pdf file.")
@options.reading
def command(
    spec: str, ranks: range, starts: int, seed: int, plot: str | None, reading: options.Reading
) -> None:
    """See which ranks have spurious local optima.

    Runs the trust-region method from random starts at each rank, and prints the share that end at a certified
    global optimum and how far short the others fall.
    """
    if plot is not None:
        check_destinations({"--plot": plot}, {"the graph": spec})
        plot_format(plot)
    graph = options.load_graph(spec, reading)
    console.announce_compiling()

    from bmsdp.benchmark.landscape import explore

    with console.status(lambda: "descending from random starts"):
        landscape = explore(graph, ranks, starts, seed, console.note)
    click.echo(landscape.as_text(), err=plot is not None and is_standard_output(plot))
    if plot is not None:
        write_atomically(plot, landscape.as_figure(plot_format(plot)))
