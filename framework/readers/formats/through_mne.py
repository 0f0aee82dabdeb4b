"""Formats that MNE reads: opened in silence, in any letter case, and checked against their length."""

import bisect
import dataclasses
import logging
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...recordings.recording import seconds
from ..source import Source, warn
from ..tables.text import beside
from .mne_raw import open_raw


@contextmanager
def silence() -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, which hold paths and dates, and keep its log from printing."""
    import mne

    def nothing(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("mne")
    logger.addFilter(nothing)
    try:
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    finally:
        logger.removeFilter(nothing)


def open_fif(path: Path) -> Source:
    """Open a FIF file, which may be gzipped or split."""
    import mne

    packed = path.suffix.lower() == ".gz"
    with silence() as caught, _spelled(path, [".gz"] if packed else []) as spelled:
        raw = mne.io.read_raw_fif(spelled, preload=packed)
    return checked(raw, path.name, _seems_cut(caught))


def open_eeglab(path: Path) -> Source:
    """Open an EEGLAB .set file, with the samples inside it or in a .fdt file."""
    import mne

    with silence(), _spelled(path, [".set", ".fdt"]) as spelled:
        try:
            raw = mne.io.read_raw_eeglab(spelled)
        except FileNotFoundError:
            raise InputError(f"The .fdt file of {path.name} is missing. Put it in the same folder.") from None
        # Samples inside the .set file cannot be read in part.
        if Path(raw.filenames[0]).suffix == ".set":
            raw.load_data()
        _unlink(raw)
    if not raw.preload and Path(raw.filenames[0]).stat().st_size > 4 * raw.n_times * len(raw.ch_names):
        raise InputError(f"The .fdt file of {path.name} is larger than that states, so they do not belong together.")
    return checked(raw, path.name)


def open_nihon(path: Path) -> Source:
    """Open a Nihon Kohden .EEG file, with the names in its .21E file and the marks in its .LOG file."""
    import mne

    # MNE would quote the start of another kind of file, where a patient's name may stand.
    with path.open("rb") as file:
        if not re.fullmatch(rb"(?:EEG|QI|DAE)-\w+ +V\d\d\.\d\d", file.read(16)):
            raise InputError(
                f"{path.name} is not a Nihon Kohden file. If it is BrainVision's, put its .vhdr file beside it."
            )
    with silence() as caught, _spelled(path, [path.suffix, ".21E", ".LOG"]) as spelled:
        raw = mne.io.read_raw_nihon(spelled)
        if any("Could not decode log" in str(each.message) for each in caught):
            raw = mne.io.read_raw_nihon(spelled, encoding="latin-1")
        _unlink(raw)
    if not beside(path, path.stem + ".21E"):
        warn(f"{path.name} has no .21E file beside it, so its channels have default names, which may be wrong.")
    source = checked(raw, path.name)
    if not beside(path, path.stem + ".LOG"):
        source.notes.append(f"{path.name} has no .LOG file beside it, and so no annotations.")
    # MNE guesses types from single letters, and so takes CZ for no EEG.
    source.traces = [dataclasses.replace(trace, aside="") for trace in source.traces]
    return source


def open_nicolet(path: Path) -> Source:
    """Open a Nicolet .data file by the .head file beside it."""
    import mne

    data = beside(path, path.stem + ".data")
    if not data or not beside(path, path.stem + ".head"):
        raise InputError(f"{path.name} needs both its .data and its .head file. Put them in the same folder.")
    with silence(), _spelled(data, [".data", ".head"]) as spelled:
        raw = mne.io.read_raw_nicolet(spelled, ch_type="eeg")
        _unlink(raw)
    return checked(raw, path.name)


def open_other(path: Path) -> Source:
    """Let MNE choose a reader by the extension."""
    import mne

    with silence() as caught, _spelled(path, [path.suffix.lower()]) as spelled:
        raw = mne.io.read_raw(spelled, preload=spelled != path)
    return checked(raw, path.name, _seems_cut(caught))


def _seems_cut(caught: list[warnings.WarningMessage]) -> bool:
    return any(re.search("truncated|corrupted|Invalid tag|match the file size", str(each.message)) for each in caught)


def checked(raw: Any, name: str, truncated: bool = False, stated: int | None = None) -> Source:
    """Make a source of the part of a Raw that its file really holds."""

    def unreadable(sample: int) -> bool:
        with silence() as caught:
            try:
                raw[0, sample : sample + 1]
            except Exception:
                return True
        return any(issubclass(each.category, RuntimeWarning) for each in caught)

    length = int(raw.n_times)
    stated = stated or length
    if length and unreadable(length - 1):
        length = bisect.bisect_left(range(length), True, key=unreadable)
    if not length:
        raise InputError(f"{name} holds no samples that can be read. Copy or export it again.")
    if truncated or length < stated:
        whole = f" of {seconds(stated / raw.info['sfreq'])}" if length < stated else ""
        warn(f"{name} is truncated: {seconds(length / raw.info['sfreq'])}{whole} were read.")
    return open_raw(raw, length)


@contextmanager
def _spelled(path: Path, suffixes: list[str]) -> Iterator[Path]:
    """Yield the path under the first suffix, with its companions under the others, as MNE spells them."""
    found = {suffix: beside(path, path.stem + suffix) for suffix in suffixes[1:]}
    found |= dict.fromkeys(suffixes[:1], path)
    if all(path.with_suffix(suffix).exists() for suffix, file in found.items() if file):
        own = path.with_suffix(suffixes[0]) if suffixes else path
        if own.samefile(path):
            yield own
            return
    with tempfile.TemporaryDirectory() as folder:
        links = {other.name: other for other in path.parent.glob("*") if other.stem == path.stem}
        links |= {path.stem + suffix: file for suffix, file in found.items() if file}
        for name, file in links.items():
            (Path(folder) / name).symlink_to(file)
        yield Path(folder) / (path.stem + suffixes[0])


def _unlink(raw: Any) -> None:
    """Point a Raw at the files themselves, as the links to them are about to go."""
    raw.filenames = [Path(file).resolve() for file in raw.filenames]
