"""Files that belong together by name."""

from __future__ import annotations

from pathlib import Path


def sidecar(file: Path, suffix: str) -> Path | None:
    """The file with the same stem and this suffix, in small or capital letters."""
    if not file.name:
        return None
    spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
    return next((path for path in spellings if path.is_file()), None)
