"""The wording of notes and refusals."""

from collections.abc import Iterator
from contextlib import contextmanager

from bmsdp.errors import InputError


def counted(count: object, noun: str) -> str:
    """`count` and `noun`, in the plural where that is due."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def named(name: str) -> Iterator[None]:
    """Start each refusal with the input's name, which the readers then need not know."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{name}: ", f"{name}, line ")):
            raise
        raise InputError(f"{name}{',' if str(error).startswith('line ') else ':'} {error}") from None


@contextmanager
def reading_as(what: str) -> Iterator[None]:
    """Make any error an `InputError`, since libraries raise all kinds on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)[:200]
        if "pickle" in cause:
            cause = "it holds pickled objects; save plain numbers"
        raise InputError(f"cannot read this as {what}: {cause}") from None
