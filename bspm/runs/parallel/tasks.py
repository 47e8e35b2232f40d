"""What every kind of worker shares."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from bspm.core.errors import InputError

# Enough queued work for a large cluster to scale up to, and few enough futures to wait on.
MAX_QUEUED = 2000

Results = Generator[tuple[int, Any], None, None]

# Warning filters, Matplotlib's settings and BLAS's threads belong to the whole process. So
# tasks that share a process take turns, and each gives the process's threads to its kernels.
_turn = threading.RLock()


@dataclass(frozen=True)
class WorkerDied:
    """Stands for the result of a task that took its worker down with it."""

    message: str = (
        "The worker process died on this input, most often from lack of memory. "
        "Use fewer jobs, or analyse fewer leads or a shorter part."
    )


def unloadable(who: str, error: BaseException, cure: str) -> InputError:
    """For work that cannot be pickled here, or unpickled there."""
    # A remote cause comes as the text of its traceback.
    lines = [line for line in str(error.__cause__ or error).splitlines() if line.strip('" ')]
    return InputError(
        f"{who} cannot load the work ({' '.join(lines[-1:])}). Your own functions must be "
        f"picklable, and their modules importable there. {cure}"
    )


def in_turn(task: Callable[[Any], Any], threads: int | None, item: Any) -> Any:
    with _turn:
        if threads is None:
            return task(item)
        # A limit reaches only the libraries that are loaded, and SciPy brings its own BLAS.
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_limits

        from gpu_kernels.threads import limited_threads

        with threadpool_limits(threads), limited_threads(threads):
            return task(item)
