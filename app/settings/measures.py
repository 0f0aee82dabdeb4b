"""Sets up the measures that the settings name."""

from ...framework.errors import InputError
from ...framework.measures.measure import Measure, label_of
from ...framework.measures.registry import as_measure, load_plugin_file
from ...framework.runner import with_bands
from .records import Computing


def measures_of(computing: Computing) -> dict[str, Measure]:
    """Set up the measures of a run, by label."""
    for file in computing.plugins:
        load_plugin_file(file)
    measures = with_bands(map(as_measure, computing.measures), computing.bands)
    labels = [label_of(each) for each in measures]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(
            f"Two measures would be named {twice[0]!r}. Give one another label, as in -m NAME:label=other."
        )
    return dict(zip(labels, measures, strict=True))
