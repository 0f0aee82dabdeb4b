"""Parallel work: one function that runs on threads, on processes or on a Dask cluster."""

from .cores import available_cores, single_blas_thread
from .interrupts import ended_by_ctrl_c
from .mapping import in_order, parallel_map
from .processes import WorkerDiedError, can_fork, is_worker
from .threads import raise_if_stopped

__all__ = [
    "WorkerDiedError",
    "available_cores",
    "can_fork",
    "ended_by_ctrl_c",
    "in_order",
    "is_worker",
    "parallel_map",
    "raise_if_stopped",
    "single_blas_thread",
]
