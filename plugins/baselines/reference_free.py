"""Broadband coherence that no choice of a common reference can change."""

from dataclasses import dataclass

import numpy as np

from ...framework.arrays import Array
from ...framework.jit import reordering_kernel
from ...framework.measures.window import Window
from .broadband import BroadbandCoherence, frequency_weights
from .cleaned_spectra import CleanedSpectra, cleaned_spectra
from .coherency import cross_sums

#: The mean of few channels is a poor estimate of the common signal. In six real recordings, the links among 10 random
#: channels correlate at 0.86 to 0.95 with the same links in the full montage, always more than broadband coherence
#: does. With 8 channels that is 0.80 to 0.94, and not always more; with 4 it is 0.41 to 0.66.
FEWEST_CHANNELS_TO_LEAD = 10


@dataclass(frozen=True)
class ReferenceFreeCoherence(BroadbandCoherence):
    """Broadband coherence after removing the signal that all channels share, so that the reference has no effect.

    At each frequency, the mean over the channels is subtracted, with weights of one over each channel's variance.
    The link is max(Re C, 0)² + (Im C)² of the coherency C, averaged over all frequencies f with weights of 1 / √f.
    A link in anti-phase counts less, and a signal that all channels share equally is invisible.

    Parameters
    ----------
    band : (low, high) in Hz, both included; by default all frequencies.
    segment : samples per segment; by default 0.1 s, or as many as two frequencies in the band need.
    """

    name = "reference_free_coherence"
    pairwise = False
    ignores_reference = True

    def compute(self, window: Window) -> Array:
        spectra, weights = self._spectra(window)
        n = len(window.channels)
        links = np.zeros((n, n))
        for (real, imag), restored, weight in zip(spectra.parts, spectra.restored, weights, strict=True):
            both = real + imag  # see `own_squares`
            mixed = both.T @ both
            mixed -= (2 * real).T @ imag
            _add_own_links(mixed, restored, weight, links)
        return np.minimum(links + np.triu(links, 1).T, 1)

    def compute_shifted(self, window: Window, shift: int) -> Array:
        spectra, weights = self._spectra(window)
        targets = spectra.parts
        # The cleaned segments are rotated. Rotating the signals would put the common signal out of step with itself.
        return _cross_links(
            np.roll(targets, round(shift * targets.shape[2] / window.n_samples), axis=2), targets, weights
        )

    def compute_chance(self, window: Window) -> Array:
        return self.compute_shifted(window, window.n_samples // 2)

    def _spectra(self, window: Window) -> tuple[CleanedSpectra, Array]:
        """Return the cleaned spectra and the weight of each frequency."""
        band, segment = self._band_and_segment(window)
        return window.shared(cleaned_spectra, band, segment), frequency_weights(band, segment, window.sfreq)


def _cross_links(sources: Array, targets: Array, weights: Array) -> Array:
    """Return the links between spectra that were cleaned apart. They share no mean, so there is no bias to cancel."""
    links, done = np.zeros((sources.shape[3], targets.shape[3])), 0
    for block in cross_sums(sources, targets):
        np.maximum(block[:, 0], 0, out=block[:, 0])
        links += np.tensordot(weights[done : done + len(block)], np.einsum("fpab,fpab->fab", block, block), 1)
        done += len(block)
    return np.minimum(links, 1)


@reordering_kernel
def _add_own_links(mixed: Array, restored: Array, weight: float, links: Array) -> None:
    """Add one frequency to the upper triangle. `mixed` is the symmetric real part plus the antisymmetric imaginary."""
    for a in range(len(mixed)):
        for b in range(a, len(mixed)):
            real = max((mixed[a, b] + mixed[b, a]) / 2 + restored[a] * restored[b], 0.0)
            imag = (mixed[a, b] - mixed[b, a]) / 2
            links[a, b] += weight * (real * real + imag * imag)
