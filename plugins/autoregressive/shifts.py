"""Time-shift surrogates of a model: one source is rotated, and all else stays to condition on."""

import numpy as np

from ...framework.arrays import Array
from ...framework.window import Window
from .model import gram_matrix, selected_model, selections


def with_source_rotated(window: Window, source: int, shift: int) -> Window:
    """Return the window with one channel rotated."""
    data = window.data.copy()
    data[source] = np.roll(data[source], shift)
    return Window(data, window.sfreq, window.channels)


def still_selected(window: Window, order: int, shift: int, direct: bool) -> Array:
    """Tell for each source whether selection takes it once it is rotated. If not, its links are zero.

    With `direct`, only the targets that took the real source are tried: a link that was zero has
    a p-value of one whatever its surrogates.
    """
    model, n_channels = window.shared(selected_model, order), len(window.data)
    both = gram_matrix(np.vstack([window.standardized, np.roll(window.standardized, shift, axis=1)]), order)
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
