"""Groups from a phase's mean matrix, by one spectral clustering of its strongest links."""

from collections.abc import Iterable

import numpy as np

from ...framework.arrays import Array
from .spectral import Count, count_in, split_connected

#: Each channel keeps this many links in full. Its many weak ones carry mostly what all channels share.
_STRONGEST = 7
#: The weight of the other links, and of a link between any two channels, which keep the graph in one piece.
_OTHERS, _FLOOR = 0.02, 1e-6


def split_mean(mean: Array, n_clusters: Count, rng: np.random.Generator) -> Array:
    """Group the channels of a symmetric matrix, from 0. A negative link is none. A channel without values is −1."""
    labels, live = np.full(len(mean), -1), ~np.isnan(mean).all(axis=1)
    links = np.fmax(mean if live.all() else mean[np.ix_(live, live)], 0)
    if not links.any():
        labels[live] = 0
        return labels
    links /= links.max()
    floor = _FLOOR * (1 - np.eye(len(links), dtype=links.dtype))
    count = count_in(links + floor) if n_clusters == "auto" else n_clusters
    labels[live] = split_connected(sparsified(links) + _OTHERS * links + floor, count, rng)
    return labels


def sparsified(links: Array) -> Array:
    """Keep each channel's strongest links of a symmetric matrix. One that only one of its ends keeps counts half."""
    place = max(0, len(links) - _STRONGEST)
    kept = links * (links >= np.partition(links, place, axis=1)[:, place, None])
    return (kept + kept.T) / 2


def split_samples(parts: Array, samples: Iterable[Array], n_clusters: int, rng: np.random.Generator) -> list[Array]:
    """Group the channels from the mean of each choice of `parts`, which are (parts, channels, channels)."""
    flat = parts.reshape(len(parts), -1)
    unknown = np.isnan(flat)
    values = np.where(unknown, 0, flat).astype(np.float32, copy=False)
    # Only the links that some part lacks need a count of their own.
    uneven = np.flatnonzero(unknown.any(axis=0))
    known, found = (~unknown[:, uneven]).astype(np.float32), []
    for chosen in samples:
        weights = np.bincount(chosen, minlength=len(parts)).astype(np.float32) / np.float32(len(chosen))
        mean = weights @ values
        with np.errstate(invalid="ignore"):
            mean[uneven] /= weights @ known
        found.append(split_mean(mean.reshape(parts.shape[1:]), n_clusters, rng))
    return found


def patterns(matrices: Array) -> Array:
    """Return each matrix's links at mean 0 and length 1, so that stronger coupling alone is no other pattern."""
    links = np.asarray(matrices, dtype=float)[:, *np.triu_indices(matrices.shape[1], 1)]
    known = ~np.isnan(links)
    links -= (np.nansum(links, axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    return links / np.maximum(np.sqrt(np.nansum(links**2, axis=1, keepdims=True)), 1e-300)
