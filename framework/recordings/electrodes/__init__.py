"""One model of a recording's electrodes, on which references, positions and the choice of channels are built."""

from .contacts import electrodes_from_names

__all__ = ["electrodes_from_names"]
