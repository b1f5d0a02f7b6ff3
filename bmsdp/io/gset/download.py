"""Downloading the published Gset files into the data folder."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import requests
from urllib3.exceptions import HTTPError

from bmsdp.errors import InputError
from bmsdp.io.formats.reading import parse_graph
from bmsdp.io.formats.writers import gset_file
from bmsdp.io.gset.store import data_folder
from bmsdp.io.options import Reading
from bmsdp.problems.gset.catalogue import Entry
from bmsdp.system.files import write_atomically

MIRRORS = (
    "https://web.stanford.edu/~yyye/yyye/Gset",
    "https://raw.githubusercontent.com/NicolasBoumal/maxcut/cd9393800f7f729fbff409555f575f70e8e27ef9/Gset",
)
# The seconds before each retry at one mirror.
PAUSES = (0.5, 2.0)
# The seconds without a byte after which a transfer counts as broken.
SILENCE_LIMIT = 15.0
# The seconds for one whole file, so that a trickle ends too.
TIME_LIMIT = 300.0
# The longest Gset file has half a megabyte.
_MAX_BYTES = 8 << 20

OnProgress = Callable[[int], object]


class DownloadError(Exception):
    """The graph did not come. The message says what each mirror did."""


class _Broken(DownloadError):
    """Another attempt may succeed."""


class _Unreachable(_Broken):
    """No connection was made, or nothing came over it."""


class Downloader:
    """Tries `mirrors` in order, and stops asking one that could not be reached."""

    def __init__(self, mirrors: Sequence[str]) -> None:
        for mirror in mirrors:
            if not re.match(r"(?i)https?://[^/\s]", mirror):
                raise InputError(f"the mirror {mirror!r} is not the http:// or https:// address of a folder")
        self._mirrors = mirrors
        self._unreachable: dict[str, DownloadError] = {}

    def fetch(self, entry: Entry, on_progress: OnProgress) -> str:
        """Store the published bytes of `entry`, and return the address that had the graph."""
        try:
            data_folder().mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the data folder {data_folder()}: {error.strerror}; set BMSDP_DATA to another"
            ) from None
        causes = []
        for mirror in self._mirrors:
            url = f"{mirror.rstrip('/')}/{entry.name}"
            try:
                if mirror in self._unreachable:
                    raise self._unreachable[mirror]
                write_atomically(data_folder() / entry.name, _with_retries(entry, url, on_progress))
                return url
            except DownloadError as failure:
                causes.append(f"\n  {url}: {failure}")
                if isinstance(failure, _Unreachable):
                    self._unreachable[mirror] = failure
        raise DownloadError(f"could not fetch {entry.name}:{''.join(causes)}")


def _with_retries(entry: Entry, url: str, on_progress: OnProgress) -> bytes:
    for pause in PAUSES:
        with suppress(_Broken):
            return _published_bytes(entry, _get(url, on_progress))
        time.sleep(pause)
    return _published_bytes(entry, _get(url, on_progress))


def _get(url: str, on_progress: OnProgress) -> bytes:
    deadline = time.monotonic() + TIME_LIMIT
    body = bytearray()
    try:
        with requests.get(url, stream=True, timeout=SILENCE_LIMIT) as response:
            if (status := response.status_code) != 200:
                may_pass = status >= 500 or status in (408, 429)
                raise (_Broken if may_pass else DownloadError)(f"HTTP status {status}")
            # `read1` returns what has arrived, so a server that drips bytes cannot outlast the deadline.
            while chunk := response.raw.read1(1 << 16, decode_content=True):
                body += chunk
                on_progress(response.raw.tell())
                if len(body) > _MAX_BYTES:
                    raise DownloadError("the answer is far longer than any Gset file")
                if time.monotonic() > deadline:
                    raise DownloadError(f"not complete after {TIME_LIMIT:g} s")
    except requests.Timeout:
        raise _Unreachable(f"no answer in {SILENCE_LIMIT:g} s") from None
    except requests.ConnectionError as error:
        raise _Unreachable(f"could not connect ({type(error).__name__})") from None
    except HTTPError:
        raise _Broken(f"the transfer broke off after {len(body):,} bytes") from None
    except (requests.RequestException, ValueError) as error:
        raise DownloadError(str(error)) from None
    return bytes(body)


def _published_bytes(entry: Entry, body: bytes) -> bytes:
    """Mirrors differ in line ends, so the graph is compared, not the bytes."""
    if body.lstrip().startswith(b"<"):
        raise DownloadError("the answer is a web page, not a graph")
    try:
        graph = parse_graph(body, "the answer", Reading("gset"))
    except InputError as error:
        raise _Broken(str(error).partition(";")[0]) from None
    if graph.sha256 != entry.sha256:
        raise DownloadError(f"the answer is a graph, but not the published {entry.name}")
    return b"".join(gset_file(graph))
