"""What the user is told: errors and warnings about their data, and progress."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpu_kernels.warning import BspmWarning as BspmWarning

MOST_LISTED = 20


class InputError(ValueError):
    """A file or an argument cannot be used. The message gives the cause and the cure."""


def warn(message: str) -> None:
    """Warn from the line of the caller's own code, however deep in the package this is."""
    import inspect

    package, frame, level = str(Path(__file__).parents[1]), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BspmWarning, stacklevel=level)


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """Items for a message: ``a, b and 3 more``."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def either(choices: Iterable[object]) -> str:
    """Choices for a message: ``'a', 'b' or 'c'``."""
    *first, last = map(repr, choices)
    return f"{', '.join(first)} or {last}" if first else last


def user_errors() -> tuple[type[Exception], ...]:
    """The exceptions that get a message rather than a traceback."""
    from gpu_kernels.backend import BackendError

    return ValueError, OSError, MemoryError, BackendError


def explain(error: BaseException) -> str:
    """One line for a person."""
    if isinstance(error, MemoryError) and "back end" not in str(error):
        return "Out of memory. Analyse fewer leads or a shorter part."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return " ".join(str(error).split())


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds, once the block ends, each distinct warning raised in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BspmWarning)
        try:
            yield messages
        finally:
            messages.extend(dict.fromkeys(str(warning.message) for warning in caught))


def progress(items: Iterable[Any] | None = None, **options: Any) -> Any:
    """A progress bar on standard error, shown only on a terminal."""
    if items is not None and not (sys.stderr and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # its thread would keep workers from being forked

    return Bar(items, file=sys.stderr, disable=None, leave=False, **options)
