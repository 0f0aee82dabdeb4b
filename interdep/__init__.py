"""How the channels of an EEG or ECoG recording depend on each other.

Every matrix is ``[source, target]``. Names load on first use, so importing is instant.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

# Python started in a checkout finds this folder before the installed package. The
# subpackages then lie beside it, not inside it.
if not (_Path(__file__).parent / "framework").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

_HOMES = {
    "framework.errors": ("DataWarning", "InputError", "PluginWarning"),
    "framework.recordings.recording": ("Recording", "Seizure"),
    "framework.readers": ("read",),
    "framework.measures.measure": ("Measure",),
    "framework.measures.window": ("Sample", "Window"),
    "framework.measures.hooks": ("hookimpl",),
    "framework.measures.registry": ("measure", "measures", "register"),
    "framework.runner": ("compute",),
    "framework.results.loading": ("load",),
    "framework.conformance": ("check_measure",),
    "framework.version": ("__version__",),
    "plugins.autoregressive": ("fit_var",),
    "plugins.information": ("synchronization_state",),
    "app.pipeline.study": ("run",),
    "analytics.onset.epileptogenicity": ("epileptogenicity",),
    "analytics.chance": ("excess",),
    "analytics.links.over_windows": ("links",),
    "analytics.phases": ("phases",),
    "analytics.groups.affinity": ("affinity", "symmetrize"),
    "analytics.groups.spectral": ("spectral_labels",),
    "analytics.groups.kmeans": ("kmeans",),
    "analytics.groups.markov": ("label_summary", "pair_summary"),
    "analytics.groups.clustering": ("cluster",),
    "analytics.links.significance": ("significant",),
    "analytics.comparison.compare": ("compare",),
    "analytics.links.flow": ("activity", "driving_ability", "net_flow", "strongest_links"),
    "analytics.onset.ranking": ("rank_channels",),
    "analytics.links.graphs": ("to_graph",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
_MODULES = ("plot", "simulate")

__all__ = sorted([*_HOME_OF, *_MODULES])

if TYPE_CHECKING:
    from . import plot as plot
    from . import simulate as simulate
    from .analytics.chance import excess as excess
    from .analytics.comparison.compare import compare as compare
    from .analytics.groups.affinity import affinity as affinity
    from .analytics.groups.affinity import symmetrize as symmetrize
    from .analytics.groups.clustering import cluster as cluster
    from .analytics.groups.kmeans import kmeans as kmeans
    from .analytics.groups.markov import label_summary as label_summary
    from .analytics.groups.markov import pair_summary as pair_summary
    from .analytics.groups.spectral import spectral_labels as spectral_labels
    from .analytics.links.flow import activity as activity
    from .analytics.links.flow import driving_ability as driving_ability
    from .analytics.links.flow import net_flow as net_flow
    from .analytics.links.flow import strongest_links as strongest_links
    from .analytics.links.graphs import to_graph as to_graph
    from .analytics.links.over_windows import links as links
    from .analytics.links.significance import significant as significant
    from .analytics.onset.epileptogenicity import epileptogenicity as epileptogenicity
    from .analytics.onset.ranking import rank_channels as rank_channels
    from .analytics.phases import phases as phases
    from .app.pipeline.study import run as run
    from .framework.conformance import check_measure as check_measure
    from .framework.errors import DataWarning as DataWarning
    from .framework.errors import InputError as InputError
    from .framework.errors import PluginWarning as PluginWarning
    from .framework.measures.hooks import hookimpl as hookimpl
    from .framework.measures.measure import Measure as Measure
    from .framework.measures.registry import measure as measure
    from .framework.measures.registry import measures as measures
    from .framework.measures.registry import register as register
    from .framework.measures.window import Sample as Sample
    from .framework.measures.window import Window as Window
    from .framework.readers import read as read
    from .framework.recordings.recording import Recording as Recording
    from .framework.recordings.recording import Seizure as Seizure
    from .framework.results.loading import load as load
    from .framework.runner import compute as compute
    from .framework.version import __version__ as __version__
    from .plugins.autoregressive import fit_var as fit_var
    from .plugins.information import synchronization_state as synchronization_state


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return _import_module(f".{name}", __name__)
    if name not in _HOME_OF:
        raise AttributeError(f"module 'interdep' has no attribute {name!r}")
    return getattr(_import_module(f".{_HOME_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
