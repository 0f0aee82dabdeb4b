"""Matplotlib figures. Each function returns its figure, and draws into `ax=` or `figure=` if you give one."""

from .app.figures.clusters import co_assignment, groups
from .app.figures.concordance import agreement
from .app.figures.courses import timeline
from .app.figures.driving import driving_ability, pair_course
from .app.figures.frequencies import spectra
from .app.figures.maps.activity import activity
from .app.figures.maps.overlays import channel_map, group_map, link_map
from .app.figures.matrices import matrix, strip
from .app.figures.network import graph
from .app.figures.onset import ranking

__all__ = [
    "activity",
    "agreement",
    "channel_map",
    "co_assignment",
    "driving_ability",
    "graph",
    "group_map",
    "groups",
    "link_map",
    "matrix",
    "pair_course",
    "ranking",
    "spectra",
    "strip",
    "timeline",
]
