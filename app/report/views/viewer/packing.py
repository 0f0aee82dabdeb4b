"""Numbers as text for the page's script, deflated."""

import base64
import zlib

import numpy as np

from .....framework.arrays import Array

_NAN = -(2**15)
#: A trace's whole numbers have so many steps to a standard deviation, and this one stands for no sample.
STEPS, _NO_SAMPLE = 16, -128


def pack(values: Array, digits: int) -> str:
    """Round to significant digits, so that every digit shown is true. Return the mantissas and exponents as int16."""
    values = values.ravel()
    sizes = np.where(np.abs(values) > 0, np.abs(values), 1)
    exponents = np.floor(np.log10(sizes)) - (digits - 1)
    half = exponents // 2  # in two steps, since 10 ** -exponent may overflow
    mantissas = np.rint(values / 10**half / 10 ** (exponents - half))
    words = np.array([np.nan_to_num(mantissas, nan=_NAN), exponents]).astype("<i2")
    return _deflated(*words.view(np.uint8).reshape(2, -1, 2).transpose(0, 2, 1).reshape(4, -1))


def pack_traces(deviations: Array) -> str:
    """Return traces, in standard deviations, as one byte to a point."""
    return _deflated(np.nan_to_num(np.clip(np.rint(STEPS * deviations), -127, 127), nan=_NO_SAMPLE).astype(np.int8))


def _deflated(*planes: Array) -> str:
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflate.compress(plane.tobytes()) + deflate.flush(zlib.Z_BLOCK) for plane in planes]
    return base64.b64encode(b"".join(parts) + deflate.flush()).decode()
