"""`bmsdp graphs`."""

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.problems.gset import catalogue

_FAMILIES = {"-rnd_graph": "random", "-toroidal_grid_2D": "torus", "-planar": "planar"}
_ROW = "{:<5}  {:>5}  {:>5}  {:<6}  {:>7}  {:>14}  {}"


@click.command("graphs")
def command() -> None:
    """List the Gset, and the families that can be generated."""
    from bmsdp.io.gset import store
    from bmsdp.problems import generators

    click.echo(_ROW.format("graph", "nodes", "edges", "family", "weights", "best known cut", "source"))
    for entry in catalogue.catalogue().values():
        recipe = entry.recipe.split()
        weights = "±1" if "-random" in recipe else "1"
        source = "fetched" if store.fetched_bytes(entry) else "rebuilt"
        family = _FAMILIES[recipe[0]]
        click.echo(
            _ROW.format(entry.name, entry.nodes, entry.edges, family, weights, entry.best_known_cut, source)
        )
    click.echo(f"\nAt any size: {', '.join(generators.FORMS)}")
    click.echo("A last field :gauss gives standard normal weights. In bench, SEED may be a range: 1..100")
    click.echo(f"Data folder: {plain(str(store.data_folder()))}")
