"""A run's findings, in a terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...terminal import complain, say, table
from ...wording import counted
from .. import folder
from ..analysis import Analysis
from ..cohort import PatientRow
from .rankings import print_rankings

_MOST_IN_FULL = 3


def print_findings(analysis: Analysis) -> None:
    """Print the groups, how the measures compare, and the top of the ranking."""
    if analysis.spans is None:
        say("No seizure is marked, so there is one phase and no onset. Mark one with --seizure or --events.")
    clusterings = analysis.comparison.clusterings
    for measure in list(clusterings)[: _MOST_IN_FULL if len(clusterings) <= _MOST_IN_FULL else 1]:
        say(f"\n{clusterings[measure]!r}")
    if repeat := analysis.repeats.get(str(analysis.lead)):
        say(f"From seizure to seizure, over {len(repeat.own)} (adjusted Rand index; 1 is the same groups)")
        for row in repeat.means.itertuples():
            phases = row.phase_a if row.phase_a == row.phase_b else f"{row.phase_a} against {row.phase_b}"
            say(f"  {phases}: {row.adjusted_rand:.2f}, where chance stays below {row.chance:.2f}")
    if len(analysis.pools) > 1:
        print_comparison(analysis)
    for measure, reason in analysis.comparison.unclustered.items():
        say(f"Not grouped: {reason}" if measure in reason else f"Not grouped: {measure}: {reason}")
    print_rankings(analysis)


def print_comparison(analysis: Analysis) -> None:
    """Print each measure's agreement with the leading one, its change at onset and its cost; then the bands."""
    comparison, lead = analysis.comparison, analysis.shown.name
    rows: list[tuple[str, ...]] = [("Measure", "Links", "Groups", "Ictal less preictal (95 %)", "Seconds")]
    for name, seconds in comparison.cost.itertuples(index=False):
        links, groups = (
            each[each[["measure_a", "measure_b"]].isin([lead, name]).all(axis=1)]
            for each in (comparison.agreement, comparison.groups)
        )
        onset = comparison.contrast.query("measure == @name and phase_a == 'preictal' and phase_b == 'ictal'")
        change = [
            f"{row.difference:.2g}" + f" ({row.low:.2g} to {row.high:.2g})" * pd.notna(row.low)
            for row in onset.itertuples()
        ]
        agreement = (_shown(each.mean()) for each in (links["over_links"], groups["adjusted_rand"]))
        rows.append((name, *agreement, "".join(change), _shown(seconds, ".1f")))
    say(f"\nThe measures, and how far their links (Spearman) and groups (adjusted Rand) agree with {lead}")
    say(table(rows))
    if len(bands := comparison.bands):
        means = bands.pivot_table("mean", ["of", "phase"], "band", sort=False)
        say("\nMean over all links, by band")
        say(
            table(
                [("", "", *means.columns), *((*key, *(_shown(x, ".3g") for x in row)) for key, row in means.iterrows())]
            )
        )


def print_cohort(rows: Sequence[PatientRow]) -> None:
    """Print one line per patient."""
    lines = [("Patient", "Recordings", "Seizures", "Ictal groups", "Repeat", "Onsets unlike shams", "Top channels")]
    for cells in (row.cells for row in rows):
        counts = (str(cells["recordings"]), str(cells["seizures"]))
        lines.append(
            (
                cells["patient"],
                *counts,
                cells["groups_ictal"] or "",
                _shown(cells["repeat_ictal"]),
                str(cells["onsets_unlike_shams"]),
                cells["top_channels"],
            )
        )
    say(f"\n{table(lines)}")


def print_files(out: Path, skipped: Mapping[str, str]) -> None:
    """Say what was written, and what was left out."""
    names = (folder.INDEX, folder.REPORT, *(f"{name}.csv" for name in folder.TABLES), folder.STORE, folder.RECORDINGS)
    say(f"\nIn {out}: {', '.join(name for name in (*names, folder.SETTINGS) if (out / name).exists())}")
    if skipped:
        complain("Skipped", f"{counted(len(skipped), 'recording')}, for the reasons above: {', '.join(skipped)}.")


def _shown(value: float, form: str = ".2f") -> str:
    return "" if pd.isna(value) else format(value, form)
