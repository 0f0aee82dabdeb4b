"""How far groups can be trusted: a block bootstrap within a phase, and a permutation test between two."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....framework.arrays import Array
from ...autocorrelation import label_memory, some_pairs, togetherness
from ...tensors import mean_of_known
from ..matching import matched

_PERMUTATIONS = 999
_MOST_LISTED = 4000
_FEWEST_BLOCKS = 3
_MOST_BLOCKS = 100
_MOST_PAIRS = 10_000


def block_samples(count: int, memory: int, draws: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield circular block bootstrap samples of `count` steps. Too few give none, as each would repeat the whole."""
    if count < _FEWEST_BLOCKS * memory:
        return
    length = min(max(2 * memory, round(count ** (1 / 3))), count // _FEWEST_BLOCKS)
    for _ in range(draws):
        starts = rng.integers(count, size=math.ceil(count / length))
        yield (starts[:, None] + np.arange(length)).ravel()[:count] % count


def unit_samples(count: int, draws: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield bootstrap samples of `count` independent units."""
    yield from rng.integers(count, size=(draws, count))


def kept_shares(labels: Array, samples: Sequence[Array]) -> Array:
    """Return the share of the samples in which each channel keeps its group, or NaN without any."""
    kept = [np.where(again < 0, np.nan, matched(again, labels) == labels) for again in samples]
    return mean_of_known(np.reshape(kept, (len(kept), len(labels))), axis=0)


def change_p_value(before: Sequence[Array], after: Sequence[Array], overlap: int, rng: np.random.Generator) -> float:
    """Test whether channels are together equally often in two phases' runs of labels (windows, channels).

    Blocks of windows are exchanged between the phases. Windows are skipped between blocks, since
    over hundreds of pairs even a slight likeness of neighbouring blocks would pass for a change.
    """
    first, second = np.concatenate(before), np.concatenate(after)
    pairs = some_pairs(first.shape[1], _MOST_PAIRS, rng)
    # The overlap is known exactly. Any memory beyond it is an estimate with a faint tail, so it counts twice.
    apart = 2 * label_memory([before, after], overlap, rng) - overlap
    length = max(1, min(len(first), len(second)) // _MOST_BLOCKS - apart + 1)
    a, b = (np.array(_block_means(labels, pairs, length, apart)) for labels in (first, second))
    return exchange_p_value(a, b, rng)


def exchange_p_value(first: Array, second: Array, rng: np.random.Generator, paired: int = 0) -> float:
    """Test whether two sets of independent patterns (patterns, features) have the same mean, by exchanging them.

    The first `paired` of each set belong together in turn, and change places only with each other.
    With too few exchanges to ever reach 0.05, the result is NaN.
    """
    sizes = len(first), len(second)
    if smallest_p(*sizes, paired) > 0.05:
        return math.nan
    means = np.vstack([first[:paired], second[:paired], first[paired:], second[paired:]])
    centred = np.nan_to_num(means - mean_of_known(means, axis=0))
    weights = np.where(_exchanges(paired, sizes[0] - paired, sizes[1] - paired, rng), 1 / sizes[0], -1 / sizes[1])
    distances = (weights @ (centred @ centred.T) * weights).sum(axis=1)
    return float(np.mean(distances >= distances[0] * (1 - 1e-9) - 1e-12))


def smallest_p(first: int, second: int, paired: int) -> float:
    """Return the smallest p that `exchange_p_value` can give. With equal sizes, the reverse division ties."""
    exchanges = 2**paired * math.comb(first + second - 2 * paired, first - paired)
    return (2 if first == second else 1) / exchanges if exchanges <= _MOST_LISTED else 1 / (_PERMUTATIONS + 1)


def _exchanges(paired: int, first: int, second: int, rng: np.random.Generator) -> Array:
    """Mark the patterns that each exchange puts in the first set, from the true division on. Few are all listed."""
    single = np.arange(first + second)
    if 2**paired * math.comb(first + second, first) > _MOST_LISTED:
        chosen = np.vstack([single, rng.permuted(np.tile(single, (_PERMUTATIONS, 1)), axis=1)]) < first
        kept = np.vstack([np.ones(paired, dtype=bool), rng.random((_PERMUTATIONS, paired)) < 0.5])
    else:
        places = np.array(list(itertools.combinations(range(len(single)), first)), dtype=int)
        listed = (places[:, :, None] == single).any(axis=1)
        chosen = np.tile(listed, (2**paired, 1))
        kept = np.repeat(np.arange(2**paired), len(listed))[:, None] >> np.arange(paired) & 1 == 0
    return np.hstack([kept, ~kept, chosen])


def _block_means(labels: Array, pairs: tuple[Array, Array], length: int, apart: int) -> list[Array]:
    count = min(_MOST_BLOCKS, (len(labels) + apart - 1) // (length + apart - 1))
    starts = np.linspace(0, len(labels) - length, count).astype(int)
    return [mean_of_known(togetherness(labels[start : start + length], pairs), axis=0) for start in starts]
