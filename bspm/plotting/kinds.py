"""The figures of `bspm plot`, by name: which results and options each takes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from bspm import plotting
from bspm.core import figures
from bspm.core.errors import InputError, listed
from bspm.methods.catalogue import METHODS
from bspm.methods.df.result import DFMap
from bspm.plotting.location import located
from bspm.plotting.sources import Named
from bspm.plotting.torso.fields import is_drawable
from bspm.plotting.torso.judged import as_published
from bspm.plotting.torso.quantities import quantity_options

Drawing = tuple[Callable[..., Any], list[Any], dict[str, Any]]


class OptionError(InputError):
    """The figure chosen has no such option."""

    def __init__(self, option: str, kind: str) -> None:
        super().__init__(f"The {kind} figure has no option {option}.")
        self.option, self.kind = option, kind


def draw(
    recordings: Sequence[Named],
    kind: str | None = None,
    method: str | None = None,
    quantity: str | None = None,
    **options: Any,
) -> Any:
    """A figure or an animation; by default the overview of a recording, or a cohort of several."""
    results = [result for _, group in recordings for result in group]
    lead = options.get("lead", "")
    if lead.isdecimal() and lead not in (getattr(results[0], "names", None) or ()):
        options["lead"] = int(lead)
    if located.is_asked_for(results, kind):
        function, result = located.drawing([group for _, group in recordings], kind)
        unused = {name: True for name, word in (("method", method), ("quantity", quantity)) if word}
        options.pop("interactive", None)
        _check_options(function, options | unused, kind or result.method)
        return function(result, **options)
    kept = ((name, [r for r in group if not located.is_located(r)]) for name, group in recordings)
    recordings = [(name, group) for name, group in kept if group]
    results = [result for _, group in recordings for result in group]
    if not all(map(is_drawable, results)):
        return _own_figure(results, kind, method, quantity, options)
    kind = kind or ("map" if quantity else "overview" if len(recordings) == 1 else "cohort")
    if quantity and kind not in ("map", "3d"):
        raise OptionError("quantity", kind)
    if not options.pop("verdict", True):
        recordings = [(name, list(map(as_published, group))) for name, group in recordings]
    if method:
        recordings = [(name, [_of_method(name, group, method)]) for name, group in recordings]
    function, arguments, defaults = _drawing(kind, recordings, quantity)
    _check_options(plotting.plot_values if kind == "difference" else function, options, kind)
    return function(*arguments, **(defaults | options))


def _drawing(kind: str, recordings: Sequence[Named], quantity: str | None) -> Drawing:
    results = [result for _, group in recordings for result in group]
    maps = [result for result in results if isinstance(result, DFMap)]
    if kind == "cohort":
        return plotting.plot_cohort, [_cohort(recordings)], {}
    if kind in ("comparison", "difference"):
        if len(maps) != 2:
            raise InputError(
                f"A {kind} is of two maps, not {len(maps)}; give two result files, or out/NAME "
                "for the wavelet and Welch maps of one recording."
            )
        return getattr(plotting, f"plot_{kind}"), maps, {}
    if len(recordings) > 1:
        names = listed((name for name, _ in recordings), 4)
        raise InputError(f"The {kind} figure is of one recording, but there are several: {names}.")
    first = (maps or results)[0]
    if kind == "3d":
        return plotting.plot_3d, [first], quantity_options(first, quantity) if quantity else {}
    if kind == "layout":
        return plotting.plot_layout, [first], {}
    if quantity:
        leads = {"positions": first.positions, "names": first.names}
        return plotting.plot_values, [], leads | quantity_options(first, quantity)
    if kind in METHODS or (kind == "overview" and not maps):
        own = _of_method(*recordings[0], kind) if kind in METHODS else first
        return figures.drawing(own), [own], {}
    if kind == "cleaning":
        return plotting.plot_cleaning, [first], {}
    if not maps:
        raise InputError(f"The {kind} figure is of a wavelet or Welch result; give one of those.")
    name, argument = {
        "overview": ("plot_overview", results),
        "map": ("plot_map", first),
        "scalogram": ("plot_scalogram", first),
        "potentials": ("animate_potentials", first),
        "trend": ("plot_trend", maps),
        "quality": ("plot_quality", first),
        "catheters": ("plot_catheters", maps),
    }[kind]
    return getattr(plotting, name), [argument], {}


def _cohort(recordings: Sequence[Named]) -> dict[str, Any]:
    """One result of each recording, all by one method if they share any."""
    shared = set.intersection(*({result.method for result in group} for _, group in recordings))
    cohort: dict[str, Any] = {}
    for number, (name, group) in enumerate(recordings, 1):
        result = next(result for result in group if result.method in shared or not shared)
        cohort[f"{name} ({number})" if name in cohort else name] = result
    return cohort


def _of_method(name: str, group: list[Any], method: str) -> Any:
    for result in group:
        if result.method == method:
            return result
    held = listed(result.method for result in group)
    raise InputError(f"{name} has no {method} result here, only {held}; map it with that method.")


def _own_figure(
    results: list[Any],
    kind: str | None,
    method: str | None,
    quantity: str | None,
    options: dict[str, Any],
) -> Any:
    """The figure of a result that is not a map, such as a sweep."""
    other = next(result for result in results if not is_drawable(result))
    name = type(other).__name__
    if len(results) > 1 or kind not in (None, "overview") or not hasattr(other, "plot"):
        raise InputError(
            f"This {name} has only its own figure; give it alone, with no --kind or --3d."
        )
    given = {**options, **({"method": method} if method else {})}
    taken = {"width", *inspect.signature(other.plot).parameters}
    if refused := [key for key in given if key not in taken] + ["quantity"] * bool(quantity):
        raise OptionError(refused[0], name)
    return other.plot(**given)


def _check_options(function: Callable[..., Any], options: dict[str, Any], kind: str) -> None:
    for option in options:
        if option not in inspect.signature(function).parameters:
            raise OptionError(option, kind)
