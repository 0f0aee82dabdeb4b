"""Groups the channels in each phase (Hegde et al. 2005, sections 8 and 9)."""

import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...framework.arrays import Array
from ...framework.errors import DataWarning, InputError, listing, whole
from ...framework.jobs.executors import single_blas_thread
from ..autocorrelation import label_memory
from ..phases import Phases, named_spans
from ..tensors import Tensor
from .affinity import affinities, similarity_tensor, symmetrize
from .kmeans import kmeans
from .markov import label_products, matched_over_time, pair_frequencies, together_shares, transitions
from .matching import matched_in_turn
from .partition import Groups
from .resampling import change_p_value, stability
from .spectral import Count, check_count, count_groups, spectral_labels

_FEW_WINDOWS = 10
#: A channel is left out of the test of change if its share of usable windows differs by more between phases.
_UNEVEN = 0.2


def cluster(
    tensor: Any,
    n_clusters: Count = 3,
    n_states: Count | None = None,
    *,
    phases: Phases | Sequence[Phases] | None = None,
    summary: Literal["pairs", "labels"] = "pairs",
    seed: int = 0,
) -> Groups:
    """Group the channels that behave alike, in each phase.

    Each window is split by `spectral_labels`. Each channel's sequence of labels in a phase is
    summarised as a Markov chain, and `kmeans` groups the summaries.

    Parameters
    ----------
    tensor : DataArray of shape (time, source, target), or a list of them
        One pair measure. A list pools several files of one patient, matching channels by name.
    n_clusters : int or "auto"
        Groups per phase. "auto" takes, in each phase, the count from 2 to 10 after which the
        eigenvalues of `Groups.together` fall most.
    n_states : int or "auto", optional
        Groups per window. By default as `n_clusters`.
    phases : dict, or a list with one per tensor
        Spans by name, as `interdep.phases` returns them. A window belongs to a phase only if it lies
        wholly inside. Without phases there is one, named ``"all"``.
    summary : {"pairs", "labels"}
        `pair_summary`, or the paper's eq. 9, `label_summary`.
    seed : int

    Returns
    -------
    Groups
    """
    tensors, spans = _pooled(tensor, phases)
    channels = list(dict.fromkeys(name for each in tensors for name in each.channels))
    n_states = n_clusters if n_states is None else n_states
    check_count("n_clusters", n_clusters, len(channels))
    if summary not in ("pairs", "labels") or (summary, n_states) == ("labels", "auto"):
        raise InputError('summary is "pairs", or "labels" with a fixed number as n_states.')
    rng, overlap = np.random.default_rng(whole("seed", seed, 0)), max(each.overlap for each in tensors)

    with single_blas_thread():
        runs = _usable(_label_runs(tensors, spans, channels, n_states, rng), overlap, tensors[0])
        states = {phase: np.concatenate(parts) for phase, parts in runs.items()}
        together = {phase: together_shares(each) for phase, each in states.items()}
        found, stable = [], []
        for phase, parts in runs.items():
            summarize, count = _summarizer(parts, summary, n_states)
            k = count_groups(together[phase]) if n_clusters == "auto" else n_clusters
            found.append(kmeans(summarize(np.arange(count)), k, rng))
            regroup = functools.partial(_regroup, summarize, k, rng)
            stable.append(stability(found[-1], regroup, count, label_memory([states[phase]], overlap, rng), rng))
            _warn_of_shortfall(found[-1], k, f"{tensors[0].name}, {phase}")
        labels = dict(zip(runs, matched_in_turn(found), strict=True))
        if (uneven := _uneven(states, channels)).any():
            again = _label_runs(tensors, spans, channels, n_states, rng, without=uneven)
            states_to_test = {phase: np.concatenate(parts) for phase, parts in again.items() if parts}
        else:
            states_to_test = states
        change = _change(labels, states_to_test, overlap, rng)

    index, columns = pd.Index(channels, name="channel"), pd.Index(list(runs), name="phase")
    numbers = pd.DataFrame(np.column_stack(list(labels.values())) + 1, index, columns, dtype="Int64")
    axes = [("phase", list(runs)), ("source", channels), ("target", channels)]
    return Groups(
        measure=tensors[0].name,
        labels=numbers.mask(numbers == 0),
        stability=pd.DataFrame(np.column_stack(stable), index, columns),
        change=change,
        together=xr.DataArray(np.array(list(together.values())), axes),
        windows=pd.Series([len(each) for each in states.values()], columns, name="windows"),
    )


def _pooled(given: Any, phases: Any) -> tuple[list[Tensor], list[dict[str, Any]]]:
    several = isinstance(given, list | tuple) and any(isinstance(item, xr.DataArray | xr.Dataset) for item in given)
    tensors = [similarity_tensor(item) for item in (given if several else [given])]
    spans = list(phases) if isinstance(phases, list | tuple) else [phases] * (len(tensors) if phases is None else 1)
    if len(spans) != len(tensors):
        raise InputError(f"Give phases as a list with one dict for each of the {len(tensors)} tensors.")
    for key in ("measure", "window", "parameters", "preprocessing"):
        kinds = list(dict.fromkeys(str(each.array.attrs.get(key)) for each in tensors))
        if len(kinds) > 1 and key == "measure":
            raise InputError(f"Pool one measure at a time, not {listing(kinds)}.")
        if len(kinds) > 1:
            warnings.warn(f"The pooled tensors differ in {key}: {listing(kinds)}.", DataWarning, stacklevel=3)
    names = [set(each.channels) for each in tensors]
    if len(set.intersection(*names)) < 2:
        raise InputError("Clustering needs at least two channels that have the same name in every tensor.")
    if partial := sorted(set.union(*names) - set.intersection(*names)):
        message = f"Some tensors lack {listing(partial)}. These are grouped from the windows that have them."
        warnings.warn(message, DataWarning, stacklevel=3)
    return tensors, [named_spans(each) for each in spans]


def _label_runs(
    tensors: list[Tensor],
    spans: list[dict[str, Any]],
    channels: list[str],
    n_states: Count,
    rng: np.random.Generator,
    without: Array | None = None,
) -> dict[str, list[Array]]:
    """Split every window that is in a phase. Return each phase's runs of labels (windows, channels)."""
    given = list(dict.fromkeys(phase for each in spans for phase in each))
    usual = [phase for phase in ("interictal", "preictal", "ictal", "postictal") if phase in given]
    runs: dict[str, list[Array]] = {phase: [] for phase in (usual if len(spans) > 1 else []) + given}
    for tensor, phases in zip(tensors, spans, strict=True):
        rows = [(phase, run) for phase in phases for run in tensor.runs(phases[phase])]
        labels = np.full((len(tensor.times), len(channels)), -1, dtype=np.int16)
        columns = np.array([channels.index(name) for name in tensor.channels])
        for piece in tensor.pieces(np.unique(np.concatenate([np.arange(0), *(run for _, run in rows)]))):
            matrices = symmetrize(affinities(tensor.read(piece), tensor))
            if without is not None:
                matrices[:, without[columns]] = matrices[:, :, without[columns]] = np.nan
            labels[np.ix_(piece, columns)] = spectral_labels(matrices, n_states, rng)
        for phase, run in rows:
            live = run[(labels[run] >= 0).any(axis=1)]
            runs[phase] += [labels[part] for part in np.split(live, np.flatnonzero(np.diff(live) > 1) + 1) if len(part)]
    return runs


def _usable(runs: dict[str, list[Array]], overlap: int, tensor: Tensor) -> dict[str, list[Array]]:
    """Drop the phases without a window, and warn of those with few."""
    counts = {phase: sum(map(len, parts)) for phase, parts in runs.items()}
    if not any(counts.values()):
        raise InputError(
            f"No window of {tensor.name} both has values and lies wholly inside a phase. "
            "Use a shorter window or longer phases, and see its attribute nan_causes."
        )
    if not any(_has_company(run) for parts in runs.values() for run in parts):
        raise InputError(f"{tensor.name} links no two channels in any window, so there are no groups to find.")
    if few := [f"{phase} has {count}" for phase, count in counts.items() if too_few(count, overlap)]:
        overlapping = f", which is {(_FEW_WINDOWS - 1) * overlap + 1} of these overlapping ones" * (overlap > 1)
        warnings.warn(
            f"Too few windows for reliable groups: {listing(few)}. A phase should last at least {_FEW_WINDOWS} "
            f"windows laid end to end{overlapping}. Use a shorter window or longer phases, or pool several seizures.",
            DataWarning,
            stacklevel=3,
        )
    return {phase: parts for phase, parts in runs.items() if parts}


def too_few(windows: int, overlap: int) -> bool:
    """Tell whether a phase is too short for reliable groups. Windows `overlap` steps apart share no sample."""
    return windows <= (_FEW_WINDOWS - 1) * overlap


def _has_company(labels: Array) -> bool:
    ordered = np.sort(labels, axis=1)
    return bool(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any())


def _uneven(states: dict[str, Array], channels: list[str]) -> Array:
    """Mark the channels that drop out in some phases. The states that they free split the others anew."""
    uneven = np.ptp([(labels >= 0).mean(axis=0) for labels in states.values()], axis=0) > _UNEVEN
    if uneven.any():
        warnings.warn(
            f"Far fewer windows have values in one phase than in another for {listing(np.array(channels)[uneven])}. "
            "That alone can move other channels between groups, so the test of change leaves these out. "
            "Exclude them to compare the groups.",
            DataWarning,
            stacklevel=3,
        )
    return uneven


def _summarizer(runs: list[Array], summary: str, n_states: Any) -> tuple[Callable[[Array], Array], int]:
    """Return a function from a choice of transitions to the channels' summaries, and how many there are."""
    before, after = transitions(runs if summary == "pairs" else matched_over_time(runs, n_states))
    function = pair_frequencies if summary == "pairs" else functools.partial(label_products, n_states=n_states)
    return lambda chosen: function(before.take(chosen, axis=1), after.take(chosen, axis=1)), before.shape[1]


def _regroup(summarize: Callable[[Array], Array], k: int, rng: np.random.Generator, chosen: Array) -> Array:
    return kmeans(summarize(chosen), k, rng, restarts=10)


def _warn_of_shortfall(labels: Array, k: int, where: str) -> None:
    if labels.max() + 1 < k:
        message = f"{where}: the windows tell only {labels.max() + 1} of the {k} groups apart."
        warnings.warn(message, DataWarning, stacklevel=3)


def _change(labels: dict[str, Array], states: dict[str, Array], overlap: int, rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for a, b in itertools.combinations(labels, 2):
        first, second = labels[a], matched_in_turn([labels[a], labels[b]])[1]
        moved = int(((first != second) & (first >= 0) & (second >= 0)).sum())
        testable = a in states and b in states
        rows.append((a, b, moved, change_p_value(states[a], states[b], overlap, rng) if testable else np.nan))
    table = pd.DataFrame(rows, columns=["phase_a", "phase_b", "moved", "p"]).assign(p_holm=np.nan)
    if (tested := table["p"].notna()).any():
        from statsmodels.stats.multitest import multipletests

        table.loc[tested, "p_holm"] = multipletests(table.loc[tested, "p"], method="holm")[1]
    return table
