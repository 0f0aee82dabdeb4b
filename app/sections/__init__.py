"""A module for each finding. To add one, write a `Section` and list it here."""

from typing import Any

from .cohort.contrasts import CohortContrasts
from .cohort.patients import Patients
from .comparison import MeasureComparison
from .contrast import Contrast
from .groups.beyond_distance import BeyondDistance
from .groups.counts import GroupCounts
from .groups.phases import PhaseGrouping
from .groups.repeats import Repeats
from .links import Links
from .network.graphs import GraphMeasures
from .network.hubs import Hubs
from .network.pathways import Pathways
from .network.states import NetworkStates
from .onset import OnsetRanking
from .recordings import Recordings
from .robustness import Robustness
from .study.differing_links import CohortLinks, PatientLinks
from .study.effects import CohortEffects, PatientEffects
from .study.values import Values
from .viewer.section import Viewer

#: In the order in which they are shown.
OF_A_PATIENT: list[Any] = [
    Recordings,
    PhaseGrouping,
    BeyondDistance,
    GroupCounts,
    Repeats,
    Contrast,
    Robustness,
    PatientEffects,
    PatientLinks,
    GraphMeasures,
    Hubs,
    NetworkStates,
    Pathways,
    Viewer,
    MeasureComparison,
    Links,
    OnsetRanking,
    Values,
]
OF_A_COHORT: list[Any] = [CohortEffects, CohortLinks, CohortContrasts, Patients]
