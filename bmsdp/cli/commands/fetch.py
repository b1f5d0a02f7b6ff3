"""`bmsdp fetch`."""

import click

from bmsdp.cli import console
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
    from bmsdp.io.gset import download, store

    entries = dict.fromkeys(catalogue.entry_named(name) for name in catalogue.expand_ranges(specs))
    downloader = download.Downloader(mirrors or download.MIRRORS)

    def fetch(entry: catalogue.Entry) -> str:
        sizes = [0]
        with console.status(lambda: f"{entry.name}  {sizes[-1] // 1000} kB"):
            return downloader.fetch(entry, sizes.append)

    failures = 0
    for entry in entries:
        try:
            origin = "already there" if store.fetched_bytes(entry) else f"from {fetch(entry)}"
            console.note(f"{store.data_folder() / entry.name} ({origin})", err=False)
        except download.DownloadError as error:
            for line in f"Error: {error}".split("\n"):
                console.note(line)
            failures += 1
    if failures:
        console.note(
            f"{failures} of {len(entries)} not fetched. Try --mirror URL, or go on without: "
            "every command rebuilds a Gset graph that is not there."
        )
        raise SystemExit(1)
