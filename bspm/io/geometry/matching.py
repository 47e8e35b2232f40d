"""Which electrode belongs to which lead: by name, by the number in the name, or by order."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator

from bspm.core.errors import InputError, listed, warn
from bspm.io.text.decoding import recoded

Series = dict[str, dict[int, int]]
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("cp932", "gbk", "cp949"),
)
_SAME_NAMES = "Use the same names, or remove the electrodes' names to match them by order."
_FEWEST_IN_SERIES = 3


def by_name(
    leads: dict[int, str], electrodes: list[str], notes: list[str]
) -> dict[int, int] | None:
    """Each channel's electrode; None if the two sets of names are unrelated."""
    best, how = _same_names(leads, electrodes), "name"
    lost, spare = _unmatched(leads, electrodes, best)
    if spare and lost:
        mismatch = f"leads {listed(lost, 5)} match none of the electrodes {listed(spare, 5)}"
        ours, theirs = _series(leads), _series(dict(enumerate(electrodes)))
        if numbered := _same_numbers(ours, theirs):
            taken = set(numbered.values())
            best = {row: at for row, at in best.items() if at not in taken} | numbered
            how, first = "number", min(numbered)
            warn(
                f"The names of {mismatch}, so they are matched by order of their numbers: "
                f"{leads[first]} is at {electrodes[numbered[first]]}, and so on."
            )
            lost, spare = _unmatched(leads, electrodes, best)
        elif len(leads) == len(electrodes) and not best and _in_order(ours) and _in_order(theirs):
            warn(f"The names of {mismatch}, so they are matched by order.")
            return None
        elif 2 * len(best) < min(len(leads), len(electrodes)):
            raise InputError(f"the names of {mismatch}. {_SAME_NAMES}")
        elif _may_be_off_by_one(ours, theirs):
            raise InputError(
                f"the names of {mismatch}: one list counts from 0 and the other from 1, so every "
                f"lead may be off by one. {_SAME_NAMES}"
            )
        else:
            warn(f"The names of {mismatch}; those leads have no position.")
    notes.append(f"Electrodes are matched to leads by {how}.")
    if spare:
        notes.append(f"{len(spare)} electrodes have no lead: {listed(spare, 10)}.")
    return best


def by_order(channels: list[int], rows: list[int], count: int, notes: list[str]) -> dict[int, int]:
    if count in (len(channels), len(rows)):
        notes.append("Electrodes are matched to leads by order.")
        return {row: at for at, row in enumerate(channels if count == len(channels) else rows)}
    # Which leads have no electrode cannot be guessed: limb leads come first as often as last.
    cure = "Give one position per lead."
    if count < len(channels):
        cure = f"Say which leads they belong to, such as --leads 0-{count - 1} (leads= in Python)."
    raise InputError(
        f"there are {count} electrode positions for {len(rows)} leads, and no names in both to "
        f"match them by. {cure}"
    )


def warn_if_shuffled(electrodes: list[str]) -> None:
    """Electrodes 3, 1, 2 are probably not in the order of the leads."""
    series = _series(dict(enumerate(electrodes)))
    if any(list(numbers) != sorted(numbers) for numbers in series.values()):
        warn(
            f"The leads have no names, so the electrodes are matched in the order of their file: "
            f"{listed(electrodes, 5)}. Sort them if their numbers are those of the leads."
        )


def _unmatched(
    leads: dict[int, str], electrodes: list[str], matched: dict[int, int]
) -> tuple[list[str], list[str]]:
    used = set(matched.values())
    lost = [name for row, name in leads.items() if row not in matched]
    return lost, [name for at, name in enumerate(electrodes) if at not in used]


def _same_names(leads: dict[int, str], electrodes: list[str]) -> dict[int, int]:
    best: dict[int, int] = {}
    for lead_keys, keys in _spellings(list(leads.values()), electrodes):
        wanted = dict(zip(leads, lead_keys, strict=True))
        index = {key: at for at, key in enumerate(keys) if key}
        found = {row: index[key] for row, key in wanted.items() if key in index}
        counts = Counter(keys) + Counter(wanted[row] for row in found)
        twice = [leads[row] for row in found if counts[wanted[row]] > 2]
        if twice and not best:
            raise InputError(
                f"the name {twice[0]!r} stands for more than one lead or electrode; rename one."
            )
        if not twice and len(found) > len(best):
            best = found
        if len(best) == len(leads):
            break
    return best


def _series(names: dict[int, str]) -> Series:
    """Names that differ only in their last number: by the rest of the name, each number's place."""
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for at, name in names.items():
        if parts := re.fullmatch(r"(.*?)(\d{1,9})(\D*)", _loose(name[:100])):
            found[parts[1] + parts[3]].append((int(parts[2]), at))
    series = {stem: dict(pairs) for stem, pairs in found.items()}
    return {s: n for s, n in series.items() if _FEWEST_IN_SERIES <= len(n) == len(found[s])}


def _same_numbers(ours: Series, theirs: Series) -> dict[int, int]:
    """Each channel's electrode, where series differ only in their prefix or their first number."""
    pairs = [(stem, stem) for stem in ours if stem in theirs]
    if not pairs:  # "A" and "Vest A", or "A" and "A-Ref"
        pairs = [(a, b) for a in ours for b in theirs if _is_within(a, b) or _is_within(b, a)]
    if not pairs:  # "A" and "E"; the only series, or the only one of its length beside V1 to V6
        pairs = [(a, b) for a in ours for b in theirs if len(ours[a]) == len(theirs[b])]
        pairs = pairs if len(pairs) == 1 and 1 in (len(ours), len(theirs)) else []
    if any(len(set(side)) < len(pairs) for side in zip(*pairs, strict=True)):
        return {}
    matched: dict[int, int] = {}
    for a, b in pairs:
        own, other = sorted(ours[a]), sorted(theirs[b])
        shift = other[0] - own[0]
        # A1 to A32 against A3 to A34 share most names, and those are meant.
        renumbered = {own[0], other[0]} == {0, 1} or not set(own) & set(other)
        if (renumbered or a != b) and [number + shift for number in own] == other:
            if not (renumbered or shift == 0):
                return {}
            matched |= {ours[a][number]: theirs[b][number + shift] for number in own}
        elif a != b or renumbered:
            return {}
    return matched


def _is_within(stem: str, other: str) -> bool:
    return bool(stem.strip()) and set(stem.split()) <= set(other.split())


def _in_order(series: Series) -> bool:
    """False for 1, 10, 11, 2: numbers that count the electrodes, but are not in their order."""
    return all(
        list(numbers) == sorted(numbers) or max(numbers) - min(numbers) >= 2 * len(numbers)
        for numbers in series.values()
    )


def _may_be_off_by_one(ours: Series, theirs: Series) -> bool:
    shared = [sorted((ours[s], theirs[s]), key=min) for s in ours.keys() & theirs.keys()]
    return any((min(low), min(high)) == (0, 1) and max(low) < max(high) for low, high in shared)


def _spellings(leads: list[str], electrodes: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Both lists of names, strictest spelling first. Either file may be in another code page."""
    pairs = [(leads, electrodes)]
    for page in () if "".join(leads + electrodes).isascii() else _CODE_PAGES:
        pairs.append(([recoded(name, page) for name in leads], electrodes))
        pairs.append((leads, [recoded(name, page) for name in electrodes]))
    for ours, theirs in pairs:
        for spelling in (str.strip, _folded, _loose):
            yield [*map(spelling, ours)], [*map(spelling, theirs)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _loose(name: str) -> str:
    """``A1`` for ``ECG A-01``: no signal type, separators or leading zeros."""
    bare = re.sub(r"^(ecg|eeg|ekg) +|(?<=^\d)\.0$|(?<=\d\d)\.0$", "", _folded(name))
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+|[+']", bare))
