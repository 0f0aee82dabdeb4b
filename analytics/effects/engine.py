"""Tests any table of values: between phases, between the two sides, and between patients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.special

from ...framework.arrays import Array
from ...framework.errors import InputError, listing
from ...framework.readers.tables.participants import participants_of
from ...framework.recordings.electrodes.scalp import SCALP
from ...framework.recordings.electrodes.table import completed
from ..phases import in_order
from ..tensors import mean_of_known
from ..verdicts import LEVEL, NOT_TESTED, Verdict
from .designs import rearranged
from .identity import Effect
from .participants import Between, between_patients
from .questions import FIELDS, Cube, Question, against_zero, difference, of_patients, of_phases
from .values import POWER

COLUMNS = ["measure", "metric", "item", "phase", "effect", "unit", "n", "estimate", "low", "high", "p", "p_corrected"]
COLUMNS += ["smallest_p", "level", "scale", *FIELDS]
SIDES = (("ipsilateral", "contralateral"), ("left", "right"))
_KEYS = ["measure", "metric", "item", "level", "scale"]


def effects(
    values: pd.DataFrame | str | Path,
    participants: pd.DataFrame | str | Path | None = None,
    by: str | None = None,
    covariates: str | Sequence[str] | None = None,
    *,
    seed: int = 0,
) -> pd.DataFrame:
    """Test each row of a table of values between phases, and between patients.

    The unit is the patient if there are several, and otherwise the seizure or recording. Phases are paired within it.

    Parameters
    ----------
    values : DataFrame or path
        ``study.values``, or any table with `measure`, `metric`, `item`, `phase`, `value`, and `patient` or `seizure`.
    participants : DataFrame or path, optional
        A row per patient, named in a column `participant_id` or `patient`, or by the index.
    by : str, optional
        Its column of groups or numbers. That is tested in each phase, and on each change between phases.
    covariates : str or list of str, optional
        Further columns to adjust for.
    seed : int

    Returns
    -------
    DataFrame
        As ``effects.csv``: the `estimate` with its 95 % interval and `p`. `p_corrected` allows for all rows of the
        same measure, metric and effect, and cannot be below `smallest_p`.
    """
    if isinstance(values, str | Path):
        text = dict.fromkeys([*_KEYS, "phase", "patient"], str)
        values = pd.read_csv(values, dtype=text, keep_default_na=False, na_values=[""])
    if lacking := [name for name in (*_KEYS[:3], "phase", "value") if name not in getattr(values, "columns", ())]:
        raise InputError(f"values needs the columns of values.csv, and lacks {listing(lacking)}.")
    if values.empty or not pd.api.types.is_numeric_dtype(values["value"]):
        raise InputError("values needs at least one row, and only numbers in its column value.")
    laid_out, covariates = lay_out(values), [covariates] if isinstance(covariates, str) else list(covariates or ())
    if by is not None and (participants is None or laid_out.unit != "patients"):
        raise InputError(
            "by= compares patients, so it needs participants=, and values with several in a column patient."
        )
    table = participants_of(participants, laid_out.cube.units) if by else pd.DataFrame()
    return effect_table(laid_out, between_patients(table, by, covariates), seed)


@dataclass(frozen=True)
class LaidOut:
    """Values as they are tested. `keys` has each column's measure, metric, item, level and scale."""

    unit: str
    keys: pd.DataFrame
    cube: Cube

    def column(self, row: Any) -> Cube:
        """Return the values behind a row of the effects."""
        fitting = (self.keys[_KEYS[:3]] == [row.measure, row.metric, row.item]).all(axis=1)
        return replace(self.cube, values=self.cube.values[..., np.flatnonzero(fitting)[:1]])

    def averaged(self) -> "LaidOut":
        """Reduce a patient to one unit."""
        cube = Cube(self.cube.phases, [""], mean_of_known(self.cube.values, 1)[:, None])
        return LaidOut("patients", self.keys.astype("category"), cube)

    def sides(self) -> dict[Effect, "LaidOut"]:
        """Return, by effect, each region less its counterpart on the other side."""
        found, places = {}, {key[:3]: place for place, key in enumerate(self.keys.itertuples(index=False))}
        for one, other in SIDES:
            sided = [key for key in places if "|" not in key[2] and one in key[2].split()]
            opposite = {key: (*key[:2], key[2].replace(one, other)) for key in sided}
            pairs = {places[key]: places[each] for key, each in opposite.items() if each in places}
            if pairs:
                keys, values = self.keys.iloc[list(pairs)], self.cube.values
                items = [" ".join(item.replace(one, "").split()) or "all" for item in keys["item"]]
                cube = replace(self.cube, values=difference(values[..., list(pairs)], values[..., [*pairs.values()]]))
                keys = keys.assign(item=items).reset_index(drop=True)
                found[Effect("sides", one, other)] = LaidOut(self.unit, keys, cube)
        return found


def lay_out(values: pd.DataFrame) -> LaidOut:
    """Choose the unit, and average each unit's values of a phase. A power is first turned into decibels."""
    values = values.reindex(columns=list(dict.fromkeys([*values, *_KEYS, "seizure", "recording", "block", "patient"])))
    values = values.assign(**{name: values[name].astype(object).fillna("").astype(str) for name in (*_KEYS, "phase")})
    if values["patient"].nunique() > 1:
        patients = values.groupby("patient", sort=False)
        return joined_patients({str(name): lay_out(own.assign(block=None)).averaged() for name, own in patients})
    if values["block"].notna().any():
        values = values[values["block"].notna()]
        unit, names = "windows", values["block"]
    else:
        unit = "recordings" if values["seizure"].isna().all() else "seizures"
        names = values["seizure"].astype(object).where(values["seizure"].notna(), values["recording"])
    numbers = values["value"].to_numpy(float, na_value=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        numbers = np.where(values["scale"] == POWER, 10 * np.log10(numbers), numbers)
    values = values.assign(scale=values["scale"].replace(POWER, "dB"))
    phases = in_order(values["phase"].unique())
    places, units = pd.factorize(names.astype(str).fillna(""))
    columns, keys = values.groupby(_KEYS, sort=False).ngroup().to_numpy(), values[_KEYS].drop_duplicates()
    shape, known = (len(phases), len(units), len(keys)), np.isfinite(numbers)
    cells = np.ravel_multi_index((pd.Index(phases).get_indexer(values["phase"]), places, columns), shape)[known]
    total, count = (np.bincount(cells, weights, np.prod(shape)) for weights in (numbers[known], None))
    cube = Cube(phases, list(units), (total / np.where(count, count, np.nan)).reshape(shape))
    return LaidOut(unit, keys.reset_index(drop=True), cube)


def share_channels(channels: Sequence[frozenset[str]]) -> bool:
    """Tell whether a channel's name means one place in all patients: on the scalp, or if all have the same names."""
    kinds = set(channels)
    return len(kinds) <= 1 or all((completed(sorted(each), None)["electrode"] == SCALP).mean() > 0.8 for each in kinds)


def joined_patients(patients: Mapping[str, LaidOut]) -> LaidOut:
    """Put averaged patients side by side. They share no states, and with different implants no channels."""
    channels = [frozenset(each.keys.loc[each.keys["level"] == "channel", "item"]) for each in patients.values()]
    dropped = ["state"] if share_channels(list(filter(None, channels))) else ["state", "channel"]
    phases, places, parts = in_order(p for each in patients.values() for p in each.cube.phases), dict[Any, int](), []
    for each in patients.values():
        kept = np.flatnonzero(~each.keys["level"].isin(dropped))
        keys = zip(*(each.keys[name].to_numpy()[kept] for name in _KEYS), strict=True)
        parts.append((each.cube, kept, np.array([places.setdefault(key, len(places)) for key in keys], dtype=int)))
    values = np.full((len(phases), len(patients), len(places)), np.nan)
    for unit, (cube, kept, columns) in enumerate(parts):
        for phase, own in zip(cube.phases, cube.values, strict=True):
            values[phases.index(phase), unit, columns] = own[0, kept]
    return LaidOut("patients", pd.DataFrame(list(places), columns=_KEYS), Cube(phases, list(patients), values))


def effect_table(laid_out: LaidOut, between: Sequence[Between], seed: int) -> pd.DataFrame:
    """Answer each question that the values allow. The first measure's rows come first."""
    rng, cube = np.random.default_rng(seed), laid_out.cube
    asked = [(each, laid_out) for each in (*of_patients(cube, between, rng), *of_phases(cube, rng))]
    # Blocks of one recording are no evidence that its two sides differ by more than their electrodes do.
    for effect, sides in laid_out.sides().items() if laid_out.unit != "windows" else ():
        asked += [(each, sides) for each in against_zero(effect, sides.cube, rng)]
    if not (
        tables := [table for question, own in asked if len(own.keys) and len(table := _answer(question, own.keys))]
    ):
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(tables).assign(unit=laid_out.unit)
    order = pd.Index(laid_out.keys["measure"].unique()).get_indexer(table["measure"])
    return table.iloc[np.argsort(order, kind="stable")][COLUMNS].reset_index(drop=True)


def _answer(question: Question, keys: pd.DataFrame) -> pd.DataFrame:
    design, repeats = question.design, len(question.within)
    fit = design.fit(design.arrangements[:1])
    families = np.tile(keys.groupby(["measure", "metric"], sort=False).ngroup().to_numpy(), repeats)
    order = np.argsort(families, kind="stable")
    firsts = np.flatnonzero(np.diff(families[order], prepend=-1))
    maxima = np.vstack([np.maximum.reduceat(each.z[:, order], firsts, axis=1) for each in rearranged(design)])
    corrected = np.empty(len(families))
    for family, columns in enumerate(np.split(order, firsts[1:])):
        corrected[columns] = share_as_large(maxima[:, family], fit.z[0, columns])

    estimate, error, freedom = (each[0] for each in fit)
    # Values without any spread, as a count of links may have, give Student's test nothing to go by.
    p = np.where(error > 1e-6 * np.abs(estimate), 2 * scipy.special.stdtr(freedom, -np.abs(fit.t[0])), np.nan)
    margin = error * scipy.special.stdtrit(freedom, 1 - LEVEL / 2)
    places, columns = np.divmod(np.arange(repeats * len(keys)), len(keys))
    table = question.described(places).join(keys.iloc[columns].reset_index(drop=True))
    table = table.assign(
        n=(~np.isnan(design.values)).sum(axis=0),
        estimate=estimate,
        low=estimate - margin,
        high=estimate + margin,
        p=p,
        p_corrected=np.where(np.isnan(error), np.nan, np.fmax(corrected, p)),
        smallest_p=design.smallest_p,
    )
    return table[~np.isnan(estimate)]


def share_as_large(maxima: Array, observed: Array) -> Array:
    """Return the share of arrangements whose maximum reaches each observed value, within rounding."""
    return 1 - np.searchsorted(np.sort(maxima), observed * (1 - 1e-6)) / len(maxima)


def effect_verdict(row: Any) -> Verdict:
    """Judge a row of the effects. A design that cannot reach the level shows neither an effect nor its absence."""
    if pd.isna(row.p_corrected):
        return NOT_TESTED
    if row.p_corrected <= LEVEL:
        return Verdict("firm", "Related" if row.kind == "slope" else "Differs")
    if row.smallest_p > LEVEL:
        return Verdict("none", f"Too few {row.unit}")
    return Verdict("none", "No relation found" if row.kind == "slope" else "No difference found")
