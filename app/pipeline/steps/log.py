"""What a run has to say. A lone recording's is printed at once. Of several, each kind of thing is said once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...terminal import complain, say
from ...wording import counted, joined
from ..folder.names import LOG

_NAMED, _WORDS_OF_A_KIND = 3, 4


class Entry(NamedTuple):
    """One message. `where` names the file or the patient, if there are several, and `noun` says which it is."""

    kind: Literal["Read", "Note", "Warning", "Skipped"]
    text: str
    where: str = ""
    noun: str = "file"


@dataclass
class Log:
    """Messages in order. A `live` log prints each as it comes."""

    live: bool = False
    entries: list[Entry] = field(default_factory=list)

    def add(self, entry: Entry) -> None:
        """Keep a message."""
        self.entries.append(entry)
        if self.live:
            _show(entry.kind, entry.text)

    def text(self) -> str:
        """Return every message, for the log file."""
        return "".join(f"{each.kind}: {': '.join(filter(None, [each.where, each.text]))}\n" for each in self.entries)

    def print_summary(self, files: int) -> None:
        """Print each kind of message once, with how many of all the `files` it concerns."""
        for kind in () if self.live else ("Note", "Warning", "Skipped"):
            for line in _summed_up([each for each in self.entries if each.kind == kind], files):
                _show(kind, line)


def _summed_up(entries: list[Entry], files: int) -> Iterator[str]:
    alike: dict[tuple[str, ...], list[Entry]] = {}
    for each in entries:
        words = re.findall(r"(?<![\w-])[A-Za-z][a-z]+(?![\w-])", each.text)[:_WORDS_OF_A_KIND]
        # The reason for leaving something out is never merged with another.
        alike.setdefault((each.text,) if each.kind == "Skipped" or not each.where else (each.noun, *words), []).append(
            each
        )
    for first, *others in alike.values():
        places = list(dict.fromkeys(each.where for each in (first, *others)))
        if not first.where:
            yield first.text
        elif any(each.text != first.text for each in others):
            yield f"{first.where}: {first.text} (Likewise in {counted(len(places), first.noun)}: see {LOG}.)"
        elif first.noun == "file" and len(places) == files and first.kind != "Skipped":
            yield f"{first.text} (All files.)"
        else:
            yield f"{joined(places, None if first.kind == 'Skipped' else _NAMED)}: {first.text}"


def _show(kind: str, text: str) -> None:
    if kind in ("Warning", "Skipped"):
        complain(kind, text)
    else:
        say(f"  {text}" if kind == "Note" else text)
