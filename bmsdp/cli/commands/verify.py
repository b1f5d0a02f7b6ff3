"""`bmsdp verify`: prove a certificate's claim again, with no solver."""

import json
from pathlib import Path

import click

from bmsdp.cli import console, options


@click.command("verify")
@click.argument("spec", metavar="INPUT")
@click.argument("path", metavar="CERTIFICATE", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the verdict as JSON.")
@options.memory_limit
@options.threads
@options.reading
def command(
    spec: str, path: Path, as_json: bool, memory_limit: float | None, threads: int, reading: options.Reading
) -> None:
    """Check a certificate that `solve` wrote.

    The bound is proved again from the input and the file's witnesses alone. The exit status is 0 only if it
    is.
    """
    from bmsdp.api.verifying import check_file
    from bmsdp.cli import findings

    graph = options.load_graph(spec, reading)
    console.announce_compiling()
    with console.status(lambda: "verifying"):
        verdict, found = check_file(graph, path, memory_limit, threads)
    lines = [*findings.input_lines(graph), ("Certificate", verdict.message)]
    lines += findings.verified_lines(graph, found) if found else []
    click.echo(json.dumps(vars(verdict), allow_nan=False) if as_json else findings.render(lines))
    if not verdict.verified:
        raise SystemExit(1)
