"""Names and messages come from users' files and code. These functions keep them text in each medium."""

import re
import unicodedata

# What GitHub's Markdown would take for markup.
_MARKDOWN_ACTIVE = re.compile(
    r"""(?P<emoji>\w*:[\w+-]+:[\w+:-]*)             # GitHub draws the :100: of random:100:300
    | [\\`*<>|&~$\#@]
    | (?<![^\W_])_ | _(?![^\W_])                    # an underscore inside a word is inert
    | \](?=[(\[:]) | :(?=//) | (?<=www)\.           # links
    | ^[-+=\[] | (?<=^\d)[.)](?=\s) | (?<=^\d\d)[.)](?=\s)  # lists
    """,
    re.IGNORECASE | re.VERBOSE,
)

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_SPREADSHEET_ACTIVE = re.compile(
    r"\s*([-=+@＝＋－＠#$(\d]|[.,]\d|(true|false)\s*$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+\s*$)",
    re.IGNORECASE,
)

_LATEX_SYMBOLS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its argument.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "λ": r"$\lambda$",
    "μ": r"$\mu$",
    "σ": r"$\sigma$",
    "†": r"\dag{}",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "‖": r"$\|$",
}
# By combining character, the command for that accent.
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def plain(text: str) -> str:
    """For a terminal or a figure: control and invisible characters are spelled out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def for_markdown(text: str) -> str:
    """For a table cell, a list item or a paragraph."""
    return _MARKDOWN_ACTIVE.sub(
        lambda match: f"`{match[0]}`" if match["emoji"] else "\\" + match[0], plain(text).strip()
    )


def for_spreadsheet(text: str) -> str:
    """For a CSV field: a leading apostrophe stops a spreadsheet from evaluating it."""
    text = plain(text)
    return "'" + text if _SPREADSHEET_ACTIVE.match(text) else text


def for_latex(text: str) -> str:
    """ASCII that pdflatex sets with no package. A character that it lacks appears as its code point."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", plain(text))))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)


def _latex_character(character: str) -> str:
    if character in _LATEX_SYMBOLS or character.isascii():
        return _LATEX_SYMBOLS.get(character, character)
    decomposed = unicodedata.normalize("NFD", character)
    letter = decomposed[0]
    accent = decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
