"""Each seizure's own groups, and how far they repeat from one seizure to the next."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...framework.errors import InputError
from ..groups.clustering import find_groups
from ..groups.matching import adjusted_rand, matched
from ..groups.partition import Groups
from ..groups.spectral import Count
from ..pooling import Pool

PAIRS = ["phase", "seizure_a", "seizure_b", "adjusted_rand"]
REPEAT = ["phase_a", "phase_b", "pairs", "adjusted_rand", "chance"]
_SHUFFLINGS = 200
_MOST_PAIRS_SHUFFLED = 100


@dataclass(frozen=True, eq=False)
class Repeat:
    """One measure's groups in each of a patient's seizures.

    Attributes
    ----------
    own : each seizure's groups and its own test of change, by its number
    pairs : the adjusted Rand index of each two seizures, in each phase
    means : its mean within and across phases, and the `chance` level that shuffled channels stay below 19 times in 20
    """

    own: dict[int, Groups]
    pairs: pd.DataFrame
    means: pd.DataFrame


def repeat_of(pool: Pool, pooled: Groups, n_clusters: Count, seed: int) -> Repeat:
    """Group the channels in each seizure alone, as was done for the `pooled` groups, and compare the seizures."""
    own = _own_groups(pool, pooled, n_clusters, seed)
    return Repeat(own, *_tables(own, list(pooled.labels), seed))


def _own_groups(pool: Pool, pooled: Groups, n_clusters: Count, seed: int) -> dict[int, Groups]:
    """The groups are numbered like the pooled ones."""
    found = {}
    for trial in pool.seizures:
        try:
            own, _ = find_groups(pool.only(trial), n_clusters, None, pooled.summary, seed, resample=False)
        except InputError:  # it has no usable window, or no link
            continue
        for phase in own.labels.columns.intersection(pooled.labels.columns):
            numbers = matched(own.numbers(phase), pooled.numbers(phase))
            own.labels[phase] = pd.Series(numbers + 1, own.labels.index, dtype="Int64").mask(numbers < 0)
        found[trial.number] = own
    return found


def _tables(own: Mapping[int, Groups], phases: list[str], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    labels = {(number, phase): each.numbers(phase) for number, each in own.items() for phase in each.labels}
    within, means = [], []
    for a, b in itertools.combinations_with_replacement(phases, 2):
        numbers = itertools.combinations(own, 2) if a == b else itertools.permutations(own, 2)
        pairs = [(i, j) for i, j in numbers if (i, a) in labels and (j, b) in labels]
        if not pairs:
            continue
        indices = [adjusted_rand(labels[i, a], labels[j, b]) for i, j in pairs]
        within += [(a, i, j, index) for (i, j), index in zip(pairs, indices, strict=True) if a == b]
        # With very many pairs, some stand for all. That can only raise the level of chance.
        some = pairs[:: -(-len(pairs) // _MOST_PAIRS_SHUFFLED)]
        first, second = np.array([labels[i, a] for i, _ in some]), np.array([labels[j, b] for _, j in some])
        shuffled = rng.permuted(np.broadcast_to(second, (_SHUFFLINGS, *second.shape)), axis=2)
        chance = pd.DataFrame(adjusted_rand(first, shuffled)).mean(axis=1).quantile(0.95)
        means.append((a, b, len(pairs), pd.Series(indices).mean(), chance))
    return pd.DataFrame(within, columns=PAIRS), pd.DataFrame(means, columns=REPEAT)
