"""How often effects are found in real subjects: under random groups and conditions, and where one is planted."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import interdep
from interdep.analytics.effects.components import link_table
from interdep.analytics.effects.participants import between_patients
from interdep.analytics.effects.questions import Cube, of_patients, of_phases

from .reviewer import Tables

DRAWS, PLANTED_DRAWS, LEVEL = 500, 200, 0.05
STUDIES = {
    "eyes": {"phases": "task", "regions": "lobe", "measures": ["coherence@alpha", "band_power@alpha"]},
    "scalp_cohort": {"regions": "hemisphere", "measures": ["broadband_coherence", "band_power"]},
}
_KEYS = ["measure", "metric", "item", "level", "scale", "patient", "phase"]


def tables(data: Path) -> Tables:
    rows, found = {}, {name: _values_and_links(data / name, how) for name, how in STUDIES.items()}
    for name, (values, links) in found.items():
        draws = pd.concat(_by_chance(values, links, np.random.default_rng(seed)) for seed in range(DRAWS))
        shares = 100 * draws.groupby(["design", "measure", "metric"])["found"].mean()
        for design, own in shares.groupby("design"):
            of_links = own.index.get_level_values("metric") == "links"
            rows[f"Random {design}, {values['patient'].nunique()} subjects of {name}"] = {
                "Families": str((~of_links).sum()),
                "Their mean": f"{own[~of_links].mean():.1f}",
                "The worst": f"{own[~of_links].max():.1f}",
                "Sets of links": f"{own[of_links].mean():.1f}",
            }
    yield f"Percent of {DRAWS} draws with any corrected finding", pd.DataFrame(rows).T.rename_axis("Design")

    values = found["eyes"][0].query("measure == 'coherence_alpha' and metric == 'mean'")
    power = {
        f"{size} SD": pd.DataFrame(
            _planted(values, size, np.random.default_rng(i)) for i in range(PLANTED_DRAWS)
        ).mean()
        for size in (0.5, 1, 1.5, 2, 3)
    }
    title = f"An effect planted in one region of 12 subjects: percent of {PLANTED_DRAWS} draws that find it"
    yield title, pd.DataFrame(power).map(lambda share: f"{100 * share:.0f}").rename_axis("Design")


def _values_and_links(tree: Path, how: dict) -> tuple[pd.DataFrame, pd.Series]:
    """Return one value per subject and phase, and the same of each link of the first measure."""
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        study = interdep.run(tree, out, reference="average", vary="none", **how)
        values, links = study.values.query("level != 'state'").fillna({"scale": ""}), study.links
    links = links[links["measure"] == links["measure"].iloc[0]].eval("excess = value - chance")
    return values.groupby(_KEYS, as_index=False)["value"].mean(), links.set_index(
        ["phase", "patient", "source", "target"]
    )["excess"]


def _mixed_up(values: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each subject a random group, and exchange the two phases in a random half."""
    names, (first, second) = np.sort(values["patient"].unique()), values["phase"].unique()
    people = pd.DataFrame({"group": rng.permutation(np.resize(["a", "b"], len(names)))}, names)
    people["exchanged"] = rng.random(len(names)) < 0.5
    other = values["phase"].map({first: second, second: first})
    return values.assign(phase=values["phase"].mask(values["patient"].map(people["exchanged"]), other)), people


def _by_chance(values: pd.DataFrame, links: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    mixed, people = _mixed_up(values, rng)
    seed = int(rng.integers(2**31))
    between = interdep.effects(values, people, "group", seed=seed).query("effect == 'a - b'").assign(design="groups")
    within = interdep.effects(mixed, seed=seed).query("phase == ''").assign(design="conditions")
    rows = pd.concat([between, within]).groupby(["design", "measure", "metric"])["p_corrected"].min().reset_index()

    wide = links.unstack(["source", "target"]).sort_index()
    channels = sorted({name for pair in wide.columns for name in pair})
    pairs = tuple(np.searchsorted(channels, wide.columns.get_level_values(end)) for end in (0, 1))
    real = wide.to_numpy().reshape(2, len(people), -1)
    cubes = [Cube(["x", "y"], list(people.index), e) for e in (real, np.where(people[["exchanged"]], real[::-1], real))]
    questions = {
        "groups": next(of_patients(cubes[0], between_patients(people, "group", []), rng)),
        "conditions": next(of_phases(cubes[1], rng)),
    }
    for design, question in questions.items():
        rows.loc[len(rows)] = design, "", "links", link_table(question, pairs, channels)["p_component"].min()
    return rows.assign(found=rows["p_corrected"] <= LEVEL)


def _planted(values: pd.DataFrame, size: float, rng: np.random.Generator) -> dict[str, bool]:
    """The size is in standard deviations: of the differences for conditions, and of the values for groups."""
    mixed, people = _mixed_up(values, rng)
    region = mixed["item"] == "occipital"
    wide, closed = mixed[region].pivot(index="patient", columns="phase", values="value"), mixed["phase"] == "closed"
    in_b = mixed["patient"].map(people["group"]) == "b"
    paired = mixed.assign(value=mixed["value"] + size * (wide["closed"] - wide["open"]).std() * (region & closed))
    grouped = mixed.assign(value=mixed["value"] + size * wide["closed"].std() * (region & in_b))[closed]
    effects = {
        "Two conditions": interdep.effects(paired),
        "Two groups of six": interdep.effects(grouped, people, "group"),
    }
    return {name: each.query("item == 'occipital'")["p_corrected"].min() <= LEVEL for name, each in effects.items()}
