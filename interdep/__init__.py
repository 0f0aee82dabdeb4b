"""How the channels of an EEG or ECoG recording depend on each other.

Every matrix is ``[source, target]``. Names load on first use, so importing is instant.
"""

import os as _os
from pathlib import Path as _Path

import lazy_loader as _lazy_loader

# Python started in a checkout finds this folder before the installed package. The
# subpackages then lie beside it, not inside it.
if not (_Path(__file__).parent / "framework").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

# threadpoolctl cannot limit Apple's Accelerate, which reads this when NumPy first uses it.
_os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")

# The public names are those of __init__.pyi.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
