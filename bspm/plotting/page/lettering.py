"""Users' text in a figure: short enough, still told apart, and in letters that a font has."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

import matplotlib as mpl
from matplotlib import font_manager

# Tried, where installed, for the scripts that Matplotlib's own font lacks.
FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
)


def font_families() -> list[str]:
    """The fonts in use, and then the fallbacks."""
    return list(dict.fromkeys([*mpl.rcParams["font.family"], *_installed_fallbacks()]))


def plain(text: object) -> str:
    """Text kept from being read as mathematics, with "?" for each letter that cannot be drawn."""
    return _drawable(str(text)).replace("$", r"\$")


def lead_labels(names: Sequence[str], most: int = 10) -> list[str]:
    """A different label for each lead, about ``most`` letters wide at most.

    A long name loses what all the long ones share, or else its middle. A name that cannot then
    be drawn or told from another keeps only its numbers, or becomes its index, as in ``#3``.
    """
    given = [" ".join(str(name).split()) for name in names]
    long = [name for name in given if _width(name) > most]
    lead_in, ending = (_shared([name[::way] for name in long]) for way in (1, -1))
    labels = [
        name if _width(name) <= most else _cut(name[lead_in : len(name) - ending] or name, most)
        for name in given
    ]
    if len(set(labels)) == len(labels) and _drawable(joined := "".join(labels)) == joined:
        return [label.replace("$", r"\$") for label in labels]
    numbers = [re.findall("[0-9]+", name) for name in given]
    for spares in (
        [_cut("…" + "-".join(found), most) if found else "" for found in numbers],
        [f"#{lead}" if len(given) > 1 else "?" for lead in range(len(given))],
    ):
        counts = Counter(labels)
        labels = [
            label if label and counts[label] == 1 and _drawable(label) == label else spare
            for label, spare in zip(labels, spares, strict=True)
        ]
    return [plain(label) for label in labels]


def label_turn(labels: Sequence[str], room: float) -> int:
    """The rotation at which evenly spaced labels fit an axis that is ``room`` letters long."""
    return 90 if len(labels) * (max(map(_width, labels), default=0) + 0.3) > room else 0


def wrapped(text: str, room: int, most: int) -> list[str]:
    """Up to ``most`` lines, each about ``room`` letters wide."""
    room = max(8, room * len(text) // max(_width(text), 1))
    return textwrap.wrap(text, room, max_lines=most, placeholder=" …")


def _shared(names: list[str]) -> int:
    """How many letters all begin with, up to the end of a word."""
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    ends = [n for n, letters in enumerate(same, 1) if not letters[0].isalnum()]
    return ends[-1] if ends and len(names) > 1 else 0


def _cut(name: str, most: int) -> str:
    kept, label = min(len(name), most), name
    while _width(label) > most and kept > 2:
        kept -= 1
        label = f"{name[: kept - kept // 2]}…{name[-(kept // 2) :]}"
    return label


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _drawable(text: str) -> str:
    if text.isascii() and text.replace("\n", "").isprintable():
        return text
    fonts = (font_manager.FontProperties(family=[name]) for name in mpl.rcParams["font.family"])
    known = [_letters(font_manager.findfont(font)) for font in fonts]

    def drawn(letter: str) -> str:
        if letter.isspace():
            return letter if letter == "\n" else " "
        # A file name in another encoding holds code points that no font or SVG file accepts.
        return letter if letter.isprintable() and any(ord(letter) in k for k in known) else "?"

    return "".join(map(drawn, text))


@cache
def _letters(font_file: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_file).get_charmap())


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.fontManager.get_font_names())
    return [name for name in FALLBACK_FONTS if name in installed]
