"""The work of one run, and the computation of one chunk of it. A job travels whole to a worker."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..measures.measure import Measure, label_of
from ..measures.parameters import blamed_on
from ..measures.traits import Traits
from ..measures.window import Tally, Window, passing_work, tallied
from ..recordings.recording import Recording
from .schedule import Reading, Schedule, read_windows
from .surrogates import CHANNEL_SURROGATES, RankTest, time_shifts


@dataclass(frozen=True)
class Task:
    """A measure that is ready to run, with its number of surrogates."""

    measure: Measure
    surrogates: int = 0
    surrogate_method: str = "shift"
    learning_seconds: float = 0.0

    @property
    def label(self) -> str:
        """The name of the measure's variable."""
        return label_of(self.measure)

    @property
    def variables(self) -> list[str]:
        """The variables that the task fills: its values, then any p-values."""
        return [self.label, f"{self.label}_p"] if self.surrogates else [self.label]

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions of those variables."""
        return ("time", "source", "target") if self.measure.kind == "pair" else ("time", "channel")

    @cached_property
    def traits(self) -> Traits:
        """The measure's traits."""
        return Traits.declared(type(self.measure))

    def shape(self, n_channels: int) -> tuple[int, ...]:
        """Return the shape of one window's values."""
        return (n_channels,) * (len(self.dims) - 1)


@dataclass
class Ledger:
    """A task's cost, and in how many windows each (cause, channel) made a value NaN."""

    seconds: float = 0.0
    causes: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add(self, other: "Ledger") -> None:
        """Book another part of the run."""
        self.seconds += other.seconds
        self.causes.update(other.causes)


@dataclass(frozen=True)
class Chunk:
    """The results of one chunk of windows: arrays by variable, and ledgers by task."""

    index: int
    arrays: dict[str, Array]
    ledgers: dict[str, Ledger]


@dataclass(frozen=True)
class Job:
    """Everything that determines a result."""

    recording: Recording
    schedule: Schedule
    tasks: tuple[Task, ...]
    seed: int

    def run(
        self,
        index: int,
        labels: Sequence[str],
        stop: threading.Event | None = None,
        advance: Callable[[int], None] | None = None,
    ) -> Chunk:
        """Compute one chunk for the tasks in `labels`, telling `advance` of each window. Give up once `stop` is set."""
        tasks = [task for task in self.tasks if task.label in labels]
        starts, n_channels = self.schedule.starts[self.schedule.chunk(index)], len(self.recording.channels)
        arrays = {
            name: np.full((len(starts), *task.shape(n_channels)), np.nan) for task in tasks for name in task.variables
        }
        chunk = Chunk(index, arrays, {task.label: Ledger() for task in tasks})
        for row, reading in enumerate(read_windows(self.recording, starts, self.schedule.length)):
            work = _WindowWork(reading, int(starts[row]), self.seed, stop)
            for name, values in work.evaluate(tasks).items():
                where = np.ix_(*[reading.usable] * values.ndim) if reading.causes else ...
                arrays[name][row][where] = values
            for task in tasks:
                tally = work.tallies[task.label]
                chunk.ledgers[task.label].add(Ledger(tally.seconds, Counter({*reading.causes, *tally.causes})))
            if advance:
                advance(1)
        return chunk


class _WindowWork:
    """All tasks on one window, surrogate by surrogate, so that they can share work at each."""

    def __init__(self, reading: Reading, start: int, seed: int, stop: threading.Event | None) -> None:
        self.window, self.start, self.seed, self.stop = reading.window, start, seed, stop
        self.tallies: dict[str, Tally] = {}

    def evaluate(self, tasks: list[Task]) -> dict[str, Array]:
        self.tallies = {task.label: Tally([]) for task in tasks}
        tasks = [task for task in tasks if len(self.window.channels) >= len(task.dims) - 1]
        results = {task.label: self._observe(task) for task in tasks}
        for method in {task.surrogate_method for task in tasks if task.surrogates}:
            tested = [task for task in tasks if task.surrogates and task.surrogate_method == method]
            results |= self._test(tested, results)
        return results

    def _observe(self, task: Task) -> Array:
        window, tally = self.window, self.tallies[task.label]
        with self._booked(task, window):
            values = checked(task.measure.compute(window), task.measure, window)
        if not np.isfinite(values).all():
            infinite, unknown = _involved(np.isinf(values)), _involved(np.isnan(values))
            if not tally.causes:
                window.explain_nan("the measure gave no cause", unknown)
            window.explain_nan("the value is infinite", infinite)
            values[np.isinf(values)] = np.nan
        return values

    def _test(self, tasks: list[Task], observed: dict[str, Array]) -> dict[str, Array]:
        original = self.window
        tests = {task.label: RankTest(task.traits.strength(observed[task.label])) for task in tasks}
        causes = {task.label: list(self.tallies[task.label].causes) for task in tasks}
        for window, shift in self._surrogates(tasks[0].surrogate_method, tasks[0].surrogates):
            with passing_work(window):
                for task in tasks:
                    measure = task.measure
                    with self._booked(task, window):
                        given = measure.compute_shifted(window, shift) if shift else measure.compute(window)
                        tests[task.label].add(task.traits.strength(checked(given, measure, window)))

        results = {}
        for task in tasks:
            p = tests[task.label].p_values()
            if p.ndim == 2:
                if not task.measure.directed:  # one test per pair, unless the values belie the trait
                    values = observed[task.label]
                    p = np.where(np.isclose(values, values.T, rtol=1e-4, atol=0), np.triu(p) + np.triu(p, 1).T, p)
                np.fill_diagonal(p, np.nan)
            results[f"{task.label}_p"] = p
            # A surrogate that is NaN spoils no value; only a p-value without any surrogate needs a cause.
            untested = _involved(np.isnan(p) & ~np.isnan(observed[task.label]))
            self.tallies[task.label].causes = causes[task.label] + [
                ("no surrogate has a value, so there is no p-value", original.channels[index])
                for index in np.flatnonzero(untested)
            ]
        return results

    def _surrogates(self, method: str, count: int) -> Iterator[tuple[Window, int]]:
        """Yield the window with each shift of its sources, or new windows with no shift."""
        window = self.window
        if method == "shift":
            yield from ((window, shift) for shift in time_shifts(window.n_samples, count).tolist())
            return
        # Seeded by the window's place, so that neither workers nor chunks change a p-value.
        rng = np.random.default_rng([self.seed, self.start])
        for _ in range(count):
            yield Window(CHANNEL_SURROGATES[method](window.data, rng), window.sfreq, window.channels), 0

    @contextmanager
    def _booked(self, task: Task, window: Window) -> Iterator[None]:
        if self.stop is not None and self.stop.is_set():
            raise InterruptedError
        try:
            with blamed_on(task.label), tallied(window, self.tallies[task.label]):
                yield
        except Exception as error:
            error.add_note(f"In the measure {task.label}, on the window from {self.start / window.sfreq:g} s.")
            raise


def _involved(marked: Array) -> Array:
    """Tell which channels the marked values are due to, the diagonal aside."""
    if marked.ndim == 1:
        return marked
    own = np.eye(len(marked), dtype=bool)
    links = marked & ~own
    sources, targets = (np.asarray((marked | own).all(axis) & links.any(axis)) for axis in (1, 0))
    rest = links & ~sources[:, None] & ~targets  # a whole row or column is that one channel's doing
    return sources | targets | rest.any(axis=0) | rest.any(axis=1)


def checked(output: Any, measure: Measure, window: Window) -> Array:
    """Return what a measure computed as a new float64 array, refusing the wrong shape or type."""
    n = len(window.channels)
    shape, meaning = ((n, n), "[source, target]") if measure.kind == "pair" else ((n,), "one value per channel")
    values = np.ma.filled(output.astype(float), np.nan) if np.ma.isMaskedArray(output) else np.asarray(output)
    if values.shape != shape:
        got = "None" if output is None else f"shape {values.shape}"
        other = {(n,): "channel", (n, n): "pair"}.get(values.shape)
        hint = f' If that is meant, set kind = "{other}".' if other else ""
        raise InputError(f"compute returned {got}, but {n} channels need shape {shape}: {meaning}.{hint}")
    if values.dtype.kind not in "fiub":
        raise InputError(f"compute returned {values.dtype} values. Return real numbers, such as their magnitude.")
    return values.astype(np.float64)
