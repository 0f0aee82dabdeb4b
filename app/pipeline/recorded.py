"""Stored recordings, opened for analysis and matched with the others of their patient."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from ...analytics.chance import excess_where_known
from ...framework.errors import listing
from ...framework.recordings.electrodes import electrodes_from_names
from ...framework.results.loading import load
from ...framework.results.result import measure_names
from .folder import Settings, load_settings


@dataclass(frozen=True, eq=False)
class Recorded:
    """One recording's result.

    Attributes
    ----------
    name : of its folder among several recordings; empty if it is alone in its run
    raw : the stored values and chance levels, with the measures that were asked for first
    folder : where its traces lie, if anywhere
    """

    name: str
    raw: xr.Dataset
    settings: Settings
    folder: Path | None = None

    @property
    def channels(self) -> list[str]:
        """The names of its channels."""
        return [str(name) for name in self.raw["channel"].values]

    @property
    def result(self) -> xr.Dataset:
        """What the findings rest on: the excess over chance, where the run asked for it and the store has it."""
        return excess_where_known(self.raw)

    @property
    def electrodes(self) -> pd.DataFrame:
        """The recording's electrodes, or else what the names tell of them."""
        known = self.settings.electrodes
        if len(known.get("electrode", ())) != len(self.channels):
            return electrodes_from_names(self.channels)
        table = pd.DataFrame(known, pd.Index(self.channels, name="channel"))
        return table.astype(dict.fromkeys(table.columns.drop("electrode"), float))


def load_recorded(folder: Path, alone: bool = False) -> Recorded:
    """Open what a run stored. Only a recording that is `alone` keeps the measures of earlier runs, after the others."""
    result, settings = load(folder), load_settings(folder)
    held = measure_names(result)
    asked = [name for name in settings.measures if name in held]
    kept = [*asked, *(name for name in held if name not in asked and (alone or not asked))]
    chances = [name for name, array in result.data_vars.items() if array.attrs.get("chance_of") in kept]
    tested = [name for name, array in result.data_vars.items() if array.attrs.get("p_values_of") in kept]
    chosen = result[[*kept, *tested, *(chances if settings.chance else ()), *result.coords]]
    chosen.encoding = result.encoding
    return Recorded("" if alone else folder.name, chosen, settings, folder)


def of_one_montage(recordings: list[Recorded]) -> tuple[list[Recorded], dict[str, str]]:
    """Keep the recordings that share most of their channels with the patient's usual ones, and say why not the rest.

    Names that differ only in case take one spelling.
    """
    sets = [frozenset(name.lower() for name in each.channels) for each in recordings]
    counts = Counter(name for names in sets for name in names)
    usual = max(sets, key=lambda names: (sum(counts[name] for name in names) / len(names), len(names)))
    usual = max((names for names in sets if usual <= names), key=sets.count)
    spelled: dict[str, str] = {}
    kept, apart = [], {}
    for each, names in zip(recordings, sets, strict=True):
        if names != usual and (2 * len(names & usual) < max(len(names), len(usual)) or len(names & usual) < 2):
            apart[each.name] = (
                f"It has another montage ({listing(each.channels, 4)}), with only {len(names & usual)} of the "
                f"patient's {len(usual)} usual channels. Its own result is stored, but not pooled."
            )
        elif len(names) < len(each.channels):  # here case tells two channels apart
            kept.append(each)
        else:
            kept.append(_renamed(each, {name: spelled.setdefault(name.lower(), name) for name in each.channels}))
    return kept, apart


def _renamed(recorded: Recorded, names: dict[str, str]) -> Recorded:
    raw = recorded.raw.assign_coords({dim: list(names.values()) for dim in ("source", "target", "channel")})
    raw.encoding = recorded.raw.encoding
    zones = {kind: [names[name] for name in getattr(recorded.settings, kind)] for kind in ("onset_zone", "resected")}
    settings = replace(recorded.settings, onset_zone=zones["onset_zone"], resected=zones["resected"])
    return replace(recorded, raw=raw, settings=settings)
