"""How commands show errors, warnings and progress."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bspm.errors import BspmWarning


def user_errors() -> tuple[type[Exception], ...]:
    """The exceptions that get a message rather than a traceback."""
    from gpu_kernels.backend import BackendError

    return ValueError, OSError, MemoryError, BackendError


def explain(error: BaseException) -> str:
    """One line for a person."""
    if isinstance(error, MemoryError):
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
    from tqdm import tqdm

    return tqdm(items, file=sys.stderr, disable=None, leave=False, **options)


def say(line: str, *, error: bool = False) -> None:
    """Print a line without breaking a progress bar."""
    from tqdm import tqdm

    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()
