"""Groups the channels in each phase (Hegde et al. 2005, sections 8 and 9)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...framework.errors import DataWarning, InputError, listing, whole
from ...framework.jobs.executors import single_blas_thread
from ..phases import Phases
from ..pooling import Epoch, Pool, pool_of
from .affinity import check_similarity, similarity_tensor
from .evidence.change import change_table
from .evidence.coupling import border, coupling_p_value, evenness
from .evidence.resampling import kept_shares
from .matching import matched_in_turn
from .partition import Groups, label_table
from .spectral import Count, check_count
from .stretches import MOST_STRETCHES, Stretches, coarser, joined, stretches_of
from .summaries import MarkovChains, MeanMatrix, Summary

_FEW_WINDOWS = 10
#: Seconds. No shorter window is advised, since the default measures would then warn of it.
_SHORTEST_ADVISED = 2.0


def cluster(
    tensor: Any,
    n_clusters: Count = 3,
    n_states: Count | None = None,
    *,
    phases: Phases | Sequence[Phases] | None = None,
    summary: Literal["pairs", "labels", "mean"] = "pairs",
    seed: int = 0,
) -> Groups:
    """Group the channels that behave alike, in each phase.

    Each window is split by `spectral_labels`. Each channel's sequence of labels in a phase is
    summarised as a Markov chain, and `kmeans` groups the summaries. On real signals, prefer a
    measure's `excess` and ``summary="mean"``. Only an excess can be tested for coupling.

    Parameters
    ----------
    tensor : DataArray of shape (time, source, target), or a list of them
        One pair measure. A list pools several files of one patient, matching channels by name.
        With two seizures or more, in one tensor or in several, the test of change takes the seizure as its unit.
    n_clusters : int or "auto"
        Groups per phase. "auto" takes, in each phase, the count from 2 to 10 after which the
        eigenvalues fall most.
    n_states : int or "auto", optional
        Groups per window. By default as `n_clusters`.
    phases : dict, or a list with one per tensor
        Spans by name, as `interdep.phases` returns them. A window belongs to a phase only if it lies
        wholly inside. Without phases there is one, named ``"all"``.
    summary : {"pairs", "labels", "mean"}
        `pair_summary`; the paper's eq. 9, `label_summary`; or no chain at all, but one spectral
        clustering of each channel's strongest links in the phase's mean matrix.
    seed : int

    Returns
    -------
    Groups
    """
    pool = pool_of(tensor, phases, similarity_tensor)
    with single_blas_thread():
        groups, cautions = find_groups(pool, n_clusters, n_states, summary, seed)
    for caution in [*pool.cautions, *cautions]:
        warnings.warn(caution, DataWarning, stacklevel=2)
    return groups


def check_summary(summary: Any, n_states: Any) -> None:
    """Refuse an unknown summary, or one that cannot take this number of states."""
    if summary not in ("pairs", "labels", "mean") or (summary, n_states) == ("labels", "auto"):
        raise InputError('summary is "pairs", "mean", or "labels" with a fixed number as n_states.')


def find_groups(
    pool: Pool, n_clusters: Count, n_states: Count | None, name: str, seed: int, resample: bool = True
) -> tuple[Groups, list[str]]:
    """Do the work of `cluster`, and return its warnings too. Without `resample`, there is no stability."""
    check_similarity(pool.tensors[0])
    n_states = n_clusters if n_states is None else n_states
    check_count("n_clusters", n_clusters, len(pool.channels))
    check_summary(name, n_states)
    rng = np.random.default_rng(whole("seed", seed, 0))
    aside = np.random.default_rng([seed, 1])  # so that the groups do not depend on which tests are made
    averaged = name == "mean" or pool.beyond_chance
    stretches = dict(_read(pool)) if averaged else {}
    summary = MeanMatrix(pool, rng, stretches) if name == "mean" else MarkovChains(pool, rng, n_states, name)
    phases = {phase: [each for each in epochs if each in summary.windows] for phase, epochs in pool.phases.items()}
    cautions = list(_check_windows(pool, summary, phases))
    phases = {phase: epochs for phase, epochs in phases.items() if epochs}

    found, counts, stable, together = [], {}, [], []
    for phase, epochs in phases.items():
        own, counts[phase] = summary.group(epochs, n_clusters)
        samples = summary.regroup(epochs, counts[phase]) if resample else []
        found.append(own)
        stable.append(kept_shares(own, samples))
        together.append(summary.together(epochs, samples or [own]))
        if own.max() + 1 < counts[phase]:
            told = f"{own.max() + 1} of the {counts[phase]}"
            cautions.append(f"{pool.name}, {phase}: the windows tell only {told} groups apart.")
    labels = dict(zip(phases, matched_in_turn(found), strict=True))
    stability = pd.DataFrame(np.column_stack(stable), *label_table(labels, pool.channels).axes)

    tests = pd.DataFrame(
        np.nan, stability.columns, ["stability", "chance_stability", "p_coupled", "border", "evenness"]
    )
    tests["stability"] = stability.mean()
    for phase, epochs in phases.items() if averaged else ():
        pooled = joined([stretches[each] for each in epochs if each in stretches])
        tests.loc[phase, ["border", "evenness"]] = border(pooled.mean, labels[phase]), evenness(pooled.mean)
        if pool.beyond_chance:
            tests.loc[phase, "p_coupled"] = coupling_p_value(pooled.parts, counts[phase], aside)
    cautions += summary.prepare_tests()
    change, untested = change_table(summary, phases, labels, tests["p_coupled"].to_dict())
    summary.rng = aside
    for phase, epochs in phases.items() if averaged and resample else ():
        tests.loc[phase, "chance_stability"] = summary.chance_stability(epochs, counts[phase])

    axes = [("phase", list(phases)), ("source", pool.channels), ("target", pool.channels)]
    windows = [sum(summary.windows[each] for each in epochs) for epochs in phases.values()]
    groups = Groups(
        measure=pool.name,
        labels=label_table(labels, pool.channels),
        stability=stability,
        change=change,
        together=xr.DataArray(np.array(together), axes),
        windows=pd.Series(windows, stability.columns, name="windows"),
        tests=tests,
        summary=name,
        unit="seizures" if pool.by_seizure else "windows",
    )
    return groups, cautions + untested


def too_few(windows: int, overlap: int) -> bool:
    """Tell whether a phase is too short for reliable groups. Windows `overlap` steps apart share no sample."""
    return windows <= (_FEW_WINDOWS - 1) * overlap


def _read(pool: Pool) -> Iterator[tuple[Epoch, Stretches]]:
    """Keep fewer stretches of each epoch the more there are, so that memory does not grow with them."""
    for epochs in pool.phases.values():
        for epoch in epochs:
            if (stretches := stretches_of(epoch)) is not None:
                yield epoch, coarser(stretches, max(1, MOST_STRETCHES // len(epochs)))


def _check_windows(pool: Pool, summary: Summary, phases: dict[str, list[Epoch]]) -> Iterator[str]:
    """Refuse a measure without any usable window or link, and warn of phases with few windows."""
    counts = {phase: sum(summary.windows[each] for each in epochs) for phase, epochs in phases.items()}
    if not any(counts.values()):
        raise InputError(
            f"No window of {pool.name} both has values and lies wholly inside a phase. "
            "Use a shorter window or longer phases, and see its attribute nan_causes."
        )
    if not summary.linked:
        where = "beyond chance" if pool.beyond_chance else "in any window"
        raise InputError(f"{pool.name} links no two channels {where}, so there are no groups to find.")
    if few := {phase: count for phase, count in counts.items() if too_few(count, pool.overlap)}:
        tensor = pool.tensors[0]
        overlapping = f", which is {(_FEW_WINDOWS - 1) * pool.overlap + 1} of these overlapping ones" * (
            pool.overlap > 1
        )
        fitting = math.floor(2 * ((min(few.values()) - 1) * tensor.step + tensor.window) / _FEW_WINDOWS) / 2
        remedy = f"Use a window of {fitting:g} s" if fitting >= _SHORTEST_ADVISED else "Use longer phases"
        yield (
            f"Too few windows for reliable groups: {listing(f'{phase} has {n}' for phase, n in few.items())}. A phase "
            f"should last at least {_FEW_WINDOWS} windows laid end to end{overlapping}. "
            f"{remedy}, or pool several seizures."
        )
