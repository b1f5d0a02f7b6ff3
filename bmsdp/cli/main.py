"""The `bmsdp` command: finds the subcommand, and turns failures into a message and an exit status."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.errors import InputError
from bmsdp.version import VERSION

COMMANDS = (
    "solve",
    "verify",
    "score",
    "bench",
    "table",
    "report",
    "landscape",
    "graphs",
    "solvers",
    "fetch",
    "export",
    "compile",
)

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _LazyGroup(click.Group):
    """Command NAME is `command` in the module `bmsdp.cli.commands.NAME`, imported when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"bmsdp.cli.commands.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack λ, or a graph's name.
        try:
            return super().invoke(ctx)
        except InputError as error:
            _fail(str(error), 2)
        except KeyboardInterrupt:
            _stop("\nInterrupted.", _INTERRUPTED)
        except MemoryError as error:
            _fail(f"out of memory. {error}".strip(), 1)
        except BrokenPipeError:
            _flush_or_discard_output()
            sys.exit(_PIPE_CLOSED)
        except OSError as error:
            _flush_or_discard_output()
            place = f"{error.filename}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}", 2)
        except click.ClickException as error:
            error.message = plain(error.message)  # type: ignore[misc]
            raise


def _fail(cause: str, status: int) -> NoReturn:
    """The cause may quote a label or a file's name, whose control characters must not reach the terminal."""
    _stop(f"Error: {plain(cause)}", status)


def _stop(message: str, status: int) -> NoReturn:
    with suppress(OSError):  # After SIGHUP there is no terminal.
        click.echo(message, err=True)
    sys.exit(status)


def _flush_or_discard_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "bmsdp", _LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(VERSION, prog_name="bmsdp")
def main() -> None:
    """Proved bounds for Max-Cut from its semidefinite relaxation, and a benchmark of the solvers.

    GRAPH is a Gset name (G14), a range (G1..G81), a file (- for standard input), or a generated graph:
    torus:ROWSxCOLS, torus:AxBxC, random:N:EDGES, regular:N:DEGREE, planar:N or sk:N. Each may be followed by
    :SEED or a range of seeds (:1..20), and by :gauss for standard normal weights.
    """
    # Collecting what numba and SciPy make as they load would take a quarter of a short command's time.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
