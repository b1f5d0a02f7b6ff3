"""Records get published, so a message loses whatever points at one computer or person."""

import getpass
import os
import platform
import re
from contextlib import suppress

# The characters of a message that a record keeps.
_LONGEST = 500
# The folders of an absolute path. Within quotes they may hold spaces.
_QUOTED_FOLDERS = re.compile(r"""(?<=['"])(?:[A-Za-z]:)?[/\\][^'"\n]*[/\\]""")
_FOLDERS = re.compile(r"""(?<![^\s'"=:,(\[<])(?:[A-Za-z]:\\|~?/)(?:[^\s'":,;]*[/\\])?(?=[\w.])""")


def redact(message: str) -> str:
    """One short line, with absolute paths cut to their last part and no user or host name."""
    home = os.path.expanduser("~")
    if len(home) > 1:
        message = message.replace(home + os.sep, os.sep)  # It may hold spaces, which end other paths.
    message = _FOLDERS.sub("", _QUOTED_FOLDERS.sub("", message[: 10 * _LONGEST]))
    for name, stand_in in _private_names():
        message = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", stand_in, message)
    message = " ".join(message.split())
    return message if len(message) <= _LONGEST else message[: _LONGEST - 1] + "…"


def _private_names() -> list[tuple[str, str]]:
    host = platform.node()
    names = [(host, "HOST"), (host.partition(".")[0], "HOST")]
    with suppress(KeyError, OSError):  # A container's user may have no name.
        names.append((getpass.getuser(), "USER"))
    return [(name, stand_in) for name, stand_in in names if name not in ("", "root")]
