"""The top eigenvectors of a symmetric matrix, by LAPACK.

SciPy's own wrapper holds Python's lock meanwhile, so that measures could not be clustered side by side.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from ...framework.arrays import Array


def top_eigenvectors(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the `count` largest eigenvalues in rising order, and their vectors as columns."""
    n, kind = len(matrix), matrix.dtype
    sizes = np.array([n, n - count + 1, 26 * n, 10 * n, 0, 0], dtype=np.intc)
    size, first, n_work, n_whole, found, failed = (sizes.ctypes.data + sizes.itemsize * place for place in range(6))
    zero, values, vectors, work = (np.zeros(shape, kind) for shape in (1, n, (n, n), 26 * n))
    arrays = [np.array(matrix, order="F"), zero, values, vectors, work, *np.zeros((2, 10 * n), dtype=np.intc)]
    a, unused, w, z, scratch, support, whole = (array.ctypes.data for array in arrays)
    _syevr(kind == np.float32)(
        *(b"V", b"I", b"U", size, a, size, unused, unused, first, size, unused),
        *(found, w, z, size, support, scratch, n_work, whole, n_whole, failed),
    )
    if tuple(sizes[-2:]) != (count, 0):  # the search for a subset can miss some among many equal eigenvalues
        values, vectors = np.linalg.eigh(matrix)
        return values[-count:], vectors[:, -count:]
    return values[:count], vectors[:count].T


@functools.cache
def _syevr(single: bool) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", "ssyevr" if single else "dsyevr")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 21)(address)
