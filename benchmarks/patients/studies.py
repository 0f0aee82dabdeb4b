"""How often effects are found in real subjects: under random groups and conditions, and where one is planted."""

import contextlib
import io
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import interdep
from interdep.analytics.effects.components import link_table
from interdep.analytics.effects.engine import LaidOut, effect_table, lay_out
from interdep.analytics.effects.participants import Between, between_patients
from interdep.analytics.effects.questions import of_patients, of_phases
from interdep.framework.arrays import Array

from .reviewer import Tables

DRAWS, PLANTED_DRAWS, LEVEL = 2000, 200, 0.05
STUDIES = {
    "eyes": {"phases": "task", "regions": "lobe", "measures": ["coherence@alpha", "band_power@alpha"]},
    "scalp_cohort": {"regions": "hemisphere", "measures": ["broadband_coherence", "band_power"]},
}


def tables(data: Path) -> Tables:
    rows, found = {}, {name: _values_and_links(data / name, how) for name, how in STUDIES.items()}
    for name, (values, links) in found.items():
        draws = pd.concat(_by_chance(values, links, np.random.default_rng(seed)) for seed in range(DRAWS))
        shares = 100 * draws.groupby(["design", "measure", "metric"])["found"].mean()
        for design, own in shares.groupby("design"):
            of_links = own.index.get_level_values("metric") == "links"
            rows[f"Random {design}, {len(values.cube.units)} subjects of {name}"] = {
                "Families": str((~of_links).sum()),
                "Their mean": f"{own[~of_links].mean():.1f}",
                "The worst": f"{own[~of_links].max():.1f}",
                "Sets of links": f"{own[of_links].mean():.1f}",
            }
    yield f"Percent of {DRAWS} draws with any corrected finding", pd.DataFrame(rows).T.rename_axis("Design")

    values, power = found["eyes"][0], {}
    for size in (0.5, 1, 1.5, 2, 3):
        draws = pd.DataFrame(_planted(values, size, np.random.default_rng(seed)) for seed in range(PLANTED_DRAWS))
        power[f"{size} SD"] = (100 * draws.mean()).map("{:.0f}".format)
    title = f"An effect planted in occipital coherence of 12 subjects: percent of {PLANTED_DRAWS} draws that find it"
    yield title, pd.DataFrame(power).rename_axis("Design")


def _values_and_links(tree: Path, how: dict) -> tuple[LaidOut, pd.DataFrame]:
    """Return the values as `effects` tests them, and the first measure's links with a row per phase and subject."""
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        study = interdep.run(tree, out, reference="average", vary="none", **how)
        values, links = study.values, study.links
    links = links[links["measure"] == links["measure"].iloc[0]].eval("excess = value - chance")
    return lay_out(values), links.pivot(index=["phase", "patient"], columns=["source", "target"], values="excess")


def _at_random(units: list[str], rng: np.random.Generator) -> tuple[list[Between], Array]:
    """Give each subject a group, and mark those whose two phases are exchanged."""
    people = pd.DataFrame({"group": rng.permutation(np.resize(["a", "b"], len(units)))}, units)
    return between_patients(people, "group", []), rng.random((len(units), 1)) < 0.5


def _effects(values: LaidOut, numbers: Array, between: list[Between], rng: np.random.Generator) -> pd.DataFrame:
    """Return the rows between the groups, or without any those between the phases."""
    table = effect_table(replace(values, cube=replace(values.cube, values=numbers)), between, int(rng.integers(2**31)))
    return table[table["effect"] == "a - b" if between else table["phase"] == ""]


def _by_chance(values: LaidOut, links: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    (groups, exchanged), real = _at_random(values.cube.units, rng), values.cube.values
    effects = {
        "groups": _effects(values, real, groups, rng),
        "conditions": _effects(values, np.where(exchanged, real[::-1], real), [], rng),
    }
    rows = pd.concat(effects, names=["design"]).groupby(["design", "measure", "metric"])["p_corrected"].min()

    channels = sorted({name for pair in links.columns for name in pair})
    pairs = tuple(np.searchsorted(channels, links.columns.get_level_values(end)) for end in (0, 1))
    cube = replace(values.cube, values=links.sort_index().to_numpy().reshape(2, len(exchanged), -1))
    questions = {
        "groups": next(of_patients(cube, groups, rng)),
        "conditions": next(of_phases(replace(cube, values=np.where(exchanged, cube.values[::-1], cube.values)), rng)),
    }
    for design, question in questions.items():
        rows.loc[design, "", "links"] = link_table([question], pairs, channels)["p_component"].min()
    return (rows <= LEVEL).reset_index(name="found")


def _planted(values: LaidOut, size: float, rng: np.random.Generator) -> dict[str, bool]:
    """The size is in standard deviations: of the differences for conditions, and of the values for groups."""
    family = values.keys.query("measure == 'coherence_alpha' and metric == 'mean'")
    (groups, exchanged), real = _at_random(values.cube.units, rng), values.cube.values[..., family.index]
    mixed, region = np.where(exchanged, real[::-1], real), (family["item"] == "occipital").to_numpy()
    paired, grouped = mixed.copy(), mixed.copy()
    paired[0] += size * region * (mixed[0] - mixed[1]).std(axis=0, ddof=1)
    grouped += size * region * mixed.std(axis=1, ddof=1, keepdims=True) * groups[0].predictor.to_numpy()[:, None]
    values = replace(values, keys=family.reset_index(drop=True))
    effects = {
        "Two conditions": _effects(values, paired, [], rng),
        "Two groups of six": _effects(values, grouped, groups, rng),
    }
    return {name: each.query("item == 'occipital'")["p_corrected"].min() <= LEVEL for name, each in effects.items()}
