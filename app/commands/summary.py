"""A run's findings, in a terminal."""

from pathlib import Path

from ...framework.results.result import VARIANCE
from ..analysis import Analysis
from ..outputs import FILES
from .terminal import say, table

_MOST_IN_FULL = 3
_TOP_CHANNELS = 5


def print_findings(analysis: Analysis, out: Path) -> None:
    """Print the groups, the top of the ranking and where the files are."""
    if analysis.phases is None:
        say("No seizure is marked, so there is one phase and no ranking. Mark one with --seizure or --events.")
    clusterings = analysis.comparison.clusterings
    shown = list(clusterings) if len(clusterings) <= _MOST_IN_FULL else [str(analysis.lead)]
    for measure in shown:
        say(f"\n{clusterings[measure]!r}")
    if rest := [measure for measure in clusterings if measure not in shown]:
        say(f"The groups by {', '.join(rest)} are in clusters.csv, and how far they agree in comparison.csv.")
    for measure, reason in analysis.comparison.unclustered.items():
        say(f"Not grouped: {reason}" if measure in reason else f"Not grouped: {measure}: {reason}")
    print_ranking(analysis)
    print_files(out)


def print_ranking(analysis: Analysis) -> None:
    """Print the channels that stand out most at onset, and how that scores against a known onset zone."""
    if analysis.ranking is None:
        return
    say("\nChannels that stand out at onset (a research heuristic, not a diagnosis)")
    best = analysis.ranking["score"].head(_TOP_CHANNELS)
    say(table([(channel, f"{score:.2f}") for channel, score in best[best > 0].items()] or [("none", "")]))
    if areas := analysis.ranking.attrs.get("auc"):
        titles = {"score": "combined score", VARIANCE: "variance alone"}
        say("Area under the ROC curve against the onset zone")
        say(table((titles.get(name, name), f"{area:.2f}") for name, area in areas.items()))


def print_files(out: Path) -> None:
    """Say what was written."""
    say(f"\nIn {out}: {', '.join(name for name in FILES if (out / name).exists())}")
