"""The built-in measures, offered through the same hook as any other package's."""

from ..framework.measures.hooks import hookimpl
from ..framework.measures.measure import Measure


@hookimpl
def interdep_measures() -> list[type[Measure]]:
    """Offer every family."""
    from . import autoregressive, baselines, dynamics, information, markers, regression, som, state_space

    families = (state_space, information, som, autoregressive, dynamics, baselines, regression, markers)
    return [measure for family in families for measure in family.MEASURES]
