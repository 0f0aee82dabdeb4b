"""The usual linear and phase measures, to compare with."""

from .correlation import Correlation
from .spectral import PLV, WPLI, Coherence

MEASURES = [Correlation, Coherence, PLV, WPLI]
