"""The leads that a MATLAB or NumPy file marks as bad."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from bspm.core.errors import warn
from bspm.io.containers.variables import Variables, plain_name

_MARKED = "marked bad in the file"
_LEADS = r"(?:lead|chan|channel|chn?|electrode|elec|el)s?"
_LIST = r"(?:idx|ix|inds?|index|indexes|indices|ids?|list|mask|flags?|nums?|numbers|names|labels)"
_FAULTY = r"(?:broken|dead|noisy|faulty|exclude|excluded|reject|rejected)"
_BAD = re.compile(
    rf"(?:is|{_LIST})?(?:bads?(?:{_LEADS})?|{_FAULTY}{_LEADS}|{_LEADS}(?:bad|{_FAULTY})){_LIST}?"
)
_GOOD = re.compile(rf"good{_LEADS}{_LIST}?")
# Other names with such a word in them, unless they are plainly of times.
_PERHAPS_BAD = re.compile(
    rf"(?!.*(sample|frame|time|beat|seg|epoch|trial|window|reason)).*(bad|{_FAULTY}).*"
)
_CELL = re.compile(r"\{\d+\}$")


def marks_leads(key: str) -> bool:
    """Whether a variable is named as a list of bad leads, or of good ones."""
    name = plain_name(_CELL.sub("", key))
    return bool(_BAD.fullmatch(name) or _GOOD.fullmatch(name))


def bad_leads(
    variables: Variables, key: str, n_leads: int, names: list[str] | None, notes: list[str]
) -> dict[int, str]:
    bad: dict[int, str] = {}
    for keys in variables.around(key):
        cells = defaultdict(list)
        for other in keys:
            cells[_CELL.sub("", other)].append(other)
        for name in sorted(cells, key=_precedence):
            plain, entry = plain_name(name), variables.entries[cells[name][0]]
            if plain == "badleadreasons" and entry.size == n_leads:
                bad |= {i: why for i, why in enumerate(variables.strings(cells[name][0])) if why}
            elif plain == "leadinfo":
                if entry.size == n_leads and not entry.is_text:
                    flagged = np.flatnonzero(variables.value(cells[name][0]))
                    bad |= dict.fromkeys(flagged.tolist(), _MARKED)
            elif marks_leads(name) and key not in cells[name]:
                leads = _marked(variables, name, cells[name], n_leads, names, notes)
                if leads is None:
                    warn(
                        f"{name} is not used: it is neither a mask nor a list "
                        f"of the {n_leads} leads."
                    )
                elif _GOOD.fullmatch(plain):
                    bad |= dict.fromkeys(sorted(set(range(n_leads)) - set(leads)), _MARKED)
                else:
                    bad |= dict.fromkeys(leads, _MARKED)
            elif _PERHAPS_BAD.fullmatch(plain) and entry.size <= n_leads:
                warn(f"{name} is not used. If it lists the bad leads, call it bad_leads.")
    return bad


def _precedence(key: str) -> tuple[bool, bool, bool]:
    """The order of the leads found is part of what an output folder knows a recording by."""
    name = plain_name(key)
    return name != "badleadreasons", name != "leadinfo", name.startswith("good")


def _marked(
    variables: Variables,
    name: str,
    keys: list[str],
    n_leads: int,
    names: list[str] | None,
    notes: list[str],
) -> list[int] | None:
    """The leads in a mask, a list of indices or a list of names; None if it is none of them.

    ``keys`` are the one variable, or the cells of a cell array.
    """
    texts = [key for key in keys if variables.entries[key].is_text]
    marked = {text for key in texts for text in variables.strings(key) if text}
    if not marked <= set(names or ()):
        return None
    named = [lead for lead, text in enumerate(names or ()) if text in marked]
    numbers = [variables.value(key).ravel() for key in keys if key not in texts]
    if not numbers:
        return named
    # Several lists could be those of several runs.
    if any(part.dtype.kind not in "iufb" or (part.size > 1 < len(numbers)) for part in numbers):
        return None
    values, base = np.concatenate(numbers).astype(float), variables.index_base
    if len(values) == n_leads and np.isin(values, (0, 1)).all():
        return named + np.flatnonzero(values).tolist()
    if base == 1 and not np.nan_to_num(values).any():
        return named
    if not np.isin(values - base, np.arange(n_leads)).all():
        return None
    notes.append(f"The leads in {name} are taken to count from {base}.")
    return named + (values - base).astype(int).tolist()
