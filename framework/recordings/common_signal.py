"""Each channel's own variance, apart from the signal that all channels share."""

import numpy as np

from ..arrays import Array

#: How often the weighted mean is refined. Three rounds suffice only for channels of similar size.
ROUNDS = 12


def own_variances(signals: Array) -> Array:
    """Estimate the variances that finite signals (channels, samples) would have without their common signal.

    The common signal is estimated by the mean with weights of one over those variances, which are found by iteration.
    Adding one signal to all channels does not change the result.
    """
    rest = signals - signals.mean(axis=0)
    rest -= rest.mean(axis=1, keepdims=True)
    variances = np.einsum("ct,ct->c", rest, rest)
    for _ in range(ROUNDS):
        if not (size := variances.max()):
            break
        weights = 1 / (variances / size + 1e-30)
        rest -= weights @ rest / weights.sum()
        variances = np.einsum("ct,ct->c", rest, rest) + size / weights.sum()
    return variances / signals.shape[1]
