"""One set of groups as rows of tables, as a list for the reader, and as maps."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ....analytics.effects.regions import covered
from ....analytics.groups.evidence.verdicts import PhaseGroups, Step, phase_groups, steps
from ....analytics.groups.partition import Groups
from ...figures.maps.overlays import draw_groups
from ...titles import opening
from ...wording import counted, joined, number, p_value, percent
from ...writers.blocks import Cell, Grid, Members, Piece, Small
from ...writers.pictures import Picture
from ..subjects.patient import Patient

CLUSTERS = ["measure", "phase", "channel", "cluster", "stability"]
CHANGE = ["measure", "phase_a", "phase_b", "moved", "p", "p_holm", "unit"]


def cluster_rows(groups: Groups) -> pd.DataFrame:
    """List each channel's group in each phase."""
    parts = ({"phase": p, "cluster": groups.labels[p], "stability": groups.stability[p]} for p in groups.labels)
    return pd.concat(map(pd.DataFrame, parts)).reset_index().assign(measure=groups.measure)


def change_rows(groups: Groups, unit: str) -> pd.DataFrame:
    """List the tests of change. No channel has moved where either phase has no groups."""
    shown = [phase for phase, each in phase_groups(groups, 1).items() if each.members]
    grouped = groups.change[["phase_a", "phase_b"]].isin(shown).all(axis=1).astype(bool)
    moved = groups.change["moved"].astype("Int64").where(grouped)
    return groups.change.assign(measure=groups.measure, unit=unit, moved=moved)


def unit_of(patient: Patient, groups: Groups) -> str:
    """Name what the test of change takes as independent."""
    return "windows" if groups.unit == "windows" else f"{patient.lead.trial_word}s"


def phase_title(phase: str) -> str:
    """Head a phase."""
    return "Whole recording" if phase == "all" else opening(phase)


def in_phases(names: Iterable[str]) -> str:
    """Return "the ictal phase", or "the preictal and ictal phases"."""
    names = list(names)
    return f"the {joined(names)} {'phase' if len(names) == 1 else 'phases'}"


def groups_grid(patient: Patient, groups: Groups, briefly: bool = False) -> Grid:
    """List each phase's groups with their evidence, and who moves from each phase to the next."""
    rows: list[list[Cell]] = []
    for each in phase_groups(groups, patient.pools[groups.measure].overlap).values():
        members: list[Piece] = [
            Members([n], patient.ranges(names), covered(names, patient.regions)) for n, names in each.members.items()
        ]
        aside = {"No value": each.ungrouped} if briefly else {"Unsure": each.unsure, "No value": each.ungrouped}
        members += [Small(f"{words}: {', '.join(patient.ranges(names))}") for words, names in aside.items() if names]
        rows.append([phase_title(each.phase), [each.verdict, Small(_evidence(patient, groups, each))], members])
    for step in steps(groups):
        # Who is in another group is worth seeing even where no test is possible, but not where one finds no change.
        moves = {} if briefly or step.kind == "same" else step.moves or {}
        movers: list[Piece] = [Members(route, patient.ranges(names)) for route, names in moves.items()]
        evidence = Small(step_evidence(groups, step, unit_of(patient, groups)))
        rows.append([f"{opening(step.before)} to {step.after}", [step.verdict, evidence], movers])
    return Grid((), rows)


def step_evidence(groups: Groups, step: Step, unit: str) -> str:
    """Say how many channels moved, and what the test found."""
    test = f"too few {unit}" if np.isnan(step.p) else f"corrected {p_value(step.p)}"
    if step.moves is None:
        return test
    total = len(groups.labels[[step.before, step.after]].dropna())
    return f"{step.moved:,} of {total:,} channels in another group; {test}"


def group_maps(patient: Patient, groups: Groups, name: str, what: str) -> dict[str, Picture]:
    """Draw each phase's groups on the electrodes."""
    maps, measure = {}, patient.titles[groups.measure]
    for phase in groups.labels:
        ax, layout = patient.new_map()
        draw_groups(ax, layout, groups, phase, patient.zone)
        maps[phase] = Picture.of(f"{name}_{phase}", f"{what} by {measure}: {phase}", ax, credit=f"{what} by {measure}")
    return maps


def _evidence(patient: Patient, groups: Groups, each: PhaseGroups) -> str:
    tests, count = groups.tests.loc[each.phase], groups.windows[each.phase]
    pool = patient.pools[groups.measure]
    found = [counted(count, "overlapping window" if pool.overlap > 1 and count > 1 else "window")]
    if rejected := pool.rejected[each.phase]:
        found[0] += f", {rejected:,} rejected"
    if each.kind != "untested":
        found.append(f"coupling {p_value(tests['p_coupled'])}")
    if each.members and pd.notna(tests["stability"]):
        chance = f", by chance {number(tests['chance_stability'])}" if pd.notna(tests["chance_stability"]) else ""
        found.append(f"stability {number(tests['stability'])}{chance}")
    if each.kind != "uncoupled" and pd.notna(tests.get("layout_share")):
        found.append(f"layout explains {percent(tests['layout_share'])}")
    return "; ".join(found)
