"""The results of `bspm locate` among those of a recording, and their figures by name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from bspm.core import figures
from bspm.core.errors import InputError

LOCATED = ("location", "phase", "wavefronts", "inverse")
# Which result each kind of figure is of, and that figure's name.
KINDS = {method: (method, "") for method in LOCATED} | {
    "tracks": ("phase", "tracks"),
    "3d": ("phase", "torso"),
    "potentials": ("phase", "film"),
    "film": ("phase", "film"),
}


def is_located(result: Any) -> bool:
    return getattr(result, "method", None) in LOCATED


def is_asked_for(results: Sequence[Any], kind: str | None) -> bool:
    """Whether the figure is one of these: by its kind, or as there is nothing else to draw."""
    return all(map(is_located, results)) or kind in KINDS.keys() - {"3d", "potentials"}


def drawing(groups: Sequence[Sequence[Any]], kind: str | None) -> tuple[Callable[..., Any], Any]:
    """The function that draws this kind of figure, and the result to give it."""
    if len(groups) > 1:
        raise InputError(
            "The figures of bspm locate are of one recording, but these results are of several "
            "signals; give one file, such as out/NAME.location.npz."
        )
    held = {result.method: result for result in groups[0] if is_located(result)}
    if kind in (None, "overview"):
        sited = [m for m in LOCATED if m in held and getattr(held[m], "reason", None) is None]
        kind = next(iter(sited or held))
    if kind not in KINDS:
        raise InputError(f"The {kind} figure is of what bspm map makes; give one of those.")
    method, name = KINDS[kind]
    if method not in held:
        raise InputError(f"There is no {method} result here; bspm locate makes one.")
    return figures.drawing(held[method], name), held[method]
