"""A text file as numbered lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from bmsdp.errors import InputError
from bmsdp.io.options import Reading
from bmsdp.io.text.fields import ERROR_CELL, PADDING, is_remark, is_wordy
from bmsdp.problems.limits import MAX_LINE, MAX_PREAMBLE

COMMENTS = ("#", "%", "//", "```")
# More rows of words than this are data with text labels, and not titles.
MAX_TITLE_LINES = 8
BLANK = PADDING + '"'
# The text that is split into lines at once.
BLOCK_CHARACTERS = 1 << 18
# The first block is small, as every test for a format looks at it. So much of the end is looked at too.
_END_CHARACTERS = 1 << 11
# Enough rows to tell a file's shape.
_HEAD_ROWS = 100
# The comments of every format: anywhere in a line, or at its start.
_COMMENT_MARKS = {"#": "#", "%": "%", "/": "//", "\\": r"\\", "c": r"\nc\b", "C": r"\nC\b", "*": r"\n\*"}
# So much of a comment is looked at for numbers.
_REMARK_CHARACTERS = 300
_TRAILING_COMMENT = re.compile(rf"(\n[-+0-9.,;e \t]*[0-9])[ \t]+(?!{ERROR_CELL})(?:[#%]|//).*")
# A spreadsheet that took each line as one cell may have quoted it.
_QUOTED_NUMBERS = re.compile(r'\n"([-+0-9.,;eE \t]*+)"(?=\n)')
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"')


class Row(NamedTuple):
    """A line that is neither blank nor a comment."""

    line: int
    text: str


def quoted(text: str) -> str:
    """`text` as a message shows it."""
    text = text[:MAX_LINE].strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def error_at(line: int, problem: str) -> InputError:
    return InputError(f"line {line}: {problem}")


def check_line(line: int, text: str, limit: int = MAX_LINE) -> None:
    """Refuse a line that is too long for its format, before it is taken apart."""
    if len(text) > limit:
        raise error_at(
            line, f"the line is longer than the limit of {limit:,} characters; put each edge on a line"
        )


def _cleaned(block: str, comments: tuple[str, ...]) -> str:
    """The same lines, without comments and padding. A search is skipped where it can find nothing."""
    block = f"\n{block}\n"
    if '"' in block:
        block = _QUOTED_NUMBERS.sub(r"\n\1", block)
    if any(mark[0] in block for mark in (*comments, '"')):
        marks = "|".join(map(re.escape, comments))
        block = re.sub(rf"\n[{BLANK}]*+(?:(?!{ERROR_CELL})(?:{marks}).*|(?=\n))", "\n", block)
    if any(mark[0] in block for mark in COMMENTS):
        block = _TRAILING_COMMENT.sub(r"\1", block)
    if any(pad in block and f"{pad}\n" in block for pad in PADDING):
        block = "\n".join([line.rstrip(PADDING) for line in block.split("\n")])
    return block[1:-1]


@dataclass(frozen=True)
class Document:
    """Decoded text, handed out in blocks so that a large file is never one list of lines."""

    name: str
    text: str
    reading: Reading = field(default_factory=Reading)
    _samples: dict[object, list[Row]] = field(default_factory=dict, init=False, repr=False)

    def line_at(self, place: int) -> int:
        return self.text.count("\n", 0, place) + 1

    def check_not_empty(self) -> None:
        if not self.head:
            but = ", but for comments or a header; it may be cut off" if self.text.strip() else ""
            raise InputError(f"the file is empty{but}")
        if self.head[len(self.titles)].line > MAX_PREAMBLE:
            raise InputError(f"more than the limit of {MAX_PREAMBLE:,} lines stand above the data")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line and its number, blank lines and comments too."""
        return enumerate((line[1] for line in re.finditer(r"(.*)\n?", self.text)), 1)

    def blocks(self, after: int, comments: tuple[str, ...] = COMMENTS) -> Iterator[str]:
        """The text below line `after`, in pieces. A line that is no row is empty."""
        skipped = re.match(rf"(?:.*\n){{{after}}}", self.text)
        start = skipped.end() if skipped else len(self.text)
        size = _END_CHARACTERS
        while start < len(self.text):
            end = self.text.find("\n", start + size) + 1 or len(self.text)
            yield _cleaned(self.text[start:end].removesuffix("\n"), comments)
            start, size = end, min(4 * size, BLOCK_CHARACTERS)

    def rows(self, after: int = 0, comments: tuple[str, ...] = COMMENTS) -> Iterator[Row]:
        """The rows below line `after`, one by one."""
        for block in self.blocks(after, comments):
            if block.strip("\n"):
                yield from (Row(line, text) for line, text in enumerate(block.split("\n"), after + 1) if text)
            after += block.count("\n") + 1

    def sample(self, after: int, comments: tuple[str, ...] = COMMENTS) -> list[Row]:
        """Enough of the rows below line `after` to tell their shape. Of a long row, only the start."""
        rows = self._samples.setdefault((after, comments), [])
        length = 0
        for line, text in () if rows else self.rows(after, comments):
            rows.append(Row(line, text[: MAX_LINE + 1]))
            length += len(rows[-1].text)
            if len(rows) == _HEAD_ROWS or (length > MAX_LINE and len(rows) > 1):
                break
        return rows

    @property
    def head(self) -> list[Row]:
        """The first rows."""
        return self.sample(0)

    @cached_property
    def titles(self) -> list[Row]:
        """The rows of words above the first row of numbers."""
        titles = list(takewhile(lambda row: is_wordy(row.text), self.head[: MAX_TITLE_LINES + 1]))
        return titles if len(titles) <= MAX_TITLE_LINES and len(titles) < len(self.head) else []

    @cached_property
    def preamble(self) -> list[tuple[int, str]]:
        """The comments, and their line numbers, down to the first row below the titles."""
        last = self.head[len(self.titles)].line if self.head else float("inf")
        lines = takewhile(lambda numbered: numbered[0] < last, self.lines())
        stripped = ((line, text[:MAX_LINE].strip(BLANK)) for line, text in lines)
        return [(line, text) for line, text in stripped if text.startswith(COMMENTS)]

    @cached_property
    def trailers(self) -> list[Row]:
        """The rows of words, or of a lone number, below the last row of several numbers."""
        start = self.text.rfind("\n", 0, max(len(self.text) - _END_CHARACTERS, 0)) + 1
        last = list(Document(self.name, self.text[start:]).rows())[: -MAX_TITLE_LINES - 2 : -1]
        trailers = list(takewhile(lambda row: is_remark(row.text[:MAX_LINE]), last))
        if len(trailers) == len(last):
            return []
        return [Row(self.line_at(start) - 1 + line, text[:MAX_LINE]) for line, text in reversed(trailers)]

    def before(self, line: int) -> "Document":
        """The lines above `line`."""
        return replace(self, text=self.text.rsplit("\n", self.text.count("\n") - line + 2)[0] + "\n")

    def remarks(self, only_comments: bool) -> Iterator[str]:
        """The comments, and the rows of words above and below the numbers."""
        text = "\n" + self.text
        if only_comments and '"' in text and any(mark in text for mark in "#%/\\"):
            text = _STRING.sub("", text)  # A mark within a string starts no comment.
        for pattern in (pattern for mark, pattern in _COMMENT_MARKS.items() if mark in text):
            for comment in dict.fromkeys(found[1] for found in re.finditer(f"{pattern}(.*)", text)):
                yield comment[:_REMARK_CHARACTERS].strip(BLANK + "#%/\\*")
        if not only_comments and (self.titles or not is_wordy(self.head[len(self.head) // 2].text)):
            for row in sorted({*self.head[: 2 * MAX_TITLE_LINES], *self.trailers}):
                start = row.text[:_REMARK_CHARACTERS].strip(BLANK)
                if re.match(r"(?![cC]\b)[A-Za-z][^#%{}<>]*$", start) and is_wordy(row.text):
                    yield start


def title_notes(titles: list[Row]) -> tuple[str, ...]:
    """A note for each row that was passed over."""
    return tuple(f"took line {row.line}, {quoted(row.text)}, as a title" for row in titles)
