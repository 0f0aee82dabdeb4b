"""The scores as tables, sentences and curves."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...analytics.analysis import Table
from ...analytics.comparison.scoring import LIMITS, TESTS, TOO_MANY, recommended, score_verdict, with_interval
from ...analytics.verdicts import NOT_TESTED, Verdict
from ...framework.version import __version__
from ..figures.study.curves import score_curves
from ..report.blocks import Block, Bullets, Cell, Figures, Grid, Heading, Small, Text
from ..report.pictures import Picture
from ..report.section import Section, Statement
from ..settings.toml_file import spelled
from ..wording import counted, joined, number, significant_digits
from .conditions import CHANNELS, CONDITIONS, COUPLING, SYSTEMS
from .running import REPEATS, WEAK_COUPLINGS, Bench
from .sources import Background

_ENDS = ["value", "low", "high"]
_TITLES = {"false_links": "False links", "links": "Links", "direction": "Direction", "groups": "Groups"}
_TITLES |= {"reliability": "Reliability", "seconds": "Seconds"}
_SCALES = {
    "false_links": "Share at p ≤ 0.05 among unrelated pairs, which should be 0.05 or less",
    "links": "Area under the ROC curve, where 0.5 is chance",
    "direction": "Area under the ROC curve, where 0.5 is chance and 0 always reversed",
    "groups": "Adjusted Rand index, where 0 is chance",
    "reliability": "Correlation of the links in two halves of the real recording",
    "seconds": f"For one window of {CHANNELS} channels, on one core",
}
_CLAIMS = {"false_links": "It makes false links", "links": "It misses links", "direction": "It misses the direction"}
_CLAIMS |= {"groups": "It misses groups"}


class Scorecard(Section):
    """The one section of the benchmark's page. `asked` are the user's measures, and the others their rivals."""

    name, title, folded = "scores", "Scores", False
    tables = (
        Table(
            "scores",
            "Each measure's score in each `test` and `condition`, with its 95 % interval, or the `reason` for none.",
            ["measure", "test", "condition", *_ENDS, "reason"],
        ),
        Table(
            "curves", "The plain scores `over` the coupling and the window.", ["measure", "test", "over", "at", *_ENDS]
        ),
    )

    def __init__(self, bench: Bench, repeats: pd.DataFrame, asked: list[str]) -> None:
        self.bench, self.asked, self.measures = bench, asked, list(bench.measures)
        usual, plain = repeats["window"] == bench.window, repeats["condition"] == "plain"
        self.scores = self._means(repeats[usual & (repeats["coupling"] == COUPLING)], "condition")
        curved = repeats[plain & repeats["test"].isin(["links", "direction", "groups"])]
        parts = {
            "coupling": curved[curved["window"] == bench.window],
            "window": curved[curved["coupling"] == np.take(WEAK_COUPLINGS, curved["test"] == "groups")],
        }
        curves = (self._means(own, over).rename(columns={over: "at"}).assign(over=over) for over, own in parts.items())
        self.curves = pd.concat(curves, ignore_index=True)[list(self.tables[1].columns)].dropna(subset="value")
        self.best = recommended(self.scores, self.curves, [name for name in bench.conditions if name not in SYSTEMS])

    def _means(self, repeats: pd.DataFrame, by: str) -> pd.DataFrame:
        rows: list[tuple[Any, ...]] = [
            (
                *key,
                *with_interval(key[1], own["value"].to_numpy()),
                own["reason"].iloc[0] if own["value"].isna().all() else None,
            )
            for key, own in repeats.groupby(["measure", "test", by], sort=False)
        ]
        rows.sort(key=lambda row: (self.measures.index(row[0]), TESTS.index(row[1])))
        return pd.DataFrame(rows, columns=["measure", "test", by, *_ENDS, "reason"])

    def facts(self) -> list[str]:
        sources = self.bench.sources
        on = (
            f"on {counted(len(sources.recordings), 'recording')}"
            if isinstance(sources, Background)
            else "on simulations"
        )
        return [
            f"{counted(len(self.measures), 'measure')} {on}",
            f"{sources.sfreq:g} Hz",
            f"windows of {self.bench.window:g} s",
        ]

    def statements(self) -> list[Statement]:
        flags = "; ".join(f"for {test}, -m {spelled(self.bench.measures[name])}" for test, name in self.best.items())
        note = "That is the best mean over the conditions and the couplings, among these measures alone."
        real = self.scores.query("test == 'reliability' and condition == 'plain'").set_index("measure")["value"]
        for name in dict.fromkeys(self.best.values()):
            if real.get(name, np.nan) < LIMITS["reliability"][1]:
                note += f" But the real links by {name} agree at only {number(real[name])} between halves of your data."
        advice = [Statement("Choose", f"F{flags[1:]}.", Verdict("firm", "Recommended"), note=note)] if flags else []
        return [*advice, *map(self._on_measure, self.asked)]

    def _on_measure(self, name: str) -> Statement:
        own = self.scores[(self.scores["measure"] == name) & self.scores["test"].isin(list(_CLAIMS))]
        if own["value"].isna().all():
            return Statement(name, own["reason"].iloc[0], NOT_TESTED)
        judged = [(row, verdict) for row in own.itertuples() if (verdict := score_verdict(row.test, row.value))]
        good = [
            row.test
            for row, verdict in judged
            if row.condition == "plain" and verdict.trust == "firm" and row.test in LIMITS
        ]
        failures: dict[str, list[str]] = {}
        for row, verdict in (each for each in judged if each[1].trust == "weak"):
            claim = "It reverses the direction" if verdict.words == "reversed" else _CLAIMS[row.test]
            failures.setdefault(claim, []).append(row.condition)
        failed = [
            row.test.replace("_", " ") for row, each in judged if row.condition == "plain" and each.trust == "weak"
        ]
        wins = [test for test, best in self.best.items() if best == name]
        text = f"Under plain lagged coupling it finds {joined(good) if good else 'no links, direction or groups well'}."
        text += f" It fails the plain test of {joined(failed)}." if good and failed else ""
        text += f" It is the best here for {joined(wins)}." if wins else ""
        note = " ".join(f"{claim} under {joined(conditions)}." for claim, conditions in failures.items())
        verdict = Verdict("firm", "Passes the plain tests") if good else Verdict("none", "Weak")
        return Statement(name, text, Verdict("weak", "Fails a plain test") if failed else verdict, note=note)

    def terminal(self) -> list[Block]:
        plain = self.scores[self.scores["condition"] == "plain"].set_index(["measure", "test"])["value"]
        tests = [test for test in TESTS if test in plain.index.get_level_values("test")]
        rows: list[list[Cell]] = [
            [name, *(_written(test, plain.get((name, test))) for test in tests)] for name in self.measures
        ]
        return [Heading("Scores in the plain condition"), Grid(["Measure", *(_TITLES[test] for test in tests)], rows)]

    def first_screen(self) -> list[Block]:
        return self._curves("coupling", "Coupling", f"Scores over the coupling. The tables are for {COUPLING:g}.")

    def details(self) -> list[Block]:
        blocks = self._curves(
            "window",
            "Window (s)",
            f"Scores over the window's length, at a coupling of {WEAK_COUPLINGS[0]:g}, or {WEAK_COUPLINGS[1]:g} for "
            "groups.",
        )
        for test, own in self.scores.groupby("test", sort=False):
            conditions = list(own["condition"].unique())
            rows = [
                [str(name), *self._cells(each, conditions)]
                for name, each in own.groupby("measure", sort=False)
                if each["value"].notna().any()
            ]
            reasons = own.dropna(subset="reason").groupby("reason", sort=False)["measure"].unique()
            blocks += [Heading(_TITLES[str(test)]), Text(f"{_SCALES[str(test)]}.", note=True)]
            blocks += [Grid(["Measure", *(each.replace("_", " ") for each in conditions)], rows)] if rows else []
            blocks += [Text(f"Empty for {joined(names)}: {reason}", note=True) for reason, names in reasons.items()]
        return [
            *blocks,
            Heading("The conditions"),
            Bullets([f"{name}: {CONDITIONS[name]}" for name in self.bench.conditions]),
        ]

    def methods(self) -> list[str]:
        bench, real = self.bench, isinstance(self.bench.sources, Background)
        made = "stretches of the recordings that lay far apart in time" if real else "first-order autoregressive noise"
        notches = [f"{each:g}" for each in bench.sources.notches] if isinstance(bench.sources, Background) else []
        return [
            f"We scored {joined(spelled(each) for each in bench.measures.values())} with interdep {__version__} (seed "
            f"{bench.seed}).",
            f"Each scene had {CHANNELS} unrelated channels at {bench.sources.sfreq:g} Hz, made of {made}, in windows "
            f"of {bench.window:g} s.",
            *([f"The recordings were notch-filtered at {joined(notches)} Hz with the harmonics."] if notches else []),
            f"A driver was added to its target 10 to 40 ms later, at {COUPLING:g} times the target's size.",
            "Scores rest on each link's mean excess over its value with the source shifted out of step.",
            f"Intervals are Student's, over {REPEATS} repeats, or {REPEATS // 2} for groups, curves and the papers' "
            "systems.",
            f"False links counted as too many from {TOO_MANY:.0%}, and an area as good from {LIMITS['links'][0]:g}.",
        ]

    def _curves(self, over: str, x: str, caption: str) -> list[Block]:
        pictures = []
        for test, own in self.curves[self.curves["over"] == over].groupby("test", sort=False):
            draw = functools.partial(
                score_curves, own, self.measures, _TITLES[str(test)], x, _SCALES[str(test)].partition(",")[0]
            )
            pictures.append(Picture(f"{test}_over_{over}", f"{_TITLES[str(test)]} over the {over}", draw))
        return [Figures(pictures, f"{caption} Bands are 95 % intervals.")]

    def _cells(self, rows: pd.DataFrame, conditions: list[str]) -> Iterator[Cell]:
        for row in rows.set_index("condition").reindex(conditions).itertuples():
            verdict, text = score_verdict(row.test, row.value), _written(row.test, row.value)
            ends = (
                [Small(f"{_written(row.test, row.low)} to {_written(row.test, row.high)}")] if pd.notna(row.low) else []
            )
            yield [Verdict(verdict.trust, text) if verdict else text, *ends]


def _written(test: str, value: Any) -> str:
    return significant_digits(value) if test == "seconds" and pd.notna(value) else number(value)
