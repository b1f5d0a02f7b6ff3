"""`bmsdp compile`: compile every kernel ahead of its use."""

import time
from functools import partial

import click

from bmsdp.cli import console
from bmsdp.errors import InputError


@click.command("compile")
def command() -> None:
    """Compile every kernel now, so that no later run has to. That takes about a minute.

    This is for a container image or a cluster. The kernels suit this model of processor, and each other model
    compiles its own. Set NUMBA_CACHE_DIR, here and in later runs, to choose the folder.
    """
    from bmsdp.numerics.kernels.ahead import compiling_ahead
    from bmsdp.numerics.kernels.cache import cache_folder
    from bmsdp.pipeline import warm_up
    from bmsdp.sdp.smooth import solving as smooth

    if (folder := cache_folder()) is None:
        raise InputError(
            "there is nowhere to keep compiled kernels: set NUMBA_CACHE_DIR to a writable folder"
        )
    console.announce_compiling()
    started = time.perf_counter()
    jobs = warm_up.all_jobs()
    jobs += [partial(smooth.warm_up, block) for block in (None, 1, 2)]
    with compiling_ahead(jobs):
        for job in jobs:
            job()
    console.note(
        f"All kernels are ready after {time.perf_counter() - started:.1f} s, under {folder}", err=False
    )
