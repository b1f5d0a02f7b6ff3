"""The error for everything that a user can put right, and what Ctrl-C raises."""

from typing import Any


class InputError(ValueError):
    """Bad usage or input. The message names the cause; a command prints it and exits with status 2."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` is the best so far, or None if the solver had no point yet."""

    def __init__(self, result: Any = None) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the best so far is in this exception's `result`: {self.result!r}"
