"""How far groups can be trusted: a block bootstrap within a phase, and a permutation test between two."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ...framework.arrays import Array
from ..autocorrelation import label_memory, some_pairs, togetherness
from ..tensors import RunningMean, mean_of_known
from .matching import matched

_BOOTSTRAPS = 100
_PERMUTATIONS = 999
_MOST_LISTED = 4000
_FEWEST_BLOCKS = 3
_MOST_BLOCKS = 100
_MOST_PAIRS = 10_000


def stability(
    labels: Array, regroup: Callable[[Array], Array], n_transitions: int, memory: int, rng: np.random.Generator
) -> Array:
    """Return the share of circular block bootstrap samples in which each channel keeps its group.

    `regroup` groups the channels from a choice of transitions. With too few, every sample would
    repeat the original and look stable, so the result is NaN.
    """
    if n_transitions < _FEWEST_BLOCKS * memory:
        return np.full(len(labels), np.nan)
    length = min(max(2 * memory, round(n_transitions ** (1 / 3))), n_transitions // _FEWEST_BLOCKS)
    kept = RunningMean()
    for _ in range(_BOOTSTRAPS):
        starts = rng.integers(n_transitions, size=math.ceil(n_transitions / length))
        again = regroup((starts[:, None] + np.arange(length)).ravel()[:n_transitions] % n_transitions)
        kept.add(np.where(again < 0, np.nan, matched(again, labels) == labels)[None])
    return kept.value


def change_p_value(first: Array, second: Array, overlap: int, rng: np.random.Generator) -> float:
    """Test whether channels are together equally often in two phases' labels (windows, channels).

    Blocks of windows are exchanged between the phases. Windows are skipped between blocks, since
    over hundreds of pairs even a slight likeness of neighbouring blocks would pass for a change.
    """
    pairs = some_pairs(first.shape[1], _MOST_PAIRS, rng)
    # The overlap is known exactly. Any memory beyond it is an estimate with a faint tail, so it counts twice.
    apart = 2 * label_memory([first, second], overlap, rng) - overlap
    length = max(1, min(len(first), len(second)) // _MOST_BLOCKS - apart + 1)
    blocks = [_block_means(labels, pairs, length, apart) for labels in (first, second)]
    sizes = [len(means) for means in blocks]
    if math.comb(sum(sizes), sizes[0]) < 20 * (1 + (sizes[0] == sizes[1])):  # too few exchanges to ever reach 0.05
        return math.nan
    means = np.array([*blocks[0], *blocks[1]])
    centred = np.nan_to_num(means - mean_of_known(means, axis=0))
    weights = np.where(_exchanges(sizes[0], sizes[1], rng), 1 / sizes[0], -1 / sizes[1])
    distances = (weights @ (centred @ centred.T) * weights).sum(axis=1)
    return float(np.mean(distances >= distances[0] * (1 - 1e-9) - 1e-12))


def _exchanges(first: int, second: int, rng: np.random.Generator) -> Array:
    """Mark the blocks that each exchange puts in the first phase, from the true division on. Few are all listed."""
    blocks = np.arange(first + second)
    if math.comb(first + second, first) > _MOST_LISTED:
        return np.vstack([blocks, rng.permuted(np.tile(blocks, (_PERMUTATIONS, 1)), axis=1)]) < first
    chosen = np.array(list(itertools.combinations(blocks, first)))
    return (chosen[:, :, None] == blocks).any(axis=1)


def _block_means(labels: Array, pairs: tuple[Array, Array], length: int, apart: int) -> list[Array]:
    count = min(_MOST_BLOCKS, (len(labels) + apart - 1) // (length + apart - 1))
    starts = np.linspace(0, len(labels) - length, count).astype(int)
    return [mean_of_known(togetherness(labels[start : start + length], pairs), axis=0) for start in starts]
