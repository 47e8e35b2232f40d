"""How commands show errors, warnings and progress."""

from __future__ import annotations

import sys

from bspm.core.errors import collected_warnings, explain, progress, user_errors

__all__ = ["collected_warnings", "explain", "progress", "say", "user_errors"]


def say(line: str, *, error: bool = False) -> None:
    """Print a line without breaking a progress bar."""
    from tqdm import tqdm

    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()
