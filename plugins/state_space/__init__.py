"""Nonlinear interdependence from nearest neighbours in delay space (Arnhold et al. 1999)."""

from .cross_mapping import CrossMapping
from .measures import H, L, M, N, S

MEASURES = [S, H, N, M, L, CrossMapping]
