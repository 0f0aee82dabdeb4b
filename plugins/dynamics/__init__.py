"""Measures of each channel's own dynamics (Mühlnickel et al.)."""

from .band_power import BandPower
from .determinism import Determinism
from .dimension import D2, K2, PD2

MEASURES = [Determinism, D2, PD2, K2, BandPower]
