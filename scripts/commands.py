"""Running a command of bmsdp in a process of its own, as a user does."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]


def run_bmsdp(*arguments: object, checkout: Path = CHECKOUT) -> dict[str, Any]:
    """What the command prints with --json. It runs in the checkout, so paths must be absolute."""
    command = [sys.executable, "-E", "-m", "bmsdp", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE)
    if not done.stdout:  # The command has said why on standard error.
        sys.exit(done.returncode or 1)
    return dict(json.loads(done.stdout))
