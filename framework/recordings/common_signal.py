"""Each channel's own variance, apart from the signal that all channels share."""

import numpy as np

from ..arrays import Array

#: After the plain mean, the weighted mean is refined at least so often, and then while its variance still halves.
#: That goes on only if a very large channel dominated the plain mean.
FEWEST_ROUNDS, MOST_ROUNDS = 3, 30


def own_variances(signals: Array) -> Array:
    """Estimate the variances that finite signals (channels, samples) would have without their common signal.

    The common signal is estimated by the mean with weights of one over those variances, which are found by iteration.
    Adding one signal to all channels does not change the result.
    """
    rest = signals - signals.mean(axis=0)
    rest -= rest.mean(axis=1, keepdims=True)
    variances, of_mean = np.einsum("ct,ct->c", rest, rest), 0.0
    for round_ in range(1, MOST_ROUNDS + 1):
        if not (size := variances.max()):
            break
        weights = 1 / (variances / size + 1e-30)
        before, of_mean = of_mean, size / weights.sum()
        rest -= weights @ rest / weights.sum()
        variances = np.einsum("ct,ct->c", rest, rest) + of_mean
        if round_ >= FEWEST_ROUNDS and 2 * of_mean > before:
            break
    return variances / signals.shape[1]
