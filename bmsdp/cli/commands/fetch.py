"""`bmsdp fetch`."""

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.problems.gset import catalogue


@click.command("fetch")
@click.argument("specs", metavar="GRAPH...", nargs=-1, required=True)
@click.option(
    "--mirror",
    "mirrors",
    metavar="URL",
    multiple=True,
    help="A folder that holds the files, in place of the two public ones. Repeat it to try several.",
)
def command(specs: tuple[str, ...], mirrors: tuple[str, ...]) -> None:
    """Download Gset files, and check their content.

    They go to BMSDP_DATA, or else to your cache folder. No command needs this: a Gset graph that was not
    fetched is rebuilt from its recipe.
    """
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    from bmsdp.io.gset import download, store

    entries = dict.fromkeys(catalogue.entry_named(name) for name in catalogue.expand_ranges(specs))
    downloader = download.Downloader(mirrors or download.MIRRORS)
    console = Console(stderr=True)

    def fetch(entry: catalogue.Entry, count: int) -> str:
        columns = "{task.description}", BarColumn(), DownloadColumn()
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(f"{entry.name} ({count} of {len(entries)})", total=None)
            return downloader.fetch(entry, lambda done, total: bar.update(task, completed=done, total=total))

    failures = 0
    for count, entry in enumerate(entries, 1):
        try:
            origin = "already there" if store.fetched_bytes(entry) else f"from {fetch(entry, count)}"
            click.echo(plain(f"{store.data_folder() / entry.name} ({origin})"))
        except download.DownloadError as error:
            click.echo("\n".join(map(plain, f"Error: {error}".split("\n"))), err=True)
            failures += 1
    if failures:
        click.echo(
            f"{failures} of {len(entries)} not fetched. Try --mirror URL, or go on without: "
            "every command rebuilds a Gset graph that is not there.",
            err=True,
        )
        raise SystemExit(1)
