"""Which reader opens a file."""

import math
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError, suggestion
from ..source import SFREQ, Source, refusing
from ..tables.text import beside
from ..tables.text_file import open_table
from .arrays.array_files import mat_variables, npy_matrix, npz_variables
from .arrays.matrices import open_matrix, open_variables
from .brainvision import open_brainvision
from .edf import open_edf
from .persyst import open_persyst
from .through_mne import open_eeglab, open_fif, open_nicolet, open_nihon, open_other

_RECORDINGS: dict[str, tuple[str, Callable[[Path], Source]]] = {
    ".edf": ("EDF", open_edf),
    ".bdf": ("BDF", open_edf),
    ".rec": ("EDF", open_edf),
    ".vhdr": ("BrainVision", open_brainvision),
    ".ahdr": ("BrainVision", open_brainvision),
    ".set": ("EEGLAB", open_eeglab),
    ".fif": ("FIF", open_fif),
    ".fif.gz": ("FIF", open_fif),
    ".eeg": ("Nihon Kohden", open_nihon),
    ".lay": ("Persyst", open_persyst),
    ".data": ("Nicolet", open_nicolet),
    ".head": ("Nicolet", open_nicolet),
}
#: Files that are opened through a header of the same name.
_HEADERS = {".eeg": [".vhdr"], ".vmrk": [".vhdr"], ".dat": [".vhdr", ".lay"], ".fdt": [".set"]}
_TABLES = {".csv", ".tsv", ".txt", ".tab", ".text", ".ascii", ""}
#: Extensions of both text tables and formats that MNE reads.
_EITHER = {".dat", ".asc"}
_REFUSED = {
    (".pkl", ".pickle", ".p", ".joblib", ".pt"): "is a pickle, which is never loaded, as it can run code",
    (".xls", ".xlsx", ".ods"): "is a spreadsheet",
    (".zip", ".gz", ".tar", ".7z", ".bz2", ".xz"): "is an archive that must be unpacked first",
}
_FORMATS = "Use EDF, BDF, BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst, Nicolet, .npy, .npz, .mat or CSV."


def existing(source: str | Path) -> Path:
    """Return the absolute path of something that exists."""
    with refusing(Path(source).name, "a file"):
        path = Path(source).expanduser().absolute()
        if path.is_symlink() and not path.exists():
            raise InputError(f"{path.name} is a link to a file that is not there. Fetch it, with datalad get for one.")
        if not path.exists():
            others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"There is no file {source}.{suggestion(path.name, others)}")
    return path


def open_file(path: Path, sfreq: float | None, channels_in: str | None, variable: str | None) -> Source:
    """Open a file by its extension, in any letter case."""
    suffix = ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if variable is not None and suffix not in (".mat", ".npz"):
        raise InputError(f"variable= (--variable) is for .mat and .npz files, not for {path.name}.")
    with refusing(path.name, _RECORDINGS[suffix][0] if suffix in _RECORDINGS else f"a {suffix or 'text'} file"):
        if path.is_dir() and suffix not in (".mff", ".ds", ".mefd"):
            raise InputError(f"{path.name} is a folder. Give the recording's file.")
        if not path.is_dir() and not path.stat().st_size:
            raise InputError(f"{path.name} is empty. Copy or export it again.")
        if not path.is_dir() and _begins(path, b"version https://git-lfs", b"/annex/objects/"):
            raise InputError(f"{path.name} is only a pointer to data. Fetch it with git lfs pull or datalad get.")
        for ending in _HEADERS.get(suffix, []):
            if header := beside(path, path.stem + ending):
                return open_file(header, sfreq, channels_in, variable)

        if suffix == ".npy":
            return open_matrix(path.name, npy_matrix(path), sfreq, channels_in)
        if suffix in (".npz", ".mat"):
            variables = npz_variables(path) if suffix == ".npz" else mat_variables(path)
            return open_variables(path.name, variables, sfreq, channels_in, variable)
        if suffix in _TABLES or (suffix in _EITHER and _is_text(path)):
            return open_table(path, sfreq, channels_in)
        source = _RECORDINGS[suffix][1](path) if suffix in _RECORDINGS else _open_unlisted(path, suffix)
    check_options(path.name, source, sfreq, channels_in)
    return source


def check_options(name: str, source: Source, sfreq: float | None, channels_in: str | None) -> None:
    """Refuse options that contradict a recording which knows its own rate and orientation."""
    rates = [trace.sfreq for trace in source.traces]
    if not all(0 < rate < math.inf for rate in rates):
        raise InputError(f"{name} states no usable sampling rate. Export it again.")
    if sfreq is not None and not any(math.isclose(sfreq, rate, rel_tol=1e-5) for rate in rates):
        raise InputError(
            f"{name} is sampled at {max(rates):g} Hz, not {sfreq:g} Hz. Leave out {SFREQ}; to change the rate, "
            "use resample= (--resample)."
        )
    if channels_in is not None:
        raise InputError(f"channels_in= (--channels-in) is for arrays and tables, not for {name}.")


def _open_unlisted(path: Path, suffix: str) -> Source:
    for suffixes, fault in _REFUSED.items():
        if suffix in suffixes:
            raise InputError(f"{path.name} {fault}. {_FORMATS}")
    try:
        return open_other(path)
    except ValueError as error:
        if "Unsupported file type" in str(error):
            raise InputError(
                f"{path.name} has an extension that no reader knows. {_FORMATS} End a text table in .txt."
            ) from None
        raise


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**16)


def _begins(path: Path, *beginnings: bytes) -> bool:
    return _head(path).startswith(beginnings)


def _is_text(path: Path) -> bool:
    return _begins(path, b"\xff\xfe", b"\xfe\xff") or b"\0" not in _head(path)
