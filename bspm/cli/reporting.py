"""How commands show errors, warnings and progress."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence

from bspm.core.errors import collected_warnings, explain, progress, user_errors

__all__ = ["collected_warnings", "explain", "progress", "say", "user_errors"]


def printable(line: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else "?" for c in line)


def aligned(lines: Iterable[Sequence[str]]) -> Iterator[str]:
    lines = list(lines)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def say(line: str, *, error: bool = False) -> None:
    """Print a line without breaking a progress bar."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    # There is no bar unless tqdm is imported, which takes a twentieth of a short command.
    write = sys.modules["tqdm"].tqdm.write if "tqdm" in sys.modules else print
    write(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()
