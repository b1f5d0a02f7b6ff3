"""A text file as numbered lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.limits import MAX_LINE
from bmsdp.io.options import Reading
from bmsdp.io.text.fields import PADDING, is_wordy

COMMENTS = ("#", "%", "//", "```")
MAX_TITLE_LINES = 8
BLANK = PADDING + '"'
_BLOCK_CHARACTERS = 1 << 18
_HEAD_ROWS = 100
_TRAILING_COMMENT = re.compile(r"^([-+0-9.,;e \t]*[0-9])[ \t]+(?:[#%]|//).*", re.MULTILINE)
# A spreadsheet that took each line as one cell may have quoted it.
_QUOTED_NUMBERS = re.compile(r'^"([-+0-9.,;eE \t]*)"$', re.MULTILINE)


class Row(NamedTuple):
    """A line that is neither blank nor a comment."""

    line: int
    text: str


def quoted(text: str) -> str:
    """`text` as a message shows it."""
    text = text[:MAX_LINE].strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Document:
    """Decoded text, handed out in blocks so that a large file is never one list of lines."""

    name: str
    text: str
    reading: Reading = field(default_factory=Reading)

    def place(self, line: int | np.integer) -> str:
        return f"{self.name}, line {line}"

    def error(self, line: int | np.integer, problem: str) -> InputError:
        return InputError(f"{self.place(line)}: {problem}")

    def check_line(self, line: int | np.integer, text: str, limit: int = MAX_LINE) -> None:
        """Refuse a line that is too long for its format, before it is taken apart."""
        if len(text) > limit:
            raise self.error(
                line, f"the line is longer than the limit of {limit:,} characters; put each edge on a line"
            )

    def _line_blocks(self) -> Iterator[tuple[int, list[str]]]:
        start, first = 0, 1
        while start < len(self.text):
            end = self.text.find("\n", start + _BLOCK_CHARACTERS)
            end = len(self.text) if end < 0 else end
            block = self.text[start:end].removesuffix("\n")
            long_line = ""
            if len(block) > 2 * _BLOCK_CHARACTERS:  # No spreadsheet wrote it, and searching it is slow.
                cut = block.rfind("\n") + 1
                block, long_line = block[:cut], block[cut:]
            if any(mark[0] in block for mark in COMMENTS):
                block = _TRAILING_COMMENT.sub(r"\1", block)
            if '"' in block:
                block = _QUOTED_NUMBERS.sub(r"\1", block)
            lines = block.split("\n")
            lines[-1] += long_line
            yield first, lines
            start, first = end + 1, first + len(lines)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line and its number, blank lines and comments too."""
        for first, lines in self._line_blocks():
            yield from enumerate(lines, first)

    def blocks(
        self, after: int, comments: tuple[str, ...] = COMMENTS
    ) -> Iterator[tuple[np.ndarray, list[str]]]:
        """The line numbers and the texts of the rows below line `after`."""
        for first, lines in self._line_blocks():
            skipped = max(after + 1 - first, 0)
            if not skipped and min(lines) >= "0" and max(lines) < ":":  # Each line starts with a digit.
                yield np.arange(first, first + len(lines)), lines
                continue
            kept = [
                k
                for k, line in enumerate(lines[skipped:], skipped)
                if (content := line.lstrip(BLANK)) and not content.startswith(comments)
            ]
            if kept:
                yield np.array(kept) + first, lines if len(kept) == len(lines) else [lines[k] for k in kept]

    def rows(self, after: int = 0, comments: tuple[str, ...] = COMMENTS) -> Iterator[Row]:
        """The rows below line `after`, one by one."""
        for numbers, lines in self.blocks(after, comments):
            yield from map(Row, numbers.tolist(), lines)

    def sample(self, after: int, comments: tuple[str, ...] = COMMENTS) -> list[Row]:
        """Enough of the rows below line `after` to tell their shape. Of a long row, only the start."""
        rows, length = [], 0
        for line, text in islice(self.rows(after, comments), _HEAD_ROWS):
            rows.append(Row(line, text[: MAX_LINE + 1]))
            length += len(rows[-1].text)
            if length > MAX_LINE and len(rows) > 1:
                break
        return rows

    @cached_property
    def head(self) -> list[Row]:
        """The first rows."""
        return self.sample(0)

    @cached_property
    def titles(self) -> list[Row]:
        """The rows of words above the first row of numbers."""
        titles = list(takewhile(lambda row: is_wordy(row.text), self.head))
        return titles if len(titles) <= MAX_TITLE_LINES and len(titles) < len(self.head) else []

    @cached_property
    def preamble(self) -> list[tuple[int, str]]:
        """The comments, and their line numbers, down to the first row below the titles."""
        last = self.head[len(self.titles)].line if self.head else float("inf")
        lines = takewhile(lambda numbered: numbered[0] < last, self.lines())
        return [
            (line, text[:MAX_LINE].strip(BLANK))
            for line, text in lines
            if text.lstrip(BLANK).startswith(COMMENTS)
        ]


def title_notes(titles: list[Row]) -> tuple[str, ...]:
    """A note for each row that was passed over."""
    return tuple(f"took line {row.line}, {quoted(row.text.strip(PADDING))}, as a title" for row in titles)
