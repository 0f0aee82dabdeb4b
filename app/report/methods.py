"""A methods section for a paper, from what the result records of itself."""

import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor
from ...framework.recordings.recording import seconds
from ...framework.version import __version__
from ...plugins.common.papers import HEGDE
from ..pipeline.analysis import Analysis
from ..wording import counted, joined, lasting
from .findings import ranked_by

_SPECTRAL = "Ng, Jordan and Weiss (2002), On spectral clustering: analysis and an algorithm, NIPS 14"
_LIBRARIES = ("NumPy", "SciPy", "Numba", "scikit-learn", "statsmodels", "MNE")
_SURROGATES = {"shift": "time-shift", "phase": "phase-randomised", "iaaft": "IAAFT"}


class _Citations:
    """Numbers the sources in the order in which they are first cited."""

    def __init__(self) -> None:
        self.sources: list[str] = []

    def cite(self, reference: str) -> str:
        """Return " [2, eq. 7]", or nothing if there is no reference."""
        if not reference:
            return ""
        source, *place = re.split(r", (?=(?:eqs?\.|table) \d[^,]*$)", reference)
        if source not in self.sources:
            self.sources.append(source)
        return f" [{', '.join([str(self.sources.index(source) + 1), *place])}]"


def methods(analysis: Analysis, tensors: Mapping[str, Tensor]) -> tuple[list[str], list[str]]:
    """Return the paragraphs, and the sources that they cite by number."""
    citations = _Citations()
    paragraphs = [
        _signals(analysis, tensors),
        _measures(analysis, tensors, citations),
        [*_grouping(analysis, citations), *_ranking(analysis, tensors), _software(analysis.result.attrs)],
    ]
    return [" ".join(sentences) for sentences in paragraphs], citations.sources


def _signals(analysis: Analysis, tensors: Mapping[str, Tensor]) -> list[str]:
    attrs, first = analysis.result.attrs, next(iter(tensors.values()))
    done = [_step(key, value) for settings in attrs["preprocessing"] for key, value in settings.items()]
    sentences = [
        f"We analysed {counted(len(first.channels), 'channel')} over {lasting(attrs['duration'])} at "
        f"{attrs['sfreq']:g} Hz, in {counted(len(first.times), 'window')} of {first.window:g} s with a step of "
        f"{attrs['step']:g} s.",
        f"The signals were first {joined(done)}."
        if done
        else "No filter or new reference was applied in this analysis.",
    ]
    if analysis.phases is not None:
        seizures, settings = seizures_of(analysis.result)[0], analysis.settings
        sentences.append(
            f"With {counted(len(seizures), 'marked seizure')}, up to {settings.preictal:g} s before an onset counted "
            f"as preictal, up to {settings.postictal:g} s after an end as postictal, and the rest outside seizures "
            "as interictal; a window belonged to a phase only if it lay wholly inside."
        )
        counts = {phase: sum(map(len, first.runs(spans))) for phase, spans in analysis.phases.items()}
        sentences.append(f"That left {joined(f'{count:,} {phase}' for phase, count in counts.items())} windows.")
        if unended := [seizure.onset for seizure in seizures if seizure.offset is None]:
            spans = [(a, b) for a, b in analysis.phases["ictal"] if any(a <= onset < b for onset in unended)]
            sentences.append(
                f"Where no end was marked, {joined((f'{seconds(a)} to {seconds(b)}' for a, b in spans), 6)} counted "
                "as ictal, and what would have been postictal as no phase."
            )
    return sentences


def _step(key: str, value: Any) -> str:
    if key == "band":
        edges = [
            f"{kind}-pass filtered at {edge:g} Hz" for kind, edge in zip(("high", "low"), value, strict=True) if edge
        ]
        return ", ".join(edges)
    phrases = {
        "notch": "notch-filtered at {:g} Hz and its harmonics",
        "resample": "resampled to {:g} Hz",
        "reference": "re-referenced ({})",
    }
    return phrases.get(key, f"processed with {key} = {{}}").format(value)


def _measures(analysis: Analysis, tensors: Mapping[str, Tensor], citations: _Citations) -> list[str]:
    described = []
    earlier: dict[str, str] = {}
    for name, tensor in tensors.items():
        parameters = tensor.array.attrs.get("parameters", {})
        details = ", ".join(f"{key}={value}" for key, value in parameters.items() if value is not None)
        if details and earlier.setdefault(details, name) != name:
            details = f"parameters as for {earlier[details]}"
        if tensor.traits.measure not in ("", name):
            details = f"the measure {tensor.traits.measure}{', ' * bool(details)}{details}"
        described.append(name + citations.cite(tensor.traits.reference) + f" ({details})" * bool(details))
    sentences = [f"In each window we computed {joined(described)}. Lags and delays are in samples."]
    tested: dict[tuple[int, str], list[str]] = {}
    for attrs in (variable.attrs for variable in analysis.result.data_vars.values()):
        if "p_values_of" in attrs:
            tested.setdefault((attrs["surrogates"], attrs["surrogate_method"]), []).append(attrs["p_values_of"])
    for (count, method), names in tested.items():
        surrogates = counted(count, f"{_SURROGATES.get(method, method)} surrogate")
        sentences.append(f"Each value of {joined(names)} was ranked among {surrogates} for an uncorrected p-value.")
    return sentences


def _grouping(analysis: Analysis, citations: _Citations) -> list[str]:
    clusterings = analysis.comparison.clusterings
    if not clusterings:
        return []
    asked = analysis.settings.clusters or max(int(groups.labels.nunique().max()) for groups in clusterings.values())
    count = "a number of groups chosen by the eigengap" if asked == "auto" else counted(int(asked), "group")
    final = "the groups, counted in the same way" if asked == "auto" else "as many groups"
    sentences = [
        f"For {joined(clusterings)}, each window's matrix was turned into a symmetric affinity and split into "
        f"{count} by spectral clustering{citations.cite(_SPECTRAL)}. Adapting Hegde et al.{citations.cite(HEGDE)}, "
        "each pair of channels was summarised per phase as a two-state Markov chain (together or apart), and k-means "
        f"on the channels' transition frequencies gave {final}."
    ]
    if any(groups.stability.notna().any(axis=None) for groups in clusterings.values()):
        sentences.append(
            "A channel's stability is the share of circular block bootstrap samples in which it kept its group."
        )
    if any(groups.change["p"].notna().any() for groups in clusterings.values()):
        sentences.append(
            "Phases were compared by a block permutation test of how often channels were together, with Holm's "
            "correction over the pairs of phases within each measure."
        )
    if len(clusterings) > 1:
        sentences.append(
            f"We report the groups by {analysis.lead}, the first of these measures, and compared them with the "
            "others' by the adjusted Rand index."
        )
    return sentences


def _ranking(analysis: Analysis, tensors: Mapping[str, Tensor]) -> list[str]:
    if analysis.ranking is None:
        return []
    paired = any(tensor.is_pair for tensor in tensors.values())
    duration = analysis.ranking.attrs["duration"]
    return [
        f"Channels were ranked by {ranked_by(tensors)}, in the windows centred up to {duration:g} s after "
        "onset, in standard deviations above the mean channel, cut at zero and averaged over the seizures and the "
        f"{'pair ' * paired}measures."
    ]


def _software(attrs: Mapping[str, Any]) -> str:
    libraries = joined(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"The measures were computed with interdep {attrs['interdep_version']} (seed {attrs['seed']}), and analysed "
        f"with interdep {__version__} on Python {platform.python_version()}, with {libraries}."
    )
