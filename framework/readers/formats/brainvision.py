"""BrainVision. MNE reads the samples, from a header that is first checked and pointed at the right file."""

import dataclasses
import re
import tempfile
from pathlib import Path

from ...errors import InputError
from ..source import Mark, Source, warn
from ..tables.text import companion, read_text
from .through_mne import checked, silence

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n"


def open_brainvision(path: Path) -> Source:
    """Open a BrainVision recording by its header file."""
    import mne

    header = "\n".join(line.text for line in read_text(path).lines).partition("[Comment]")[0]

    def setting(key: str) -> str:
        return found[1].strip() if (found := re.search(rf"^{key} *=(.*)", header, re.I | re.M)) else ""

    if not setting("NumberOfChannels"):
        raise InputError(f"{path.name} is not a BrainVision header: it does not state a number of channels.")
    if setting("UseBigEndianOrder").upper() == "YES" or "FREQUENCY" in setting("DataType").upper():
        raise InputError(f"{path.name} holds big-endian numbers or spectra. Export the signals as EDF.")
    notes: list[str] = []
    if not (data := companion(path, setting("DataFile"), ".eeg", notes)):
        raise InputError(f"The .eeg file of {path.name} is missing. Put it in the same folder.")
    suffix = path.suffix.lower()
    markers = companion(path, setting("MarkerFile"), suffix[:2] + "mrk", notes)
    if setting("MarkerFile") and not markers:
        warn(f"The marker file of {path.name} is missing, so no seizures or splices are known.")

    stated, cut = int(setting("DataPoints") or 0), False
    if width := _BYTES.get(setting("BinaryFormat")):
        present, rest = divmod(data.stat().st_size, width * (int(setting("NumberOfChannels")) + (suffix == ".ahdr")))
        cut = bool(rest)
        # Channel follows channel, so with another length each would be read from the wrong place.
        if setting("DataOrientation") == "VECTORIZED" and (rest or (stated and stated != present)):
            raise InputError(f"{data.name} is truncated or does not belong to {path.name}. Copy or export it again.")
        if not present:
            raise InputError(f"{data.name} holds no samples. Copy or export it again.")

    # Repeated names and units are taken from the header here, as MNE refuses the first and hides the second.
    described = {
        int(n): cells.split(",") for n, cells in re.findall(r"^Ch(\d+)=(.*)", _section(header, "Channel Infos"), re.M)
    }
    own = re.sub(r"^(?:Codepage|MarkerFile) *=.*\n", "", header.partition("[Coordinates]")[0], flags=re.I | re.M)
    own = re.sub(r"^Ch(\d+)=[^,\n]*", r"Ch\1=ch\1", own, flags=re.M)
    own = re.sub(
        r"^DataFile *=.*",
        lambda _: f"Codepage=UTF-8\nDataFile={data}\nMarkerFile=none.vmrk",
        own,
        flags=re.I | re.M,
    )
    with silence(), tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "none.vmrk").write_text(_NO_MARKERS)
        (copy := Path(folder) / f"header{suffix}").write_text(own + "\n[Comment]\n", encoding="utf-8")
        raw = mne.io.read_raw_brainvision(copy)

    source = checked(raw, data.name, cut, stated)
    for place, trace in enumerate(source.traces):
        name, _, _, unit = [*described[place + 1], "", "", ""][:4]
        unit = unit.strip()
        aside = f"measured in {unit}, not in volts" if trace.aside else ""
        source.traces[place] = dataclasses.replace(trace, name=name.replace(r"\1", ",").strip(), aside=aside)
    source.marks = _marks(markers, raw.info["sfreq"]) if markers else []
    source.notes += notes
    return source


def _section(header: str, title: str) -> str:
    return header.partition(f"[{title}]")[2].partition("\n[")[0]


def _marks(path: Path, sfreq: float) -> list[Mark]:
    marks, lines = [], read_text(path).lines
    if not any(re.search(r"marker (?:file|infos)|^Mk\d", line.text, re.IGNORECASE) for line in lines):
        warn(f"{path.name} is empty or is no marker file, so no seizures or splices are known.")
    for line in lines:
        if entry := re.match(r"Mk\d+=(.*)", line.text):
            kind, text, position, size = [
                *(cell.replace(r"\1", ",").strip() for cell in entry[1].split(",")),
                "",
            ][:4]
            # Positions count from one, and a marker without a length is one sample long.
            length = int(size) if size.isdigit() and int(size) > 1 else 0
            label = text if kind.lower() == "comment" else f"{kind}/{text}".strip("/")
            marks.append(Mark((int(position) - 1) / sfreq, length / sfreq, label))
    return marks
