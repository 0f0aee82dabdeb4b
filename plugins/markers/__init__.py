"""Markers of the epileptogenic zone, with one value per channel."""

from .energy_ratio import EnergyRatio
from .fragility import Fragility
from .source_sink import SourceSink

MEASURES = [Fragility, SourceSink, EnergyRatio]
