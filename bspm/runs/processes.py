"""How many processes a batch gets when the user does not say, and what each takes at once."""

from __future__ import annotations

from collections.abc import Sequence

from bspm.core.blockwise import can_fork
from bspm.runs.inputs import Input
from gpu_kernels.backend import Backend
from gpu_kernels.primitives import free_bytes
from gpu_kernels.threads import thread_count

# Less work than this does not repay a process's start.
BYTES_PER_PROCESS, BYTES_PER_FORK = 50e6, 10e6
# Each process holds a recording, so larger ones take turns.
LARGEST_FILE_BYTES = 50e6
# Each process has a CUDA context, its libraries and its chunks on the card.
CARD_BYTES_PER_PROCESS = 1.5 * 2**30
MOST_TOGETHER = 8


def automatic_jobs(items: Sequence[Input], backend: Backend) -> int:
    """Up to one per core for many small files; else 1, whose kernels use every core.

    Reading and drawing take most of the time, so they need the cores with a GPU too.
    """
    sizes = [_size(item) for item in items]
    if max(sizes, default=0) > LARGEST_FILE_BYTES:
        return 1
    room = int((free_bytes(backend) or 0) / CARD_BYTES_PER_PROCESS)
    most = min(thread_count(), room) if backend.name == "cupy" else thread_count()
    share = BYTES_PER_FORK if can_fork() else BYTES_PER_PROCESS
    return max(1, min(most, int(sum(sizes) / share)))


def groups(items: Sequence[Input], backend: Backend, processes: int) -> list[range]:
    """The inputs that a process takes at once: one for a CPU, and several small ones for a GPU."""
    size = 1
    if not backend.is_numpy:
        affordable = int(BYTES_PER_PROCESS / max(1, *map(_size, items)))
        size = max(1, min(MOST_TOGETHER, affordable, len(items) // processes))
    return [range(at, min(at + size, len(items))) for at in range(0, len(items), size)]


def _size(item: Input) -> int:
    try:
        return sum(path.stat().st_size for path in item.files())
    except (OSError, ValueError):
        return 0  # the input's own task says what is wrong
