"""One patient's share of a run, in a form that can travel to another process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ....framework.readers.reading import read_for
from ....framework.readers.tables.rows import Owner
from ....framework.recordings.recording import Recording
from ...settings.records import Reading, Settings
from ..folder.names import RECORDINGS
from ..inputs.finding import Input
from ..inputs.tables import owner_of
from ..inputs.zones import Marks


@dataclass(frozen=True)
class Work:
    """What to do for one patient, and where.

    Attributes
    ----------
    everyone : the recordings of all patients, which tables must tell apart
    marks : the zones that the user gave, which replace any in the recordings' own sidecars
    participant : the patient's cells in the table of participants
    unlisted : the recordings that the table of events leaves out
    out, aside : the run's folder, where the stores go, and where its new findings wait
    in_cohort : whether the patient's pages have a folder of their own
    spare : the folders of stores whose recordings are no longer among the inputs, or have another name
    """

    patient: str
    inputs: Sequence[Input]
    everyone: Sequence[Input]
    settings: Settings
    marks: Marks
    participant: dict[str, str]
    unlisted: Sequence[Input]
    out: Path
    aside: Path
    in_cohort: bool
    spare: Sequence[Path]
    workers: int | None
    overwrite: bool

    def from_anywhere(self) -> "Work":
        """Make every path absolute, for a worker that has another working folder."""

        def placed(inputs: Sequence[Input]) -> list[Input]:
            return [replace(each, path=each.path.absolute()) for each in inputs]

        given = (each for record in self.settings.records.values() for each in vars(record).items())
        settings = self.settings.changed(**{name: value.absolute() for name, value in given if isinstance(value, Path)})
        lists: dict[str, Any] = {name: placed(getattr(self, name)) for name in ("inputs", "everyone", "unlisted")}
        spare = [path.absolute() for path in self.spare]
        return replace(
            self, settings=settings, out=self.out.absolute(), aside=self.aside.absolute(), spare=spare, **lists
        )

    def place_of(self, each: Input) -> Path:
        """Return where a recording's files lie within the run's folder."""
        return Path(RECORDINGS, each.name) if each.name else Path()

    def owner(self, each: Input) -> Owner:
        """Describe a recording for the tables that are read for it."""
        return owner_of(each, self.everyone)

    def read(self, each: Input, reading: Reading) -> Recording:
        """Open one of the patient's recordings."""
        reading = replace(reading, events=None) if each in self.unlisted else reading
        return read_for(self.owner(each), each.path, **vars(reading))
