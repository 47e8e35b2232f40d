"""Which results and options `bspm plot` gives a figure. `bspm.core.figures` finds the figure."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from bspm import plotting
from bspm.core import figures
from bspm.core.errors import InputError, either, listed
from bspm.core.results import RecordingResult
from bspm.methods.catalogue import DESCRIBED, METHODS
from bspm.methods.df.result import DFMap
from bspm.plotting.maps.comparison import difference_title
from bspm.plotting.sources import Named, is_described, is_located
from bspm.plotting.torso.judged import as_published
from bspm.plotting.torso.quantities import quantity_options

Drawing = tuple[Callable[..., Any], list[Any], Mapping[str, object]]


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
    patients: Mapping[str, str] | None = None,
    **options: Any,
) -> Any:
    """A figure or an animation; by default the overview of a recording, or a cohort of several.

    ``patients`` are by the recordings' names.
    """
    results = [result for _, group in recordings for result in group]
    lead = options.get("lead", "")
    if lead.isdecimal() and lead not in (getattr(results[0], "names", None) or ()):
        options["lead"] = int(lead)
    if not all(map(is_described, results)):
        words = {"method": method, "quantity": quantity}
        return _own_figure(results, kind, options | {k: word for k, word in words.items() if word})
    kept = ((name, [r for r in group if not is_located(r)]) for name, group in recordings)
    mapped, makers = [(name, group) for name, group in kept if group], _makers(kind)
    # The maps come first, unless only another method has this figure.
    if mapped and (not makers or METHODS.keys() & makers):
        recordings = mapped
        kind = kind or ("map" if quantity else "overview" if len(recordings) == 1 else "cohort")
    else:
        kind = _located_kind(recordings, kind)
        options.pop("interactive", None)
    if quantity and (kind not in ("map", "3d") or not mapped):
        raise OptionError("quantity", kind)
    if mapped and not options.pop("verdict", True):
        recordings = [(name, list(map(as_published, group))) for name, group in recordings]
    if method:
        recordings = [(name, [_of_method(name, group, method)]) for name, group in recordings]
    function, arguments, defaults = _drawing(kind, recordings, quantity)
    if kind == "cohort" and patients:
        defaults = {"patients": [patients.get(name) or name for name, _ in recordings]}
    taken = [function, plotting.plot_values] if kind == "difference" else [function]
    _check_options(taken, options, kind)
    return function(*arguments, **{**defaults, **options})


def _makers(kind: str | None) -> list[str]:
    return [name for name, method in DESCRIBED.items() if kind in method.figures]


def _located_kind(recordings: Sequence[Named], kind: str | None) -> str:
    if len(recordings) > 1:
        raise InputError(
            "The figures of bspm locate are of one recording, but these results are of several "
            "signals; give one file, such as out/NAME.location.npz."
        )
    if kind in (None, "overview"):
        held = {result.method: getattr(result, "reason", None) for result in recordings[0][1]}
        return min((name for name in DESCRIBED if name in held), key=lambda name: bool(held[name]))
    if set(_makers(kind)) <= METHODS.keys():
        raise InputError(f"The {kind} figure is of what bspm map makes; give one of those.")
    return kind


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
        owners = [name for name, group in recordings for each in group if each in maps]
        titles = {"titles": owners} if kind == "comparison" else {"title": difference_title(owners)}
        return getattr(plotting, f"plot_{kind}"), maps, titles if len({*owners} - {""}) == 2 else {}
    if len(recordings) > 1:
        names = listed((name for name, _ in recordings), 4)
        raise InputError(f"The {kind} figure is of one recording, but there are several: {names}.")
    first = (maps or results)[0]
    if quantity:
        first, values = quantity_options([*maps, *(r for r in results if r not in maps)], quantity)
        if kind == "3d":
            return plotting.plot_3d, [first], values
        leads = {"positions": first.positions, "names": first.names}
        return plotting.plot_values, [], values | leads
    if kind == "overview" and not maps:
        return figures.drawing(first), [first], {}
    able = [result for result in (*maps, *results) if result.method in _makers(kind)]
    if not able:
        raise InputError(f"The {kind} figure is of a {either(_makers(kind))} result; give one.")
    several = {"overview": results, "trend": maps, "catheters": maps}
    return figures.drawing(able[0], kind), [several.get(kind, able[0])], {}


def _cohort(recordings: Sequence[Named]) -> dict[str, RecordingResult]:
    """One result of each recording, all by one method if they share any."""
    shared = set.intersection(*({result.method for result in group} for _, group in recordings))
    cohort: dict[str, RecordingResult] = {}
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


def _own_figure(results: list[Any], kind: str | None, given: Mapping[str, object]) -> Any:
    """The figure of a result that is not a map, such as a sweep."""
    other = next(result for result in results if not is_described(result))
    name = type(other).__name__
    if len(results) == 1 and f"{name}.{kind}" in figures.FIGURES:
        function = figures.drawing(other, str(kind))
        given = {key: value for key, value in given.items() if key != "interactive"}
        _check_options([function], given, str(kind))
        return function(other, **given)
    if len(results) > 1 or kind not in (None, "overview") or not hasattr(other, "plot"):
        raise InputError(
            f"This {name} has only its own figure; give it alone, with no --kind or --3d."
        )
    taken = {"width", *inspect.signature(other.plot).parameters}
    if refused := [key for key in given if key not in taken]:
        raise OptionError(refused[0], name)
    return other.plot(**given)


def _check_options(
    functions: Sequence[Callable[..., Any]], options: Iterable[str], kind: str
) -> None:
    for option in options:
        if all(option not in inspect.signature(each).parameters for each in functions):
            raise OptionError(option, kind)
