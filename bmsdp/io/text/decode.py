"""From the bytes of a file to text whose lines end in LF."""

import codecs
import re
import unicodedata

from bmsdp.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows-1252, with its five unassigned bytes kept distinct.
_LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(0xE000 + byte) for byte in range(256))
_LINE_ENDS = ("\r\n", "\r", "\f", "\v", "\x85", "\u2028", "\u2029")
_INVISIBLE = ("\ufeff", "\u200b")
_BLANK_LINE = re.compile(r"^[^\S\n]+$", re.MULTILINE)  # Unicode has many more spaces than a table skips.
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n"]
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"DIMODCQM": "a constrained model of dimod's; move its constraints into the objective with cqm_to_bqm",
    b"DIMODQM": "dimod's QuadraticModel; load it in Python and pass the object, or save it as a BQM",
    b"DIMODDQM": "a discrete model of dimod's, whose variables are not binary",
    b"\x89HDF": "an HDF5 file; save the matrix with NumPy or in Matrix Market format",
    b"\x80\x04\x95": "a pickle, which is never loaded; load it in Python and pass the object to bmsdp",
    b"\x80\x05\x95": "a pickle, which is never loaded; load it in Python and pass the object to bmsdp",
}


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_two_encodings(data: bytes, name: str) -> None:
    """In a file that is partly UTF-8, one label could be spelt in two ways and become two nodes."""
    words = set(re.findall(rb"[\x80-\xff]+", data))
    legacy = {codecs.charmap_decode(word, "strict", _LEGACY)[0].encode(): word for word in words}
    if twice := words & legacy.keys():
        line = data.count(b"\n", 0, data.index(legacy[min(twice)])) + 1
        raise InputError(
            f"{name}, line {line}: {min(twice).decode()!r} is written both in UTF-8 and in a legacy "
            "code page; save the whole file as UTF-8"
        )


def decode(data: bytes, name: str) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is {what}")
    notes = []
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: the file begins as {encoding.upper()} text but does not go on so; "
                "it is binary, damaged or cut off"
            ) from None
        _refuse_two_encodings(data, name)
        text = codecs.charmap_decode(data, "strict", _LEGACY)[0]
        notes.append("not UTF-8, so read as Windows-1252")
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    if not text.isascii():
        text = _BLANK_LINE.sub("", text)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    text = unicodedata.normalize("NFC", text.rstrip("\x1a"))  # 0x1A is the end-of-file mark of DOS.
    if found := [position for control in _CONTROLS if (position := text.find(control)) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(
            f"{name}, line {line}: the control character {text[min(found)]!r} shows that this is a binary or "
            "damaged file; a graph is read from text"
        )
    return text, notes
