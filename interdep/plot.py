"""Matplotlib figures. Each function returns its figure, and draws into `ax=` or `figure=` if you give one."""

from .app.figures.clusters import co_assignment, groups
from .app.figures.concordance import agreement
from .app.figures.courses import timeline
from .app.figures.electrodes import activity
from .app.figures.frequencies import spectra
from .app.figures.matrices import matrix, strip
from .app.figures.network import graph
from .app.figures.onset import ranking

__all__ = [
    "activity",
    "agreement",
    "co_assignment",
    "graph",
    "groups",
    "matrix",
    "ranking",
    "spectra",
    "strip",
    "timeline",
]
