"""What ``bspm egm`` prints for a person."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bspm.core.errors import listed

if TYPE_CHECKING:
    from bspm.egm import ElectrogramAnalysis, SurfaceAgreement

MOST_ROWS = 40
# Heading, the table's columns under it, their decimals, and the method whose harmonic it marks.
_SHOWN = (
    ("DF Hz", ["df_hz"], 2, "df"),
    ("OI", ["df_oi"], 2, None),
    ("CF Hz", ["cf1_hz", "cf2_hz", "cf3_hz"], 2, "characteristic"),
    ("profile Hz", ["profile_hz"], 2, "profile"),
    ("decay", ["profile_decay"], 2, None),
    ("complexes", ["complex_count"], 0, None),
    ("active", ["complex_active_fraction"], 2, None),
    ("cycle ms", ["cycle1_ms", "cycle2_ms"], 0, "cycles"),
)


def analysis_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    for line in (*_table_lines(analysis), *_summary_lines(analysis)):
        # Names come from the file, and must not steer the terminal.
        yield "  " + "".join(c if c.isprintable() else "?" for c in line)


def agreement_line(agreement: SurfaceAgreement) -> str:
    r = agreement.r
    return (
        f"Over {agreement.n['mean']} recordings the surface rate has r = {_number(r['mean'])} "
        f"with the mean atrial rate and r = {_number(r['highest'])} with the highest."
    )


def _number(value: Any, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def _table_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    table, count = analysis.table(), len(analysis.names)
    rows = range(count if count <= MOST_ROWS else MOST_ROWS // 4)
    columns = [["lead", *(table["lead"][row] for row in rows)]]
    for heading, keys, decimals, method in _SHOWN:
        if keys[0] in table:
            cells = [heading]
            for row in rows:
                first, *others = (_number(table[key][row], decimals) for key in keys)
                mark = "*" * (method in table["harmonic"][row].split())
                cells.append(" ".join([first + mark, *(text for text in others if text != "-")]))
            columns.append(cells)
    starred = any("*" in cell for column in columns[1:] for cell in column)
    columns.append(["", *(table["note"][row] for row in rows)])
    widths = [max(map(len, column)) for column in columns]
    for line in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, line, widths)).rstrip()
    if len(rows) < count:
        yield f"and {count - len(rows)} more leads, in the CSV file"
    if starred:
        yield "* a harmonic of the activation rate"


def _summary_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    summary = analysis.summary()
    if analysis.kind != "surface" and analysis.surface_leads:
        yield f"Surface leads, not analysed as electrograms: {listed(analysis.surface_leads)}"
    if summary.get("hdf_lead") is not None:
        yield f"Atrial HDF {summary['hdf']:.2f} Hz at {summary['hdf_lead']}"
    elif "hdf" in summary:
        yield "No atrial HDF: no lead has a clear rate"
    regions = summary.get("regions", {})
    regions = regions if 1 < len(regions) <= 8 else {}
    whole = "Surface" if analysis.kind == "surface" else "Atrial"
    for name, rates in {f"{whole} rate": summary.get("rates"), **regions}.items():
        if rates and math.isfinite(rates["mean"]):
            yield f"{name}: " + ", ".join(f"{k} {_number(v)}" for k, v in rates.items()) + " Hz"
    if (surface := summary.get("surface")) is None:
        return
    if math.isnan(surface["rate"]):
        yield f"{surface['lead']} shows no clear atrial rate"
        return
    line = f"{surface['lead']}: {surface['rate']:.2f} Hz, decay {_number(surface['decay'])}"
    if math.isfinite(surface["minus_mean"]):
        line += (
            f"; {surface['minus_mean']:+.2f} Hz from the mean atrial rate, "
            f"{surface['minus_highest']:+.2f} Hz from the highest"
        )
    yield line
