"""Which columns of a folder's tables are measures, and what a figure calls them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from bspm.core.errors import InputError, listed
from bspm.methods.regions import SIDES
from bspm.runs.summary import LAST_COLUMNS, RESERVED_COLUMNS

# Tested only if named: facts of the recording or the analysis, how sure an answer is, and the
# sides of the torso, which would double the number of tests and which the group map shows.
_ONLY_IF_NAMED = re.compile(
    r"(analysed_)?fs|duration_s|true_hdf|n_(leads|excluded|beats|\w*windows)|\w+_(error_hz|leads)"
    r"|\w*(confidence|probability|quality|lead)|rate_(low|high)\w*|\w*frequency_hz|\w*(unit|radius)_mm"
    r"|input|name|version|misfit|regularisation|(\w+_)?[xyz]|\w+_(angle_deg|height_percent)"
    rf"|(wavelet_|welch_)?({'|'.join(SIDES)})_\w+"
)
_ALWAYS = ("left_atrium_probability",)
# These are known of a recording in sinus rhythm too, and leaving it out would bias them.
WITHOUT_A_RATE = re.compile(r"\w*(burden|episode)\w*")
_UNITS = {"hz_per_min": "Hz/min", "hz": "Hz", "mv": "mV", "ms": "ms", "mm": "mm", "s": "s"}
_UNITS |= {"percent": "%", "deg": "°"}
_WORDS = {word.lower(): word for word in ["DF", "HDF", "IQR", "SD", "NDI", "AF", "V1", "Welch"]}
_WORDS |= {"fwave": "f-wave", "n": "number of"}
_LABELS = {
    "rate_hz": "Atrial rate (Hz)",
    "atrial_hdf_hz": "Catheters' HDF (Hz)",
    "k95": "k95",
    "hdf": "Electrograms' HDF (Hz)",
    "surface_rate": "Surface rate (Hz)",
    **{f"rate_{word}": f"Rate, {word} (Hz)" for word in ("mean", "highest", "dispersion")},
}


def is_usual(column: str) -> bool:
    """Whether it is tested when no measure is named."""
    return column in _ALWAYS or (_is_ours(column) and not _ONLY_IF_NAMED.fullmatch(column))


def manifest_columns(columns: Iterable[str]) -> list[str]:
    return [column for column in dict.fromkeys(columns) if not _is_ours(column)]


def _is_ours(column: str) -> bool:
    fixed = column in ("input", "name", "status", *LAST_COLUMNS, *_ALWAYS)
    return fixed or any(re.fullmatch(pattern, column) for pattern in RESERVED_COLUMNS.values())


def chosen_measures(numeric: Sequence[str], patterns: Iterable[str] | None) -> list[str]:
    """Those that the patterns name, in the patterns' order; by default the usual ones."""
    if patterns is None:
        return list(filter(is_usual, numeric))
    chosen = []
    for pattern in patterns:
        wanted = pattern.casefold()
        found = [c for c in numeric if c.casefold() == wanted or fnmatchcase(c.casefold(), wanted)]
        if not found:
            raise InputError(
                f"No column of numbers is called {pattern!r}; there are {listed(numeric, 100)}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def axis_label(column: str) -> str:
    """Such as ``Wavelet median DF (Hz)``."""
    if column in _LABELS:
        return _LABELS[column]
    unit = next((unit for unit in _UNITS if column.endswith(f"_{unit}")), "")
    text = " ".join(_WORDS.get(word, word) for word in column.removesuffix(f"_{unit}").split("_"))
    text = text if text.startswith("f-wave") else text[:1].upper() + text[1:]
    return f"{text} ({_UNITS[unit]})" if unit else text
