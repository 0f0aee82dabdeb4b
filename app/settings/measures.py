"""Sets up the measures that the settings name."""

from ...framework.errors import InputError
from ...framework.measures.measure import Measure, label_of
from ...framework.measures.registry import as_measure, load_plugin_file
from ...framework.runner import with_bands
from .records import AUTO, DEFAULT_MEASURES, Computing

#: What "auto" stands for where enough channels share a reference, and elsewhere.
REFERENCE_FREE, WITH_ANY_MONTAGE = DEFAULT_MEASURES[:2]


def chooses_lead(computing: Computing) -> bool:
    """Tell whether the measures include "auto"."""
    return any(_is_named(each, AUTO) for each in computing.measures)


def measures_of(computing: Computing, lead: str = REFERENCE_FREE) -> dict[str, Measure]:
    """Set up the measures of a run, by label. "auto" stands for `lead`, which is then not listed again."""
    for file in computing.plugins:
        load_plugin_file(file)
    named = computing.measures
    if chooses_lead(computing):
        named = [lead if _is_named(each, AUTO) else each for each in named]
        first = next(index for index, each in enumerate(named) if _is_named(each, lead))
        named = [each for index, each in enumerate(named) if index == first or not _is_named(each, lead)]
    measures = with_bands(map(as_measure, named), computing.bands)
    labels = [label_of(each) for each in measures]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(
            f"Two measures would be named {twice[0]!r}. Give one another label, as in -m NAME:label=other."
        )
    return dict(zip(labels, measures, strict=True))


def _is_named(measure: object, name: str) -> bool:
    return isinstance(measure, str) and measure.strip().lower() == name
