"""Nonlinear regression of one channel on another."""

from .measures import H2, H2Delay

MEASURES = [H2, H2Delay]
