"""Coarse-grained information rates (Paluš et al. 2001)."""

from .measures import CER, CIR, CTIR, MCIR, TE
from .phase_transfer import PhaseTransferEntropy
from .synchronization import synchronization_state

MEASURES = [CTIR, MCIR, TE, CIR, CER, PhaseTransferEntropy]

__all__ = ["MEASURES", "synchronization_state"]
