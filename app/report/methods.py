"""A methods section for a paper, from what the result records of itself."""

import platform
import re
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from ...analytics.comparison.compare import usual_count
from ...analytics.onset.baseline import LENGTH
from ...analytics.onset.rule import BEYOND_SHAMS, CLEAR, SPAN
from ...analytics.phases import seizures_of
from ...analytics.tensors import Tensor
from ...framework.version import __version__
from ...plugins.common.papers import HEGDE
from ..pipeline.analysis import Analysis
from ..pipeline.onset import MARKERS, TITLES
from ..titles import title_of, titled
from ..wording import counted, joined, lasting, span_text

_SPECTRAL = "Ng, Jordan and Weiss (2002), On spectral clustering: analysis and an algorithm, NIPS 14"
_LIBRARIES = ("NumPy", "SciPy", "Numba", "scikit-learn", "statsmodels", "MNE")
_SIZES = ("sfreq", "window", "step")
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


def methods(analysis: Analysis) -> tuple[list[str], list[str]]:
    """Return the paragraphs, and the sources that they cite by number."""
    citations, tensors = _Citations(), {name: pool.tensors[0] for name, pool in analysis.pools.items()}
    paragraphs = [
        _signals(analysis),
        _measures(analysis, tensors, citations),
        _grouping(analysis, citations),
        [*_ranking(analysis), _software(analysis.recordings[0].raw.attrs)],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences], citations.sources


def extent(analysis: Analysis) -> dict[str, str]:
    """Word how much was analysed."""
    pool, attrs = next(iter(analysis.pools.values())), [each.raw.attrs for each in analysis.recordings]
    rates, windows, steps = (joined(dict.fromkeys(f"{each[key]:.4g}" for each in attrs)) for key in _SIZES)
    length = lasting(sum(np.ptp(seizures_of(each.raw)[1]) for each in analysis.recordings))
    return {
        "channels": f"{counted(len(pool.channels), 'channel')} at {rates} Hz",
        "length": length + f" in {len(attrs)} recordings" * (len(attrs) > 1),
        "windows": f"{counted(sum(len(each.times) for each in pool.tensors), 'window')} of {windows} s"
        + f", {steps} s apart" * (steps != windows),
    }


def _signals(analysis: Analysis) -> list[str]:
    pool, settings = next(iter(analysis.pools.values())), analysis.settings
    sentences = ["We analysed {channels} over {length}, in {windows}.".format(**extent(analysis))]
    done = Counter(
        joined(_step(key, value) for step in each.raw.attrs["preprocessing"] for key, value in step.items())
        for each in analysis.recordings
    )
    for text, count in done.items():
        which = "The signals" + f" of {counted(count, 'recording')}" * (len(done) > 1)
        sentences.append(f"{which} were first {text}." if text else f"{which} got no filter or new reference here.")
    if analysis.spans is not None:
        seizures = [seizure for each in analysis.recordings for seizure in seizures_of(each.raw)[0]]
        counts = joined(f"{sum(len(e.rows) for e in epochs):,} {phase}" for phase, epochs in pool.phases.items())
        sentences.append(
            f"With {counted(len(seizures), 'marked seizure')}, up to {settings.preictal:g} s before an onset counted "
            f"as preictal, up to {settings.postictal:g} s after an end as postictal, and the rest outside seizures "
            f"as interictal; a window belonged to a phase only if it lay wholly inside. That left {counts} windows."
        )
        if unended := sum(seizure.offset is None for seizure in seizures):
            sentences.append(
                f"For {counted(unended, 'seizure')} without a marked end, up to 60 s counted as ictal, and what would "
                "have been postictal as no phase."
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
    for tensor in tensors.values():
        title = title_of(tensor)
        parameters = tensor.array.attrs.get("parameters", {})
        details = ", ".join(f"{key}={value}" for key, value in parameters.items() if value is not None)
        if details and earlier.setdefault(details, title) != title:
            details = f"parameters as for {earlier[details]}"
        if not title.startswith(measure := titled(tensor.traits.measure)):
            details = f"{measure}{', ' * bool(details)}{details}"
        described.append(title + citations.cite(tensor.traits.reference) + f" ({details})" * bool(details))
    sentences = [f"In each window we computed {joined(described)}. Lags and delays are in samples."]
    if any(pool.beyond_chance for pool in analysis.pools.values()):
        sentences.append(
            "From each link we subtracted its chance level, the value with its source shifted out of step. The "
            "findings rest on this excess."
        )
    tested: dict[tuple[int, str], list[str]] = {}
    for attrs in (variable.attrs for variable in analysis.recordings[0].raw.data_vars.values()):
        if "p_values_of" in attrs:
            tested.setdefault((attrs["surrogates"], attrs["surrogate_method"]), []).append(
                title_of(tensors[attrs["p_values_of"]])
            )
    for (count, method), names in tested.items():
        surrogates = counted(count, f"{_SURROGATES.get(method, method)} surrogate")
        sentences.append(f"Each value of {joined(names)} was ranked among {surrogates} for an uncorrected p-value.")
    return sentences


def _grouping(analysis: Analysis, citations: _Citations) -> list[str]:
    if (groups := analysis.groups) is None:
        return []
    pool, clusterings = analysis.pools[groups.measure], analysis.comparison.clusterings.values()
    asked = usual_count(analysis.settings.clusters, len(pool.channels))
    count = "a number of groups chosen by the eigengap" if asked == "auto" else counted(int(asked), "group")
    spectral = f"split into {count} by spectral clustering{citations.cite(_SPECTRAL)}"
    if groups.summary == "mean":
        sentences = [
            f"Each phase's mean matrix was made symmetric, thinned to each channel's strongest links, and {spectral}."
        ]
    else:
        chain = {
            "pairs": "each pair of channels was summarised per phase as a two-state Markov chain (together or apart)",
            "labels": "each channel's labels were summarised per phase as a Markov chain",
        }
        sentences = [
            f"Each window's matrix was made symmetric and {spectral}. After Hegde et al.{citations.cite(HEGDE)}, "
            f"{chain[groups.summary]}, and k-means on the channels' transition frequencies gave the groups."
        ]
    if groups.tests["p_coupled"].notna().any():
        sentences.append(
            "Groups counted as coupled if the excess within them was above zero and above that between them "
            "(Student's t, 5 %), each stretch of windows being scored with groups from earlier stretches alone."
        )
    if groups.stability.notna().any(axis=None):
        whole = pool.by_seizure and (pool.beyond_chance or groups.summary == "mean")
        drawn = "seizures" if whole else "blocks of windows"
        sentences.append(
            f"A channel's stability is the share of bootstrap samples of {drawn} in which it kept its group."
        )
    if groups.change["p"].notna().any():
        sentences.append(
            f"Phases were compared by a permutation test with the {groups.unit.removesuffix('s')} as its unit, and "
            "Holm's correction over the pairs of phases."
            + " A change counted only if a channel moved and one of the two phases had coupled groups."
            * pool.beyond_chance
        )
    if groups.measure in analysis.repeats:
        sentences.append(
            "Each seizure was also grouped alone, and seizures were compared by the adjusted Rand index, against the "
            "95th percentile of shuffled channels."
        )
    others = ", and compared them with the other measures' by the adjusted Rand index" * (len(clusterings) > 1)
    return [*sentences, f"We report the groups by {title_of(pool.tensors[0])}{others}."]


def _ranking(analysis: Analysis) -> list[str]:
    sentences = []
    if onset := analysis.onset:
        kinds, given = joined(_lower(TITLES[kind]) for kind in onset.kinds), analysis.settings.baseline
        baseline = span_text(*given) if given else f"by default up to {LENGTH:g} s before the onset"
        sentences.append(
            f"Channels were scored in up to {SPAN:g} s after each onset by {kinds}, with a baseline "
            f"({baseline}). The rise over it in rhythmic or in fast activity, whichever led, gave two thirds of "
            "the score, and the evidence that suits such an onset the rest. The scores were averaged over seizures."
        )
        if any(each.shams for each in onset.seizures):
            sentences.append(
                f"An onset differed from sham onsets within the baseline if its highest sustained rise reached "
                f"{CLEAR:g} dB and exceeded theirs by {BEYOND_SHAMS:g} dB."
            )
    if analysis.interictal:
        markers = joined(_lower(TITLES[kind]) for kind in MARKERS if kind in analysis.interictal.table)
        sentences.append(f"In recordings without a seizure, channels were ranked by their mean {markers}.")
    return sentences


def _lower(title: str) -> str:
    """Put a title into a sentence. One whose words are all capitalised is a name."""
    return f"the {title}" if " " in title and title.istitle() else title[0].lower() + title[1:]


def _software(attrs: Mapping[str, Any]) -> str:
    libraries = joined(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"The measures were computed with interdep {attrs['interdep_version']} (seed {attrs['seed']}), and analysed "
        f"with interdep {__version__} on Python {platform.python_version()}, with {libraries}."
    )
