"""A methods section for a paper, from what the result records of itself."""

import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor
from ...framework.version import __version__
from ..analysis import Analysis
from .wording import counted, joined, lasting

_HEGDE = "Hegde, Erdogmus, Shiau, Principe and Sackellares (2005)"
_SPECTRAL = "Ng, Jordan and Weiss, On spectral clustering: analysis and an algorithm, NIPS 14"
_LIBRARIES = ("NumPy", "SciPy", "Numba", "scikit-learn", "statsmodels", "MNE")
_SURROGATES = {"shift": "time-shift", "phase": "phase-randomised", "iaaft": "IAAFT"}


class Citations:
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


def methods(analysis: Analysis, tensors: Mapping[str, Tensor]) -> tuple[str, list[str]]:
    """Return the paragraph, and the sources that it cites by number."""
    citations = Citations()
    sentences = [
        *_signals(analysis, tensors),
        *_measures(analysis, tensors, citations),
        *_grouping(analysis, citations),
        *_ranking(analysis, tensors),
        _software(analysis.result.attrs),
    ]
    return " ".join(sentences), citations.sources


def _signals(analysis: Analysis, tensors: Mapping[str, Tensor]) -> list[str]:
    attrs, first = analysis.result.attrs, next(iter(tensors.values()))
    done = [_step(key, value) for settings in attrs["preprocessing"] for key, value in settings.items()]
    sentences = [
        f"We analysed {counted(len(first.channels), 'channel')} over {lasting(attrs['duration'])} at "
        f"{attrs['sfreq']:g} Hz, in {counted(len(first.times), 'window')} of {first.window:g} s with a step of "
        f"{attrs['step']:g} s.",
        f"The signals were first {joined(done)}." if done else "No filter or new reference was applied.",
    ]
    if analysis.phases is not None:
        seizures, settings = seizures_of(analysis.result)[0], analysis.settings
        sentences.append(
            f"With {counted(len(seizures), 'marked seizure')}, up to {settings.preictal:g} s before an onset counted "
            f"as preictal, up to {settings.postictal:g} s after an end as postictal, and the rest outside seizures "
            "as interictal; a window belonged to a phase only if it lay wholly inside."
        )
        for seizure in seizures:
            ends = [stop for start, stop in analysis.phases["ictal"] if start <= seizure.onset < stop]
            if seizure.offset is None:
                sentences.append(f"The seizure at {seizure.onset:g} s had no marked end, and was cut at {ends[0]:g} s.")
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


def _measures(analysis: Analysis, tensors: Mapping[str, Tensor], citations: Citations) -> list[str]:
    described = []
    for name, tensor in tensors.items():
        parameters = tensor.array.attrs.get("parameters", {})
        details = [f"{key} = {value}" for key, value in parameters.items() if value is not None]
        details[:0] = [f"the measure {tensor.traits.measure}"] if tensor.traits.measure not in ("", name) else []
        described.append(name + citations.cite(tensor.traits.reference) + f" ({', '.join(details)})" * bool(details))
    sentences = [f"In each window we computed {joined(described)}. Lags and delays are in samples."]
    tested: dict[tuple[int, str], list[str]] = {}
    for attrs in (variable.attrs for variable in analysis.result.data_vars.values()):
        if "p_values_of" in attrs:
            tested.setdefault((attrs["surrogates"], attrs["surrogate_method"]), []).append(attrs["p_values_of"])
    for (count, method), names in tested.items():
        surrogates = counted(count, f"{_SURROGATES.get(method, method)} surrogate")
        sentences.append(f"Each value of {joined(names)} was ranked among {surrogates} for an uncorrected p-value.")
    return sentences


def _grouping(analysis: Analysis, citations: Citations) -> list[str]:
    clusterings = analysis.comparison.clusterings
    if not clusterings:
        return []
    most = max(int(groups.labels.nunique().max()) for groups in clusterings.values())
    asked = analysis.settings.clusters or most
    count = "a number of groups chosen by the silhouette" if asked == "auto" else counted(int(asked), "group")
    sentences = [
        f"For {joined(clusterings)}, each window's matrix was turned into a symmetric affinity and split by spectral "
        f"clustering{citations.cite(_SPECTRAL)}. Adapting Hegde et al.{citations.cite(_HEGDE)}, each pair of channels "
        f"was summarised per phase as a two-state Markov chain (together or apart), and k-means on the channels' "
        f"transition frequencies gave {count}. A channel's stability is the share of circular block bootstrap "
        "samples in which it kept its group."
    ]
    if any(len(groups.change) for groups in clusterings.values()):
        sentences.append(
            "Phases were compared by a block permutation test of how often channels were together, with Holm's "
            "correction over the pairs of phases within each measure."
        )
    if len(clusterings) > 1:
        sentences.append(
            f"We report the groups of {analysis.lead}, by the highest mean adjusted Rand index with the rest."
        )
    return sentences


def _ranking(analysis: Analysis, tensors: Mapping[str, Tensor]) -> list[str]:
    if analysis.ranking is None:
        return []
    paired = any(tensor.is_pair for tensor in tensors.values())
    signs = "their strongest link and, for directed measures, the size of their net flow" if paired else "their values"
    return [
        f"Channels were ranked by {signs} in the first {analysis.ranking.attrs['duration']:g} s after onset, in "
        "standard deviations above the mean channel, cut at zero and averaged over measures and seizures."
    ]


def _software(attrs: Mapping[str, Any]) -> str:
    libraries = joined(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"The measures were computed with interdep {attrs['interdep_version']} (seed {attrs['seed']}), and analysed "
        f"with interdep {__version__} on Python {platform.python_version()}, with {libraries}."
    )
