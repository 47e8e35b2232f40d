"""Run one task per input: here, on local processes, on Dask, or on the caller's executor."""

from bspm.runs.parallel.tasks import WorkerDied
from bspm.runs.parallel.workers import Workers, in_order

__all__ = ["WorkerDied", "Workers", "in_order"]
