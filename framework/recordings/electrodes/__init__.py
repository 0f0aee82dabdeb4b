"""One model of a recording's electrodes, on which references, positions and the choice of channels are built."""

from .contacts import electrodes_from_names
from .matching import channels_named, marked_channels

__all__ = ["channels_named", "electrodes_from_names", "marked_channels"]
