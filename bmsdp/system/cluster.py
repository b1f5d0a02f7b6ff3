"""The one way to connect to a Dask cluster. Dask is optional, so it is imported only when needed."""

from __future__ import annotations

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from bmsdp.errors import InputError
from bmsdp.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

# The wait for a scheduler to answer.
CONNECT_SECONDS = 10.0
# The wait for a worker when there is none: long enough for a nanny or a batch system to replace one.
PATIENCE_SECONDS = 60.0
# A scheduler that has just turned the client down is known to be there, and answers at once.
_VERSIONS_SECONDS = 2.0
# A client and a scheduler that differ in one of these may not understand each other.
_MUST_MATCH = ("distributed", "dask", "python")


def connect(address: str) -> Client:
    """A client of the scheduler at `address`. InputError says why there can be none."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"a scheduler needs Dask ({error}): install bmsdp[cluster]") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        if mismatch := _mismatch(address):
            raise InputError(
                f"the Dask scheduler at {address} has other versions than this command: {mismatch}. "
                "Install the same versions on both"
            ) from None
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def disconnect(client: Client) -> None:
    """Close it quietly. One that is trying to reconnect, or to fetch a lost result, would log a traceback."""
    for name in ("distributed.client", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client.close()


def check_version(version: str) -> None:
    """On a Dask worker: refuse a task that another release of bmsdp has sent."""
    if version != VERSION:
        raise InputError(f"a Dask worker has bmsdp {VERSION}, and this command is bmsdp {version}")


def _mismatch(address: str) -> str:
    """As in `distributed 2024.8.0 there and 2025.5.1 here`; empty if they match or nothing answers."""
    from distributed.versions import get_versions

    ours = get_versions()["packages"]
    try:
        # In a thread of its own, since a notebook's thread has an event loop already.
        with ThreadPoolExecutor(1) as thread:
            theirs = thread.submit(asyncio.run, _scheduler_versions(address)).result()["packages"]
    except Exception:
        return ""
    differing = [name for name in _MUST_MATCH if theirs.get(name) != ours[name]]
    return ", ".join(f"{name} {theirs.get(name)} there and {ours[name]} here" for name in differing)


async def _scheduler_versions(address: str) -> dict[str, Any]:
    """Every release of Dask answers this call, though the rest of its protocol changes."""
    from distributed import Security, rpc

    seconds = min(_VERSIONS_SECONDS, CONNECT_SECONDS)
    security = Security().get_connection_args("client")
    async with rpc(address, timeout=seconds, connection_args=security) as scheduler:
        return await asyncio.wait_for(scheduler.versions(), seconds)
