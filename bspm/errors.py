"""The errors and warnings that are about the user's data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from pathlib import Path

MOST_LISTED = 20


class InputError(ValueError):
    """A file or an argument cannot be used. The message gives the cause and the cure."""


class BspmWarning(UserWarning):
    """The work went on, but something about the data was assumed, left out or doubtful."""


def warn(message: str) -> None:
    """Warn from the line of the caller's own code, however deep in the package this is."""
    import inspect

    package, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BspmWarning, stacklevel=level)


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """Items for a message: ``a, b and 3 more``."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
