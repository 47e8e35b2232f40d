"""Which trials a sweep runs."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bspm.core.errors import InputError
from bspm.methods.df.options import PERCENTILE
from bspm.runs.manifest import lead_text
from gpu_kernels import checks

PAPER_SNRS = (60.0, 30.0, 10.0, 5.0, 1.0)
PAPER_LAYOUTS = (256, 127, 67, 64, 32, 16)
ALL_LEADS = "all"
NO_NOISE = math.inf
SNR_RANGE = (-60.0, 120.0)  # float32 cannot hold a fainter noise beside the signal
MAX_TRIALS_PER_CASE = 100_000

Layout: TypeAlias = int | str | list[str | int]
Layouts: TypeAlias = Iterable[int | Iterable[str | int]] | Mapping[str, Any] | int | None


class Condition(NamedTuple):
    """One level of each factor. The SNRs are in dB."""

    white_snr_db: float = NO_NOISE
    harmonic_snr_db: float = NO_NOISE
    layout: str = ALL_LEADS

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Condition:
        return cls._make(row[factor] for factor in cls._fields)

    @property
    def is_noisy(self) -> bool:
        return min(self.white_snr_db, self.harmonic_snr_db) < NO_NOISE


CLEAN = Condition()
FACTORS = Condition._fields


@dataclass(frozen=True)
class Design:
    """The checked settings of a sweep; `make_design` builds one. See `sweep` for each."""

    white_snr: list[float]
    harmonic_snr: list[float]
    layouts: dict[str, Layout]
    crossed: bool
    repeats: int
    seed: int
    grid: bool
    percentile: float
    clean: dict[str, Any] | None

    def levels(self) -> dict[str, list[Any]]:
        """By factor, the levels that are compared with each other."""
        levels = self.white_snr, self.harmonic_snr, [ALL_LEADS, *self.layouts]
        return dict(zip(FACTORS, levels, strict=True))

    def conditions(self) -> list[Condition]:
        """The clean condition, then each factor alone, or every combination."""
        levels = {
            factor: dict.fromkeys([getattr(CLEAN, factor), *values])
            for factor, values in self.levels().items()
        }
        if self.crossed:
            return [Condition(*values) for values in itertools.product(*levels.values())]
        alone = (Condition(**{name: level}) for name, values in levels.items() for level in values)
        return list(dict.fromkeys(alone))


def make_design(
    white_snr: Iterable[float] | float | None,
    harmonic_snr: Iterable[float] | float | None,
    layouts: Layouts,
    crossed: bool = False,
    repeats: int = 1,
    seed: int = 0,
    grid: bool = True,
    percentile: float = 100.0,
    clean: bool | Mapping[str, Any] = False,
) -> Design:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed={seed!r} is not allowed; give a whole number from 0.")
    design = Design(
        _snr_levels("white_snr", white_snr),
        _snr_levels("harmonic_snr", harmonic_snr),
        _named_layouts(layouts),
        bool(crossed),
        checks.count("repeats", repeats),
        int(seed),
        bool(grid),
        PERCENTILE.checked(percentile),
        dict(clean) if isinstance(clean, Mapping) else {} if clean else None,
    )
    sizes = [1 + len(design.white_snr), 1 + len(design.harmonic_snr), 1 + len(design.layouts)]
    if (math.prod(sizes) if crossed else sum(sizes)) * design.repeats > MAX_TRIALS_PER_CASE:
        raise InputError(
            f"That is over {MAX_TRIALS_PER_CASE} trials per case and method; "
            "give fewer levels or repeats."
        )
    return design


def named_lead_list(text: str) -> tuple[str, str]:
    """The name and the leads of ``NAME=V1,V2``, ``NAME=FILE`` or ``FILE``."""
    name, _, leads = text.partition("=") if "=" in text else (Path(text).stem, "", text)
    if os.path.isfile(leads):  # noqa: PTH113 (Path's own test fails on a long list)
        return name, lead_text(Path(leads).read_text(encoding="utf-8-sig"))
    if "=" not in text:
        raise InputError(f"{text} is not a file; give NAME=V1,V2 or a text file of lead names.")
    return name, lead_text(leads)


def _snr_levels(name: str, given: Iterable[float] | float | None) -> list[float]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    levels = []
    values: Any = [] if given is None else given if several else [given]
    for value in values:
        try:
            level = float(value)
        except (TypeError, ValueError):
            level = math.nan
        if not (SNR_RANGE[0] <= level <= SNR_RANGE[1] or level == NO_NOISE):
            raise InputError(
                f"{name} holds {value!r}; give SNRs from {SNR_RANGE[0]:g} to {SNR_RANGE[1]:g} dB, "
                "or inf for no noise."
            )
        levels.append(level)
    return list(dict.fromkeys(levels))


def _named_layouts(given: Layouts) -> dict[str, Layout]:
    if isinstance(given, Mapping):
        named = {
            str(name): layout if isinstance(layout, str) and layout else _layout(layout)
            for name, layout in given.items()
        }
    else:
        several: Any = [] if given is None else given if isinstance(given, Iterable) else [given]
        named = {
            str(layout) if isinstance(layout, int) else f"list {number}": layout
            for number, layout in enumerate(map(_layout, several), 1)
        }
    if ALL_LEADS in named or "" in named:
        raise InputError(f"A layout needs a name other than {ALL_LEADS!r}, which is always run.")
    return named


def _layout(given: Any) -> Layout:
    if isinstance(given, Iterable) and not isinstance(given, str):
        leads = [lead.item() if isinstance(lead, np.generic) else lead for lead in given]
        if leads and all(type(lead) in (str, int) for lead in leads):
            return leads
    elif isinstance(given, int | np.integer) and given >= 1:
        return int(given)
    raise InputError(
        f"{given!r} is not a layout; give a number of leads, or a list of lead names or indices, "
        'e.g. layouts={"sparse": 16, "chest": ["V1", "V2"]}.'
    )
