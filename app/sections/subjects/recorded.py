"""One recording's result, with what is known of the recording beyond it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ....analytics.chance import excess_where_known
from ....framework.arrays import Array, Span
from ....framework.recordings.electrodes import electrodes_from_names


@dataclass(frozen=True)
class Facts:
    """What `run.json` keeps of a recording, so that its report needs neither the file nor any table.

    Attributes
    ----------
    notes : what reading and preprocessing did
    quality : what looked suspect in the signals or the settings, each with its remedy
    measures : the labels that the run asked for, in order; they come before any that the store held already
    electrodes : the columns of `Recording.electrodes`, with None for what is unknown
    start : seconds from the start of the patient's first recording, if the files tell them
    spans : the spans of the user's own phases; None if the phases follow from seizures
    region_of : the region of each channel that has one
    participant : the patient's cells in those columns of the participants that the run uses
    """

    onset_zone: list[str] = field(default_factory=list)
    resected: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    quality: list[str] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    chance: bool = True
    electrodes: dict[str, list[Any]] = field(default_factory=dict)
    start: float | None = None
    spans: dict[str, list[Span]] | None = None
    region_of: dict[str, str] = field(default_factory=dict)
    participant: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Recorded:
    """A result with its facts.

    Attributes
    ----------
    name : of its folder among several recordings; empty if it is alone in its run
    raw : the stored values and chance levels, with the measures that were asked for first
    folder : where its traces lie, if anywhere
    """

    name: str
    raw: xr.Dataset
    facts: Facts = field(default_factory=Facts)
    folder: Path | None = None
    #: A few samples at each onset, by which a seizure is known in another file. Only a run has them.
    onset_samples: Sequence[Array] = ()

    @property
    def file(self) -> str:
        """The name of the recording's file, or else that of its folder."""
        return self.raw.attrs["recording"] or self.name

    @property
    def channels(self) -> list[str]:
        """The names of its channels."""
        return [str(name) for name in self.raw["channel"].values]

    @cached_property
    def result(self) -> xr.Dataset:
        """What the findings rest on: the excess over chance, where the run asked for it and the store has it."""
        return excess_where_known(self.raw)

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """The recording's electrodes, or else what the names tell of them."""
        known = self.facts.electrodes
        if len(known.get("electrode", ())) != len(self.channels):
            return electrodes_from_names(self.channels)
        table = pd.DataFrame(known, pd.Index(self.channels, name="channel"))
        return table.astype(dict.fromkeys(table.columns.drop("electrode"), float))


def as_facts(electrodes: pd.DataFrame) -> dict[Any, list[Any]]:
    """Return a table of electrodes as `Facts` holds it."""
    return electrodes.astype(object).where(electrodes.notna(), None).to_dict("list")


def with_channels(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Give a result's channels other spellings."""
    renamed = result.assign_coords(dict.fromkeys(("source", "target", "channel"), names))
    renamed.encoding = result.encoding
    return renamed
