"""The methods, in the order that tables and figures show them, and all their options."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping
from typing import Any

from bspm.cleaning.settings import CLEANING_OPTIONS, CleaningSettings
from bspm.core.errors import InputError, either
from bspm.core.methods import Method
from bspm.core.options import BACKEND, Option, checked_options
from bspm.methods.description import CatheterMethod, MapMethod, RateMethod, VerdictMethod
from bspm.methods.df.method import Wavelet, Welch
from bspm.methods.driver.method import Driver
from bspm.methods.location.method import InverseMethod, LocationMethod, PhaseMethod, WavefrontMethod
from bspm.methods.measures.method import Measures
from bspm.methods.plan import WINDOW_OPTIONS, Plan

VERDICT, CATHETERS = VerdictMethod(), CatheterMethod()
# Those of `bspm map`, and those of `bspm locate`.
METHODS: dict[str, MapMethod[Any]] = {
    each.name: each for each in (Wavelet(), Welch(), Driver(), Measures())
}
LOCATE_METHODS: dict[str, Method[Any, Any]] = {
    each.name: each
    for each in (LocationMethod(), PhaseMethod(), WavefrontMethod(), InverseMethod())
}
DESCRIBED: Mapping[str, Method[Any, Any]] = ChainMap[str, Any](LOCATE_METHODS, METHODS)
DEFAULT_METHODS = tuple(name for name, method in METHODS.items() if method.default)


def rate_methods() -> dict[str, RateMethod]:
    """Those that a sweep can score."""
    return {name: method for name, method in METHODS.items() if isinstance(method, RateMethod)}


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    """For a terminal, what each method says in a recording's JSON."""
    given = (each for each in (VERDICT, *DESCRIBED.values(), CATHETERS) if summary.get(each.name))
    return [line for each in given if (line := each.line(summary[each.name]))]


def analysis_options() -> list[Option]:
    own = (option for method in METHODS.values() for option in method.options)
    return list(dict.fromkeys([*CLEANING_OPTIONS, *WINDOW_OPTIONS, *own, BACKEND]))


def check_options(methods: Iterable[str] | str, options: Mapping[str, Any]) -> Plan:
    """Raises for what would be wrong with any recording."""
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not names or not set(names) <= METHODS.keys():
        raise InputError(f"methods={methods!r} is not allowed; use {either(METHODS)}.")
    given = checked_options(analysis_options(), options)
    cleaning = CleaningSettings(**among(CLEANING_OPTIONS, given))
    by_method = {name: among(METHODS[name].options, given) for name in names}
    for name, own in by_method.items():
        if f"{name}_band" in own:
            own["band"] = own.pop(f"{name}_band")
    step = given.get("step") or cleaning.window / 2
    return Plan(cleaning, step, bool(given.get("whole")), given.get("backend"), by_method)


def among(declared: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    return {option.name: given[option.name] for option in declared if option.name in given}
