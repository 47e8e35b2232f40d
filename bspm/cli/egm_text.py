"""What ``bspm egm`` prints for a person."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bspm.cli.reporting import aligned, printable
from bspm.core.errors import listed
from bspm.egm.methods import CATALOGUE

if TYPE_CHECKING:
    from bspm.egm import ElectrogramAnalysis, GroupComparison, SurfaceAgreement

MOST_ROWS = 40


def analysis_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    for line in (*_table_lines(analysis), *_summary_lines(analysis), *_method_lines(analysis)):
        yield "  " + printable(line)


def agreement_line(agreement: SurfaceAgreement, unit: str = "recordings") -> str:
    mean, highest = (
        f"r = {_number(agreement.r[name])} (p = {_p(agreement.p[name])})"
        for name in ("mean", "highest")
    )
    return (
        f"Over {agreement.n['mean']} {unit} the surface rate has {mean} with the mean atrial rate "
        f"and {highest} with the highest."
    )


def comparison_lines(comparison: GroupComparison) -> Iterator[str]:
    from bspm.core.tables import rows_of

    lines = [["mean ± SD (n)", *comparison.groups, "difference (95 %)", "p", "rank p"]]
    for row in rows_of(comparison.table()):
        text = {key: _number(value) for key, value in row.items() if isinstance(value, float)}
        groups = (f"{text['mean' + k]} ± {text['sd' + k]} ({row['n' + k]})" for k in "12")
        change = "{difference} ({ci_low} to {ci_high})".format_map(text)
        lines.append([row["measure"], *groups, change, _p(row["p_value"]), _p(row["rank_p_value"])])
    yield "Paired by patient:" if comparison.paired else "Two independent groups:"
    yield from ("  " + printable(line) for line in aligned(lines))


def _p(value: float) -> str:
    return f"{value:.2g}" if math.isfinite(value) else "-"


def _number(value: Any, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "-"


def _table_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    table, count = analysis.table(), len(analysis.names)
    rows = range(count if count <= MOST_ROWS else MOST_ROWS // 4)
    columns = [["lead", *(table["lead"][row] for row in rows)]]
    columns.append(["rate Hz", *(_number(table["rate_hz"][row]) for row in rows)])
    for method in map(CATALOGUE.__getitem__, analysis.results):
        for place, (heading, decimals, keys) in enumerate(method.printed):
            cells, marks = [heading], method.starred and place == 0
            for row in rows:
                first, *others = (_number(table[key][row], decimals) for key in keys.split())
                mark = "*" * (marks and method.name in table["harmonic"][row].split())
                cells.append(" ".join([first + mark, *(text for text in others if text != "-")]))
            columns.append(cells)
    starred = any("*" in cell for column in columns[1:] for cell in column)
    flags = [
        flag and f"rate {flag}".replace("rate methods", "methods") for flag in table["rate_flag"]
    ]
    columns.append(["", *("; ".join(filter(None, (table["note"][r], flags[r]))) for r in rows)])
    yield from aligned(zip(*columns, strict=True))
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
            cells = (f"{key} {_number(rates[key])}" for key in ("mean", "highest", "dispersion"))
            adjacent = rates.get("dispersion_leads")
            over = f" over {adjacent} adjacent leads" if adjacent else ""
            yield f"{name}: {', '.join(cells)} Hz{over}"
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


def _method_lines(analysis: ElectrogramAnalysis) -> Iterator[str]:
    from bspm.cleaning.electrograms.preparation import FAR_FIELD_NOTE

    yield from (cancelled := [note for note in analysis.notes if note.startswith(FAR_FIELD_NOTE)])
    if analysis.minutes is not None:
        yield from textwrap.wrap(analysis.notes[-1], 96, subsequent_indent="  ")
    if analysis.ventricular:
        names = listed(analysis.names[lead] for lead in analysis.ventricular)
        offer = "" if cancelled else "; --cancel-far-field may uncover the atria"
        yield f"Mostly ventricular, so not counted: {names}{offer}"
    if analysis.departures:
        text = f"Unlike the papers (see --paper): {'; '.join(analysis.departures)}"
        yield from textwrap.wrap(text, 96, subsequent_indent="  ", break_on_hyphens=False)
