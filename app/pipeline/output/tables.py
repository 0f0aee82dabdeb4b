"""The tables of a run: how each follows from an analysis, and how it is written and read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....analytics.groups.partition import Groups
from ....analytics.links.over_windows import COLUMNS, LinkTests, link_tests
from ..analysis import Analysis
from ..cohort import PatientRow
from ..folder import TABLES, replacing
from .rankings import ranking_tables

_FORMULA = ("=", "+", "-", "@")
_CLUSTERS = ["measure", "phase", "channel", "cluster", "stability"]
_PHASES = ["measure", "phase", "windows", "stability", "chance_stability", "p_coupled", "border", "evenness"]
_CHANGE = ["measure", "phase_a", "phase_b", "moved", "p", "p_holm", "unit"]
_SEIZURE = ["seizure", "recording", "onset"]
_TEXT = ("measure", "measure_a", "measure_b", "channel", "source", "target", "patient", "recording", "top_channels")


class Study:
    """What `run` wrote. Each table is an attribute, which is read from its file when it is first used.

    A table that the run did not write, such as `seizures` for a single seizure, is None.

    Attributes
    ----------
    out : Path
        The run's folder.
    skipped : dict
        Why each recording that was left out could not be used, by name.
    clusters, phases, change, links, focus, comparison, contrast, bands : DataFrame
    seizures, repeat, clusters_by_seizure, change_by_seizure : DataFrame
        With two seizures or more.
    onsets, joining, interictal, zone_scores : DataFrame
        Each onset's verdict, the order in which channels join, the ranking without a seizure, and a zone's scores.
    patients, cohort : DataFrame
        With two patients or more.
    """

    def __init__(self, out: Path, skipped: Mapping[str, str]) -> None:
        self.out, self.skipped = out, dict(skipped)

    def __getattr__(self, name: str) -> Any:
        if name not in TABLES:
            raise AttributeError(f"A Study has no table {name!r}. Its tables are {', '.join(TABLES)}.")
        path = self.out / f"{name}.csv"
        setattr(self, name, table := _read(path) if path.exists() else None)
        return table

    def __dir__(self) -> list[str]:
        return ["out", "skipped", *TABLES]

    def __repr__(self) -> str:
        return f"<Study in {self.out}: {', '.join(name for name in TABLES if (self.out / f'{name}.csv').exists())}>"


class Tables:
    """Collects the patients' tables. The links, which may be millions, go straight to their file."""

    def __init__(self, out: Path, by_patient: bool, files: ExitStack) -> None:
        self._out, self._by_patient, self._files = out, by_patient, files
        self.parts: dict[str, list[pd.DataFrame]] = {}
        self.links: Any = None

    def add_patient(self, analysis: Analysis) -> None:
        """Take in one patient."""
        more = {"patient": analysis.patient} if self._by_patient else {}
        for name, table in patient_tables(analysis).items():
            self.parts.setdefault(name, []).append(table.assign(**more))
        for tests in link_tests([each.raw for each in analysis.recordings], analysis.spans):
            if self.links is None:
                self.links = self._files.enter_context(replacing(self._out / "links.csv"))
                self.links.write(",".join([*COLUMNS, *more]) + "\n")
            self.links.writelines(_link_lines(tests, *more.values()))

    def add_cohort(self, rows: Sequence[PatientRow], contrast: pd.DataFrame) -> None:
        """Take in the tables over all patients."""
        patients = pd.DataFrame([row.cells for row in rows]).astype({"moved_at_onset": "Int64"})
        self.parts |= {"patients": [patients], "cohort": [contrast]}


@contextmanager
def writing_tables(out: Path, by_patient: bool) -> Iterator[Tables]:
    """Write the tables once all patients are added, and remove any that an earlier run left and this one lacks."""
    with ExitStack() as files:
        yield (tables := Tables(out, by_patient, files))
    for name in TABLES:
        if parts := tables.parts.get(name):
            table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
            if by_patient and name != "patients" and "patient" in table:
                table["patient"] = table.pop("patient")  # last, even if a later patient brought another column
            with replacing(out / f"{name}.csv") as file:
                safe = table.map(_as_text, na_action="ignore").astype(table.dtypes)
                file.write(safe.to_csv(index=False, lineterminator="\n"))
        elif name != "links" or tables.links is None:
            (out / f"{name}.csv").unlink(missing_ok=True)


def patient_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Return a patient's tables by name, the links aside."""
    comparison, clusterings = analysis.comparison, analysis.comparison.clusterings.values()
    keys = ["measure_a", "measure_b"]
    by_phase = comparison.groups.pivot(index=keys, columns="phase", values="adjusted_rand")
    by_phase = by_phase[list(dict.fromkeys(comparison.groups["phase"]))].add_prefix("adjusted_rand_").reset_index()
    tables = {
        "clusters": _stacked(map(_clusters, clusterings), _CLUSTERS),
        "phases": _stacked(map(_phases, clusterings), [*_PHASES, "verdict", "summary"]),
        "change": _stacked(map(_change, clusterings), _CHANGE),
        "comparison": comparison.agreement.merge(comparison.direction, "left", keys).merge(by_phase, "left", keys),
        "contrast": comparison.contrast,
    }
    if len(comparison.bands):
        tables["bands"] = comparison.bands
    return tables | ranking_tables(analysis) | (_seizure_tables(analysis) if analysis.repeats else {})


def _seizure_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    places = {
        unit.number: dict(
            zip(
                _SEIZURE,
                (unit.number, analysis.recordings[unit.recording].raw.attrs["recording"], unit.onset),
                strict=True,
            )
        )
        for unit in analysis.seizures
    }
    own = [(groups, places[number]) for each in analysis.repeats.values() for number, groups in each.own.items()]
    pairs, means = (
        [getattr(each, part).assign(measure=name) for name, each in analysis.repeats.items()]
        for part in ("pairs", "means")
    )
    return {
        "seizures": _stacked(pairs, ["measure", *pairs[0].columns[:-1]]),
        "repeat": _stacked(means, ["measure", *means[0].columns[:-1]]),
        "clusters_by_seizure": _stacked((_clusters(g).assign(**place) for g, place in own), _CLUSTERS[:-1] + _SEIZURE),
        "change_by_seizure": _stacked((_change(g).assign(**place) for g, place in own), _CHANGE + _SEIZURE),
    }


def _clusters(groups: Groups) -> pd.DataFrame:
    parts = (
        {"phase": phase, "cluster": groups.labels[phase], "stability": groups.stability[phase]}
        for phase in groups.labels
    )
    return pd.concat(map(pd.DataFrame, parts)).reset_index().assign(measure=groups.measure)


def _phases(groups: Groups) -> pd.DataFrame:
    verdicts = [groups.verdict(phase) for phase in groups.labels]
    named = {"measure": groups.measure, "summary": groups.summary}
    return groups.tests.assign(windows=groups.windows, verdict=verdicts, **named).reset_index()


def _change(groups: Groups) -> pd.DataFrame:
    return groups.change.assign(measure=groups.measure, unit=groups.unit)


def _stacked(tables: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    parts = [table[columns] for table in tables if len(table)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def _link_lines(tests: LinkTests, *more: str) -> Iterator[str]:
    """Write a source's rows with one formatting call, which is several times as fast as pandas."""
    names = [_cell(name).replace("%", "%%") for name in tests.channels]
    end = "".join("," + _cell(text).replace("%", "%%") for text in more) + "\n"
    numbers = np.stack([tests.value, tests.chance, tests.p], axis=2)
    known = ~np.isnan(numbers)
    rests = np.array([",%.9g,%.9g,%.9g,False" + end, ",%.9g,%.9g,%.9g,True" + end], dtype=object)[tests.significant * 1]
    for source, target in np.argwhere(tests.tested & ~known.all(axis=2)):
        rests[source, target] = "".join(",%.9g" if each else "," for each in known[source, target]) + ",False" + end
    rows = np.array(names, dtype=object) + rests
    for source, tested in enumerate(tests.tested):
        if tested.any():
            start = f"{tests.measure},{tests.phase},{names[source]},"
            yield (start + start.join(rows[source, tested])) % tuple(
                numbers[source][known[source] & tested[:, None]].tolist()
            )


def _cell(text: str) -> str:
    text = _as_text(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n\r') else text


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA) else cell


def _read(path: Path) -> pd.DataFrame:
    """Read a table as it was before it was written: a channel named 1 or NA stays text."""
    types = dict.fromkeys(_TEXT, str) | {"cluster": "Int64"}
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(_TEXT):
        guarded = [text for text in table[name].dropna().unique() if _as_text(text[1:]) == text]
        table[name] = table[name].replace({text: text[1:] for text in guarded})
    return table
