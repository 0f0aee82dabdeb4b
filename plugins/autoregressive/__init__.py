"""Measures on a vector autoregressive model (Graef et al.)."""

from .inspection import fit_var
from .measures import DDTF, DTF, EIPR, GPDC, PDC, Granger

MEASURES = [EIPR, PDC, GPDC, DTF, DDTF, Granger]

__all__ = ["MEASURES", "fit_var"]
