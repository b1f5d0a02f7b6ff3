"""A text file as numbered lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.options import Reading
from bmsdp.io.text.fields import PADDING, is_remark, is_wordy
from bmsdp.problems.limits import MAX_LINE

COMMENTS = ("#", "%", "//", "```")
# More rows of words than this are data with text labels, and not titles.
MAX_TITLE_LINES = 8
BLANK = PADDING + '"'
# The text that is split into lines at once.
_BLOCK_CHARACTERS = 1 << 18
# The first block is small, as every test for a format looks at it. So much of the end is looked at too.
_END_CHARACTERS = 1 << 12
# Enough rows to tell a file's shape.
_HEAD_ROWS = 100
# The comments of every format: anywhere in a line, or at its start.
_COMMENT_MARKS = {"#": "#+", "%": "%+", "/": "//+", "\\": r"\\+", "c": r"^c\b", "C": r"^C\b", "*": r"^\*+"}
# So much of a comment is looked at for numbers.
_REMARK_CHARACTERS = 300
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

    def check_not_empty(self) -> None:
        if not self.head:
            but = ", but for comments or a header; it may be cut off" if self.preamble else ""
            raise InputError(f"{self.name}: the file is empty{but}")

    def _line_blocks(self) -> Iterator[tuple[int, list[str]]]:
        start = 0
        first = 1
        while start < len(self.text):
            end = self.text.find("\n", start + (_BLOCK_CHARACTERS if start else _END_CHARACTERS))
            end = len(self.text) if end < 0 else end
            block = self.text[start:end].removesuffix("\n")
            long_line = ""
            if len(block) > 2 * _BLOCK_CHARACTERS:  # No spreadsheet wrote it, and searching it is slow.
                cut = block.rfind("\n") + 1
                long_line = block[cut:]
                block = block[:cut]
            if any(mark[0] in block for mark in COMMENTS):
                block = _TRAILING_COMMENT.sub(r"\1", block)
            if '"' in block:
                block = _QUOTED_NUMBERS.sub(r"\1", block)
            lines = block.split("\n")
            lines[-1] += long_line
            yield first, lines
            start = end + 1
            first += len(lines)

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
        rows = []
        length = 0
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

    @cached_property
    def trailers(self) -> list[Row]:
        """The rows of words, or of a lone number, below the last row of several numbers."""
        start = self.text.rfind("\n", 0, max(len(self.text) - _END_CHARACTERS, 0)) + 1
        above = self.text.count("\n", 0, start)
        rows = Document(self.name, self.text[start:]).rows()
        last = [Row(above + line, text[:MAX_LINE]) for line, text in rows][: -MAX_TITLE_LINES - 2 : -1]
        trailers = list(takewhile(lambda row: is_remark(row.text), last))
        return trailers[::-1] if len(trailers) < len(last) else []

    def before(self, line: int) -> "Document":
        """The lines above `line`."""
        return replace(self, text=self.text.rsplit("\n", self.text.count("\n") - line + 2)[0] + "\n")

    def remarks(self) -> Iterator[str]:
        """The comments, and the rows of words above and below the numbers."""
        marks = "|".join(pattern for mark, pattern in _COMMENT_MARKS.items() if mark in self.text)
        for comment in re.finditer(f"(?:{marks})(.*)", self.text, re.MULTILINE) if marks else ():
            yield comment[1][:_REMARK_CHARACTERS].strip(BLANK)
        numbers = [row for row in self.head if not is_wordy(row.text)]
        if 2 * len(numbers) >= len(self.head) or self.titles:  # Otherwise the data themselves are words.
            for row in sorted({*self.head[: 2 * MAX_TITLE_LINES], *self.trailers}):
                start = row.text[:_REMARK_CHARACTERS]
                if re.match(r"(?![cC]\b)[A-Za-z][^#%{}<>]*$", start) and is_wordy(row.text):
                    yield start.strip(BLANK)


def title_notes(titles: list[Row]) -> tuple[str, ...]:
    """A note for each row that was passed over."""
    return tuple(f"took line {row.line}, {quoted(row.text.strip(PADDING))}, as a title" for row in titles)
