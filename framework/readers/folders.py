"""The recordings in a folder."""

import re
from pathlib import Path

from .formats.dispatch import header_of, is_recording_folder, known_suffix, suffix_of
from .marks.chb_mit import is_summary
from .tables.text import Line, Text

_TEXT = {".csv", ".tsv", ".txt", ".tab", ".text", ".ascii", ".dat", ".asc"}
_COMPANION = re.compile(
    r"(?:.*[_. -])?(?:readme|changes|licen[cs]e|participants|scans|sessions|events|channels|electrodes|annotations"
    r"|summary|sha\d+sums|md5sums?|physio|stim)|channel(?:_.*)?\.mat|brainstormstudy",
    re.IGNORECASE,
)
#: A table of signals has more rows than a list of events or of contacts.
_FEWEST_ROWS = 256


def recordings_in(folder: Path) -> list[Path]:
    """List the recordings directly in a folder, each by one path, without the files that belong to them."""
    if is_recording_folder(folder):
        return [folder]
    return [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$")) and _is_recording(path)]


def _is_recording(path: Path) -> bool:
    if path.is_dir():
        return is_recording_folder(path)
    suffix = suffix_of(path)
    stem = path.name[: len(path.name) - len(suffix)]
    if not known_suffix(suffix) or header_of(path) or _is_later_part(path, stem, suffix):
        return False
    if suffix in (*_TEXT, ".mat") and (_COMPANION.fullmatch(stem) or _COMPANION.fullmatch(path.name)):
        return False
    try:
        with path.open("rb") as file:
            head = file.read(2**18)
    except OSError:
        # Reading it will say why, where leaving it out would lose a recording in silence.
        return True
    if suffix in (".edf", ".bdf") and head[252:256].strip().isdigit():
        labels = [head[256 + 16 * place :][:16].lower() for place in range(int(head[252:256]))]
        return not labels or not all(b"annotations" in label for label in labels)
    return suffix not in _TEXT or _holds_signals(head)


def _is_later_part(path: Path, stem: str, suffix: str) -> bool:
    """Tell whether a FIF file continues another, as rec-1.fif and BIDS's split-02 do."""
    if not suffix.startswith(".fif"):
        return False
    if split := re.search(r"_split-(\d+)", stem):
        return int(split[1]) > 1
    part = re.fullmatch(r"(.+)-\d+", stem)
    return part is not None and path.with_name(f"{part[1]}{suffix}").exists()


def _holds_signals(head: bytes) -> bool:
    """Tell a table of signals from notes and lists: it is long, and mostly numbers."""
    text = head.replace(b"\0", b"").decode("latin-1")
    if is_summary(Text("", [Line(0, line) for line in text.splitlines()[:200]], [])):
        return False
    numbers = len(re.findall(r"(?<![A-Za-z\d.])\d+(?:\.\d+)?", text))
    long = text.count("\n") >= _FEWEST_ROWS or numbers >= 16 * _FEWEST_ROWS
    return long and numbers > 2 * len(re.findall(r"[A-Za-z]{2,}", text))
