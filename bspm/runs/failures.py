"""Which failures cost one input, and which end the whole run."""

from __future__ import annotations

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

from bspm.core.errors import explain, user_errors
from gpu_kernels.backend import BackendError
from gpu_kernels.cuda_health import lasting_fault

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def failure_message(error: Exception) -> str:
    """Why one input failed. An error that would fail every other input too is raised."""
    if isinstance(error, BackendError) or getattr(error, "errno", None) in _NO_ROOM:
        raise error
    if fault := lasting_fault(error):
        raise BackendError(
            f"The GPU has failed, and this process cannot use it again ({fault}). What is finished "
            "is kept. Restart any Dask workers and run the command again, with --backend numpy "
            "if it fails once more."
        ) from error
    if isinstance(error, user_errors()):
        return explain(error)
    return f"Unexpected {type(error).__name__}: {explain(error)}"


def about(label: str, message: str) -> str:
    """``message`` with the input named once."""
    named = re.search(rf"(?<![\w./\\-]){re.escape(label)}(?![\w/\\-]|\.\w)", message)
    return message if named else f"{label}: {message}"


@contextmanager
def explaining_a_full_disk(folder: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise OSError(
            error.errno,
            f"Cannot write {error.filename or folder}: the disk is full or a limit is reached "
            f"({error.strerror}). What is finished is kept; make room and run the command again",
        ) from None
