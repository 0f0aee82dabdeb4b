"""Recomputes the results of the five papers from simulated data."""

from .table import validate

__all__ = ["validate"]
