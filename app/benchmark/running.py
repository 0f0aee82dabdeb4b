"""Computes each measure on each scene, and keeps the scores so that a stopped run resumes."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analytics.comparison.scoring import group_score, link_scores, reliabilities, why_not
from ...analytics.layout.distances import distances_of
from ...framework.errors import DataWarning, InputError
from ...framework.jobs.task import Task
from ...framework.measures.measure import Measure
from ...framework.measures.parameters import digest
from ...framework.measures.traits import Traits
from ...framework.parallel import parallel_map
from ...framework.recordings.recording import Recording
from ...framework.results.provenance import task_identity
from ...framework.runner import compute
from ..terminal import counting
from .conditions import CONDITIONS, COUPLING, SYSTEMS, Plan, joined, scene_of
from .sources import Background, Sources, window_starts

REPEATS = 8
COUPLINGS, WINDOW_SHARES = (0.1, 0.2, 0.35, COUPLING), (0.125, 0.25, 0.5, 1)
#: The curves over the window's length have these couplings, for pairs and for groups, at which good measures differ.
WEAK_COUPLINGS = (0.2, 0.35)
_MOST_RECORDINGS, _MOST_CHANNELS, _MOST_WINDOWS = 4, 32, 24
COLUMNS = ["measure", "test", "condition", "coupling", "window", "value", "reason"]


@dataclass(frozen=True)
class Bench:
    """What is scored, and on what. Each scene's scores are kept in the folder `kept`, if there is one."""

    measures: Mapping[str, Measure]
    sources: Sources
    window: float
    seed: int
    kept: Path | None

    @property
    def conditions(self) -> list[str]:
        """Real signals have their own spectra, and hold none of the papers' systems."""
        real = isinstance(self.sources, Background)
        return [name for name in CONDITIONS if not (real and name in (*SYSTEMS, "unequal_spectra"))]

    def plans(self) -> list[Plan | int]:
        """List the scenes, and by their index the real recordings whose halves are compared."""
        plans = []
        for repeat in range(REPEATS):
            few = repeat < REPEATS // 2
            for name in (name for name in self.conditions if few or name not in SYSTEMS):
                kinds = (False, True) if few and name not in SYSTEMS else (False,)
                plans += [Plan(name, groups, COUPLING, self.window, repeat) for groups in kinds]
            for groups in (False, True) if few else ():
                plans += [Plan("plain", groups, each, self.window, repeat) for each in COUPLINGS]
                plans += [
                    Plan("plain", groups, WEAK_COUPLINGS[groups], each * self.window, repeat) for each in WINDOW_SHARES
                ]
        real = len(self.sources.recordings) if isinstance(self.sources, Background) else 0
        return [*dict.fromkeys(plans), *range(min(real, _MOST_RECORDINGS))]

    def run(self, workers: int) -> pd.DataFrame:
        """Return a row for each measure, test and repeat."""
        plans, rows = self.plans(), dict[int, list[Any]]()
        for index, plan in enumerate(plans):
            if all((file := self._file(plan, name)) and file.exists() for name in self.measures):
                rows[index] = self._rows(plan)
        left = [index for index in range(len(plans)) if index not in rows]
        # In a mixed order, so that the first scenes tell how long the rest will take.
        left = np.random.default_rng(0).permutation(left).astype(int).tolist()
        scenes = [plans[index] for index in left]
        done = parallel_map(self._rows, scenes, workers, backend="processes", measures=self.measures.values())
        with counting("Scenes", len(plans), len(rows)) as advance, closing(done):
            for place, own in done:
                rows[left[place]] = own
                advance()
        return pd.DataFrame([row for index in sorted(rows) for row in rows[index]], columns=COLUMNS).astype(
            {"value": float}
        )

    def _rows(self, plan: Plan | int) -> list[Any]:
        rows, signals = [], None
        for name in self.measures:
            file, own = self._file(plan, name), None
            with suppress(OSError, ValueError):
                own = json.loads(file.read_bytes()) if file else None
            if own is None:
                signals = signals or self._signals(plan)
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    own = list(self._scored(plan, name, *signals))
                if file:
                    file.write_text(json.dumps(own))
            rows += [(name, *row) for row in own]
        return rows

    def _file(self, plan: Plan | int, name: str) -> Path | None:
        made_from = plan, self.window, self.seed, self.sources.identity, self._identities[name]
        return self.kept and self.kept / f"{digest(repr(made_from).encode())}.json"

    @cached_property
    def _identities(self) -> dict[str, Any]:
        own = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
        return {name: (digest(own), task_identity(Task(measure))) for name, measure in self.measures.items()}

    def _signals(self, plan: Plan | int) -> tuple[Any, ...]:
        if isinstance(plan, Plan):
            return scene_of(plan, self.sources, self.seed)
        assert isinstance(self.sources, Background)
        whole = self.sources.recordings[plan]
        length, channels = round(self.window * whole.sfreq), whole.channels[:_MOST_CHANNELS]
        cuts = [
            whole.get_data(at, at + self.window)[: len(channels), :length]
            for at in window_starts(whole, length, _MOST_WINDOWS)
        ]
        return joined(np.stack(cuts, axis=1), whole.sfreq, channels), distances_of(channels, whole.electrodes)

    def _scored(self, plan: Plan | int, name: str, recording: Recording, *truth: Any) -> Iterator[tuple[Any, ...]]:
        place = (
            (plan.condition, plan.coupling, plan.window) if isinstance(plan, Plan) else ("plain", COUPLING, self.window)
        )
        tests = (
            ["reliability"]
            if isinstance(plan, int)
            else ["groups"]
            if plan.groups
            else ["false_links", "links", "direction"]
        )
        reasons = {test: why_not(test, Traits.declared(self.measures[name])) for test in tests}
        timed, scores = "links" in tests and place == ("plain", COUPLING, self.window), []
        if timed or not all(reasons.values()):
            try:
                result = compute(
                    recording,
                    self.measures[name],
                    window=place[2],
                    seed=self.seed,
                    chance=True,
                    workers=1,
                    progress=False,
                )
            except InputError as error:
                if timed:
                    raise
                reasons = dict.fromkeys(tests, str(error))
            else:
                scores = [] if all(reasons.values()) else self._scores(plan, name, result, truth)
                if timed:
                    yield "seconds", *place, result.encoding["seconds"][name] / result.sizes["time"], ""
        for test, condition, value in scores:
            if not reasons[test]:
                yield test, condition, *place[1:], value, "It gave no values here." if np.isnan(value) else ""
        yield from ((test, *place, None, reason) for test, reason in reasons.items() if reason)

    def _scores(
        self, plan: Plan | int, name: str, result: xr.Dataset, truth: tuple[Any, ...]
    ) -> list[tuple[str, str, float]]:
        if isinstance(plan, int):
            return [("reliability", *each) for each in reliabilities(result, name, *truth)]
        rng = np.random.default_rng(self.seed)
        found = group_score(result, name, truth[1], rng) if plan.groups else link_scores(result, name, *truth)
        return [(test, plan.condition, value) for test, value in found.items()]
