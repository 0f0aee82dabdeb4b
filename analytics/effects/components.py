"""Which links differ: the network-based statistic (Zalesky et al. 2010)."""

import numpy as np
import pandas as pd
import scipy.special
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...framework.arrays import Array
from .designs import Fit, rearranged
from .engine import share_as_large
from .questions import FIELDS, Question

COLUMNS = ["measure", "phase", "effect", "source", "target", "estimate", "t", "component", "links", "p_component"]
COLUMNS += FIELDS
#: A link joins a component if its own two-sided p is at most this.
LINK_LEVEL = 0.01
_LINK_Z = float(scipy.special.ndtri(1 - LINK_LEVEL / 2))


def link_table(question: Question, pairs: tuple[Array, ...], channels: list[str]) -> pd.DataFrame:
    """List the links that pass `LINK_LEVEL`, in connected sets that all rise or all fall, the largest set first.

    The design's columns are these `pairs`. A set's p compares its size with the largest in each rearrangement.
    """
    design, n_links = question.design, len(pairs[0])
    largest = []
    for batch in rearranged(design):
        (rows, _), _, sizes = _components(batch, pairs, len(channels))
        largest.append(np.zeros(len(batch.estimate)))
        np.maximum.at(largest[-1], rows, sizes)
    fit = design.fit(design.arrangements[:1])
    (_, columns), labels, sizes = _components(fit, pairs, len(channels))
    table = pd.DataFrame(
        {
            **question.described(columns // n_links),
            "source": np.array(channels)[pairs[0][columns % n_links]],
            "target": np.array(channels)[pairs[1][columns % n_links]],
            "estimate": fit.estimate[0, columns],
            "t": fit.t[0, columns],
            "component": labels,
            "links": sizes,
            "p_component": share_as_large(np.concatenate(largest), sizes),
        }
    ).sort_values(["links", "component"], ascending=[False, True], kind="stable")
    return table.assign(component=pd.factorize(table["component"])[0] + 1)


def _components(fit: Fit, pairs: tuple[Array, ...], n_channels: int) -> tuple[tuple[Array, Array], Array, Array]:
    """Return the links that pass, each with its component and that one's size. All graphs are searched as one."""
    rows, columns = np.nonzero(fit.z >= _LINK_Z)
    phases, links = np.divmod(columns, len(pairs[0]))
    graphs = 2 * (rows * (fit.estimate.shape[1] // len(pairs[0])) + phases) + (fit.estimate[rows, columns] > 0)
    ends, size = [graphs * n_channels + each[links] for each in pairs], (graphs.max(initial=0) + 1) * n_channels
    labels = connected_components(coo_array((np.ones(len(rows)), ends), (size, size)), directed=False)[1][ends[0]]
    return (rows, columns), labels, np.bincount(labels)[labels]
