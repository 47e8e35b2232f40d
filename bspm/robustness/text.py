"""A sweep's main figures as plain text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from bspm.core.tables import rows_of
from bspm.robustness.design import ALL_LEADS, NO_NOISE, Condition

REFERENCE_TITLES = {
    "true_hdf": "Errors against the true HDF",
    "clean_estimate": "No true HDF: errors against each method's clean estimate from all leads",
}


def condition_label(condition: Condition) -> str:
    white, harmonic, layout = condition
    parts = [
        f"white {white:g} dB" * (white < NO_NOISE),
        f"harmonic {harmonic:g} dB" * (harmonic < NO_NOISE),
        (f"{layout} leads" if layout.isdigit() else layout) * (layout != ALL_LEADS),
    ]
    return ", ".join(filter(None, parts)) or "clean"


def describe(table: Mapping[str, Any]) -> str:
    accuracy = rows_of(table)
    blocks = [
        "\n".join(_block(title, rows))
        for reference, title in REFERENCE_TITLES.items()
        if (rows := [row for row in accuracy if row["reference"] == reference])
    ]
    return "\n\n".join(blocks)


def _block(title: str, rows: list[dict[str, Any]]) -> Iterator[str]:
    methods = list(dict.fromkeys(row["method"] for row in rows))
    cells: dict[Condition, list[str]] = {}
    for row in rows:
        cells.setdefault(Condition.of(row), []).append(
            f"{row['abs_error_hz_median']:5.2f} Hz {row['correct_1hz']:4.0%} "
            f"{row['correct_0.5hz']:4.0%}"
        )
    # A full crossing is too long for a terminal, so only each factor alone is shown.
    shown = {c: texts for c, texts in cells.items() if sum(map(_differs, c, Condition())) < 2}
    clean = rows[0]
    constants = [f"{r['constant_1hz']:4.0%} {r['constant_0.5hz']:4.0%}" for r in rows]
    table = [
        ["", *methods],
        *([condition_label(condition), *texts] for condition, texts in shown.items()),
        ["best constant guess", *constants[: len(methods)]],
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield f"{title}, {clean['n_cases']} case{'s' * (clean['n_cases'] > 1)}"
    yield "Median error, and share of cases within 1 Hz and within 0.5 Hz"
    for label, *texts in table:
        right = (text.rjust(width) for text, width in zip(texts, widths[1:], strict=True))
        yield "    ".join([label.ljust(widths[0]), *right]).rstrip()
    if hidden := len(cells) - len(shown):
        yield f"The {hidden} crossed conditions are in the accuracy table."


def _differs(level: Any, clean: Any) -> bool:
    return bool(level != clean)
