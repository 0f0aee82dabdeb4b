"""Text files in any encoding, as numbered lines."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, Message

#: A table is parsed in memory, at several times its size.
MAX_TEXT_BYTES = 2 * 10**9

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
#: It is all letters and digits, but names the patient.
_EDF_HEADER = re.compile(r"0 {7}.{160}(?:\d\d\D\d\d\D\d\d){2}")
#: Exports of a fixed width pad a word with zeros. After a number they may stand for lost digits, and stay.
_PADDED_WORD = re.compile(r'(?<![\w.])([^\W\d]\w{0,60})\0+(?=[,;\t"\r\n])')
_CONTROL = re.compile("[\0-\x08]")
_FEW_STRAYS = 8
_COMMENT = re.compile(r"^(?:[#%;]|//)[^\r\n]{0,500}", re.MULTILINE)
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_ODD_SPACE = re.compile("[\xa0\u2007\u2009\u202f\u3000]")


class Line(NamedTuple):
    number: int
    text: str


class Text(NamedTuple):
    """The lines of a file that are not blank, and a sentence on its encoding if that was assumed."""

    name: str
    lines: list[Line]
    notes: list[Message]
    #: No line break follows the last line, so it may be cut short.
    open_ended: bool = False


def read_text(path: Path) -> Text:
    """Decode a file by its byte-order mark, or as UTF-16 or UTF-8, or else as Windows-1252."""
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path.name} has {size / 1e9:.1f} GB of text; the limit is {MAX_TEXT_BYTES / 1e9:g} GB. "
            "Save it as EDF or .npy, which are read piece by piece."
        )
    content, notes = path.read_bytes(), []
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path.name} is cut short or is not text. Save it again as UTF-8.") from None
        # Line by line, so that one byte in a comment garbles no name.
        text = "".join(map(_decoded, content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
        notes.append(
            Message(
                f"{path.name} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8.",
                "encoding_assumed",
            )
        )
    # DOS ends a file with Ctrl-Z, and a crash leaves zeros.
    text = text.rstrip("\x1a\0")
    text = _PADDED_WORD.sub(r"\1", text) if "\0" in text else text
    strays = _strays(text)
    if (strays and _strays(_COMMENT.sub("", text)) > min(_FEW_STRAYS, len(text) / 16)) or _EDF_HEADER.match(text):
        raise InputError(f"{path.name} is not a text file. Check its format, and export a table as CSV.")
    # The sign for an unknown character spoils a number, but no comment.
    text = _CONTROL.sub("\ufffd", text) if strays else text
    text = _TERMINAL_COLOUR.sub("", text) if "\x1b" in text else text
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    filled = [Line(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    return Text(path.name, filled, notes, open_ended=bool(lines[-1].strip()))


def beside(path: Path, name: str) -> Path | None:
    """Find a file in the folder of `path`, in any letter case."""
    if (exact := path.parent / name).is_file():
        return exact
    alike = (other for other in sorted(path.parent.iterdir()) if other.name.lower() == name.lower())
    return next((other for other in alike if other.is_file()), None)


def companion(path: Path, named: str, suffix: str, notes: list[Message]) -> Path | None:
    """Find the file that a header names or, as files get renamed in sets, the one named like the header."""
    base = re.split(r"[\\/]", named.replace("$b", path.stem))[-1]
    if base and (found := beside(path, base)):
        return found
    if found := beside(path, path.stem + suffix):
        notes.append(
            Message(
                f"The {suffix} file that {path.name} names is not beside it, so {found.name} was read.",
                "companion_renamed",
            )
        )
    return found


def _strays(text: str) -> int:
    return len(_CONTROL.findall(text[:4096])) + text.count("\0", 4096)


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
