"""How many processes a batch gets when the user does not say."""

from __future__ import annotations

from collections.abc import Sequence

from bspm.runs.inputs import Input
from gpu_kernels.backend import BackendChoice
from gpu_kernels.threads import thread_count

# Less work than this does not repay a process's start.
BYTES_PER_PROCESS = 50e6
# Each process holds a recording, so larger ones take turns.
LARGEST_FILE_BYTES = 50e6


def automatic_jobs(items: Sequence[Input], backend: BackendChoice) -> int:
    """Up to one per core for many small files; else 1, whose kernels use every core."""
    if backend not in (None, "numpy"):
        return 1
    sizes = [_size(item) for item in items]
    if max(sizes, default=0) > LARGEST_FILE_BYTES:
        return 1
    return max(1, min(thread_count(), int(sum(sizes) / BYTES_PER_PROCESS)))


def _size(item: Input) -> int:
    try:
        return sum(path.stat().st_size for path in item.files())
    except (OSError, ValueError):
        return 0  # the input's own task says what is wrong
