"""The error for everything that a user can put right."""


class InputError(ValueError):
    """Bad usage or input. The message names the cause; a command prints it and exits with status 2."""
