"""The similarity index on a self-organising map (Hegde et al. 2005)."""

from .measure import SomSi

MEASURES = [SomSi]
