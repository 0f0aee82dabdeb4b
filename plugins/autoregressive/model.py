"""Fits the autoregressive model of a window: the full one, or with channel selection."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...framework.arrays import Array
from ...framework.errors import InputError, listing
from ...framework.window import Window
from .selection import select

#: A combination of standardised channels with less variance than this is zero but for the rounding of a file.
_DEPENDENT = 2e-5
_HIGHEST_ORDER = 20
SINGULAR = "the channels are linearly dependent, so the full model is singular"


@dataclass(frozen=True)
class Model:
    """A fit to the standardised channels of a window.

    Attributes
    ----------
    coefficients : (lag, source, target)
    included : (source, target), whether the source's lags are in the target's equation
    gram : products of the channels at lags 0 to order, over the rows that were fitted
    scale : each channel's standard deviation
    """

    coefficients: Array
    included: Array
    gram: Array
    n_rows: int
    scale: Array

    @property
    def unfitted(self) -> Array:
        """The channels whose own past leaves nothing to explain."""
        return ~self.included.diagonal()

    @cached_property
    def noise(self) -> Array:
        """The covariance of the residuals."""
        n_channels = len(self.scale)
        whitening = np.vstack([np.eye(n_channels), -self.coefficients.reshape(-1, n_channels)])
        return whitening.T @ self.gram @ whitening / self.n_rows

    def in_signal_units(self) -> Array:
        """Return the coefficients for the signals as they are."""
        return self.coefficients * self.scale / self.scale[:, None]


def gram_matrix(signals: Array, order: int) -> Array:
    """Return the products of all channels at lags 0 to `order`, over the samples that have so long a past.

    Along a diagonal, each block is the one before with a sample gained and a sample lost.
    """
    n_channels, n = signals.shape
    gram = np.empty((order + 1, n_channels, order + 1, n_channels))
    for distance in range(order + 1):
        block = signals[:, order:] @ signals[:, order - distance : n - distance].T
        for lag in range(order + 1 - distance):
            if lag:
                ends = np.array([order - lag, n - lag])
                block += signals[:, ends] * (1, -1) @ signals[:, ends - distance].T
            gram[lag, :, lag + distance], gram[lag + distance, :, lag] = block, block.T
    return gram.reshape((order + 1) * n_channels, -1)


def selections(gram: Array, order: int, n_rows: int, targets: Any) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each target's chosen channels, coefficients and BIC by step. The arrays are reused."""
    n_channels = len(gram) // (order + 1)
    # Near as many parameters as rows, the residual vanishes and BIC would take any channel.
    most = max(1, min(n_channels, n_rows // (2 * order)))
    coefficients, bic = np.empty((order, n_channels)), np.empty((most + 1, n_channels))
    for target in targets:
        yield select(gram, order, n_rows, target, coefficients, bic), coefficients, bic


def selected_model(window: Window, order: int) -> Model:
    """Fit each target on its own past and on the channels that BIC chooses."""
    n_channels, n_rows = len(window.data), window.n_samples - order
    gram = gram_matrix(window.standardized, order)
    coefficients, included = np.empty((order, n_channels, n_channels)), np.zeros((n_channels,) * 2, dtype=bool)
    for target, (chosen, column, _) in enumerate(selections(gram, order, n_rows, range(n_channels))):
        coefficients[..., target], included[chosen, target] = column, True
    return Model(coefficients, included, gram, n_rows, window.data.std(axis=1))


def full_model(window: Window, order: int) -> Model | None:
    """Fit every channel on all with statsmodels, or return None if that is singular."""
    if dependent_channels(window, order):
        return None
    n_channels = len(window.data)
    coefficients = statsmodels_var(window).fit(order, trend="n").coefs.transpose(0, 2, 1)
    gram, included = gram_matrix(window.standardized, order), np.ones((n_channels,) * 2, dtype=bool)
    return Model(coefficients, included, gram, window.n_samples - order, window.data.std(axis=1))


def statsmodels_var(window: Window) -> Any:
    """Set up statsmodels' model of the standardised channels."""
    from statsmodels.tsa.vector_ar.var_model import VAR

    return VAR(window.standardized.T)


def order_by_bic(window: Window) -> int:
    """Choose the order of the full model."""
    highest = min(_HIGHEST_ORDER, window.n_samples // (2 * len(window.data) + 1))
    return int(statsmodels_var(window).select_order(highest, trend="n").bic)


def null_directions(covariance: Array, tolerance: float = _DEPENDENT) -> Array:
    """Return, as columns, the combinations of variables that have no variance."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    variances, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    return directions[:, variances < tolerance]


def dependent_channels(window: Window, order: int) -> list[str]:
    """Name the channels that are combinations of others, at the same sample or at the model's lags."""
    n_channels, gram = len(window.data), gram_matrix(window.standardized, order)
    null = null_directions(gram[:n_channels, :n_channels])
    if not null.size:
        null = null_directions(gram, 1e-11)
    shares = (null**2).sum(axis=1).reshape(-1, n_channels).sum(axis=0)
    return [name for name, share in zip(window.channels, shares, strict=True) if share > 1e-3 * shares.max()]


def require_full_model(windows: Any, order: int, purpose: str) -> Iterator[Window]:
    """Yield the windows that allow the full model, and refuse if there is none, naming the cause."""
    dependent, allowed = [], False
    for window in windows:
        n_channels, n_rows = len(window.data), window.n_samples - order
        if n_rows <= n_channels * (order + 1):
            raise InputError(
                f"{purpose} needs the full model, whose {n_channels} channels × {order} lags are too many for a "
                f"window of {window.n_samples} samples. Use select=True with a fixed order, fewer channels, or a "
                f"window well above {(n_channels * (order + 1) + order) / window.sfreq:.2g} s."
            )
        if n_channels > 1 and not (dependent := dependent_channels(window, order)):
            allowed = True
            yield window
    if dependent and not allowed:
        raise InputError(
            f"{purpose} needs the full model, which is singular: {listing(dependent)} are linearly dependent. "
            "An average reference, a closed bipolar chain, a repeated channel or a signal without noise does "
            "that. Use select=True with a fixed order, or leave out a channel of each dependent set."
        )
