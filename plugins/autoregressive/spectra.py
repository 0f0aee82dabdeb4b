"""PDC, DTF and their relatives by frequency. Frequencies are in cycles per sample, and come first."""

import numpy as np
import scipy.integrate
import scipy.stats

from ...framework.arrays import Array
from .model import Model


def _phasors(frequencies: Array, order: int) -> Array:
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(1, order + 1)))


def whitening_filter(coefficients: Array, frequencies: Array) -> Array:
    """Return Ã(f) = I − Σ A[j] exp(−2πi f j), as (frequency, source, target)."""
    return np.eye(coefficients.shape[1]) - np.tensordot(_phasors(frequencies, len(coefficients)), coefficients, 1)


def pdc_spectrum(coefficients: Array, frequencies: Array) -> Array:
    """Return |Ã|² over its sum across each source's targets."""
    power = np.abs(whitening_filter(coefficients, frequencies)) ** 2
    return power / power.sum(axis=2, keepdims=True)


def mean_pdc(coefficients: Array, frequencies: Array) -> Array:
    """Average `pdc_spectrum` over frequency, working on the links alone, since selection leaves few."""
    order, n_channels = coefficients.shape[:2]
    sources, targets = np.nonzero(coefficients.any(axis=0) | np.eye(n_channels, dtype=bool))
    phasors, linked = _phasors(frequencies, order), coefficients[:, sources, targets]
    power = ((sources == targets) - phasors.real @ linked) ** 2 + (phasors.imag @ linked) ** 2
    outflow = np.add.reduceat(power, np.searchsorted(sources, np.arange(n_channels)), axis=1)
    mean = np.zeros((n_channels, n_channels))
    mean[sources, targets] = (power / outflow[:, sources]).mean(axis=0)
    return mean


def transfer_power(coefficients: Array, frequencies: Array) -> Array:
    """Return |H(f)|², where H is the inverse of Ã."""
    return np.abs(np.linalg.inv(whitening_filter(coefficients, frequencies))) ** 2


def dtf_spectrum(coefficients: Array, frequencies: Array) -> Array:
    """Return |H|² over its sum across each target's sources."""
    power = transfer_power(coefficients, frequencies)
    return power / power.sum(axis=1, keepdims=True)


def partial_coherence(model: Model, frequencies: Array) -> Array:
    """Return the squared coherence of each two channels, given all others."""
    whitening = whitening_filter(model.coefficients, frequencies)
    inverse_spectrum = whitening.conj() @ np.linalg.inv(model.noise) @ whitening.transpose(0, 2, 1)
    own = np.einsum("fii->fi", inverse_spectrum).real
    return np.abs(inverse_spectrum) ** 2 / (own[:, :, None] * own[:, None, :])


def direct_shares(model: Model, low: float, high: float) -> Array | None:
    """Integrate |H|² × partial coherence² over a band, as a share of the target's whole |H|². None if that diverges.

    Unlike the ratios in PDC and DTF, |H|² has peaks that any fixed grid can miss.
    """
    coefficients = model.in_signal_units()

    def integrands(points: Array) -> Array:
        power = transfer_power(coefficients, points[:, 0])
        shares = np.concatenate([power * partial_coherence(model, points[:, 0]), power.sum(1, keepdims=True)], axis=1)
        return shares / typical

    # Each target on its own scale, so that one tolerance suits them all.
    typical = transfer_power(coefficients, np.linspace(low, high, 9)[1::2]).sum(axis=1).mean(axis=0)
    found = scipy.integrate.cubature(
        integrands, [low], [high], rtol=1e-4, atol=1e-7 * (high - low), max_subdivisions=200
    )
    return np.minimum(found.estimate[:-1] / found.estimate[-1], 1) if found.status == "converged" else None


def pdc_level(model: Model, frequencies: Array, alpha: float) -> Array:
    """Return Schelter's pointwise level: C χ²₁(1 − α) / (n Σ |Ã|²)."""
    order, n_channels = model.coefficients.shape[:2]
    inverse = np.linalg.inv(model.gram[n_channels:, n_channels:] / model.n_rows)
    of_source = np.einsum("kjlj->jkl", inverse.reshape(order, n_channels, order, n_channels))
    phasors = _phasors(frequencies, order)
    spread = np.einsum("fk,jkl,fl->fj", phasors, of_source, phasors.conj()).real / model.scale**2
    c = spread[:, :, None] * model.noise.diagonal() * model.scale**2
    outflow = (np.abs(whitening_filter(model.in_signal_units(), frequencies)) ** 2).sum(axis=2, keepdims=True)
    return c * scipy.stats.chi2.isf(alpha, 1) / (model.n_rows * outflow)
