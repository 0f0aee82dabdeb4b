"""Time-shift surrogates of a model: one source is rotated, and all else stays to condition on."""

import numpy as np

from ...framework.arrays import Array
from ...framework.window import Window
from .gram import gram_matrix
from .model import Model, selected_model, selections


def with_source_rotated(model: Model, source: int, shift: int, sfreq: float) -> Window:
    """Return the model's channels with one of them rotated."""
    data = model.signals * model.scale[:, None]
    data[source] = np.roll(data[source], shift)
    return Window(data, sfreq)


def still_selected(window: Window, order: int, shift: int, direct: bool) -> Array:
    """Tell for each source of the model whether selection takes it once it is rotated. If not, its links are zero.

    With `direct`, only the targets that took the real source are tried: a link that was zero has
    a p-value of one whatever its surrogates.
    """
    model = window.shared(selected_model, order)
    n_channels = len(model.signals)
    both = gram_matrix(np.vstack([model.signals, np.roll(model.signals, shift, axis=1)]), order)
    gram, taken = model.gram.copy(), np.zeros(n_channels, dtype=bool)
    for source in range(n_channels):
        tried = model.included[source] if direct else np.ones(n_channels, dtype=bool)
        targets = [target for target in np.flatnonzero(tried) if target != source]
        # Rotating a source changes only its own rows and columns of the Gram matrix.
        channels = np.arange(n_channels) + n_channels * (np.arange(n_channels) == source)
        kept, own = (2 * n_channels * np.arange(order + 1)[:, None] + channels).ravel(), np.s_[source::n_channels]
        gram[own] = both[np.ix_(kept[own], kept)]
        gram[:, own] = gram[own].T
        taken[source] = any(source in chosen for chosen, _, _ in selections(gram, order, model.n_rows, targets))
        gram[own], gram[:, own] = model.gram[own], model.gram[:, own]
    return taken
