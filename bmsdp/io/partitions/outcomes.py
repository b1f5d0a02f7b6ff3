"""Measurement outcomes as rows of values: bit strings, perhaps in registers, and whole numbers."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.partitions.variables import Variables, shown

_BITS = re.compile(r"[01]+|[+-]+")
_PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)
# Qiskit prints a space between registers.
_OUTCOME = re.compile(rf"[01]+(?: [01]+)+|{_BITS.pattern}|{_PREFIXED.pattern}", re.IGNORECASE)
_DECIMAL = re.compile(r"0|[1-9][0-9]{0,999}")


def is_bits(item: object) -> bool:
    return isinstance(item, str) and _BITS.fullmatch(item) is not None


def is_prefixed(item: object) -> bool:
    """Whether this is a number such as 0x1f or 0b101."""
    return isinstance(item, str) and _PREFIXED.fullmatch(item) is not None


def is_outcome(item: object) -> bool:
    return isinstance(item, str) and _OUTCOME.fullmatch(item) is not None


def _characters(strings: Sequence[Any], alphabet: bytes) -> np.ndarray | None:
    """A row of codes for each, if all are strings of one length in this alphabet."""
    try:
        data = "".join(strings).encode()
    except (TypeError, UnicodeError):
        return None
    if not data or data.translate(None, alphabet) or len(set(map(len, strings))) > 1:
        return None
    return np.frombuffer(data, np.uint8).reshape(len(strings), -1)


def from_bit_strings(strings: Sequence[Any], variables: Variables) -> np.ndarray | None:
    """The values of the characters, from left to right. None unless all are bit strings of one length."""
    if not is_outcome(strings[0]):
        return None
    if (codes := _characters(strings, b"+-")) is not None:
        return np.where(codes == ord("+"), np.int8(1), np.int8(-1))
    if (codes := _characters(strings, b"01 ")) is None:
        return None
    bits = (codes == ord("1")).view(np.int8)
    is_space = codes[0] == ord(" ")
    if ((codes == ord(" ")) != is_space).any():
        return None
    if not is_space.any():
        return bits
    if np.count_nonzero(~is_space) == variables.count:
        return bits[:, ~is_space]
    registers = [bits[:, slice(*match.span())] for match in re.finditer("[01]+", strings[0])]
    used = [register for register in registers if register.any()] or registers[:1]
    if sum(register.shape[1] for register in used) != variables.count:
        sizes = " and ".join(str(register.shape[1]) for register in registers)
        raise InputError(f"wrong length: the registers have {sizes} bits, but {variables.size}")
    variables.notes.append("ignored the registers that are 0 in every outcome")
    return np.hstack(used)


def whole_numbers(items: Sequence[Any]) -> list[int] | None:
    """The values, if all are whole numbers of zero or more, written in one way."""
    if all(isinstance(item, int | np.integer) and item >= 0 for item in items):
        return list(map(int, items))
    if all(map(is_prefixed, items)):
        return [int(item, 0) for item in items]
    if all(isinstance(item, str) and _DECIMAL.fullmatch(item) for item in items):
        return list(map(int, items))
    return None


def from_whole_numbers(outcomes: list[int], variables: Variables) -> np.ndarray:
    """The binary digits of each number, with the highest first."""
    if (largest := max(outcomes)).bit_length() > variables.count:
        raise InputError(
            f"wrong length: the outcome {shown(hex(largest))} has {largest.bit_length():,} bits, but "
            f"{variables.size}"
        )
    width = (variables.count + 7) // 8
    data = np.frombuffer(b"".join([outcome.to_bytes(width) for outcome in outcomes]), np.uint8)
    return np.unpackbits(data.reshape(-1, width), axis=1)[:, -variables.count :]
