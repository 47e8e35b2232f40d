"""A comparison as a short table for a person, and as JSON."""

from __future__ import annotations

import math

from bspm.comparison.result import CohortComparison
from bspm.core.methods import Json
from bspm.core.tables import rows_of


def table(result: CohortComparison) -> list[list[str]]:
    """The headings, and then each test."""
    many = len(result.levels) > 2
    sides = ["first", "second"] if many else result.levels
    headings = ["measure", *["levels"] * many, "n", *sides, "difference (95 %)", "p", "adjusted p"]
    rows = [headings + ["ROC area (95 %)"] * (not result.paired)]
    for row in rows_of(result.tests):
        text = {
            k: "-" if math.isnan(v) else f"{v:.3g}"
            for k, v in row.items()
            if not isinstance(v, str)
        }
        cells = [
            row["measure"],
            *[f"{row['first']}, {row['second']}" if row["first"] else "all"] * many,
        ]
        cells += [f"{row['n']:.0f}", text["median_first"], text["median_second"]]
        cells += [_interval(text["difference"], text["ci_low"], text["ci_high"])]
        cells += ["-" if math.isnan(row[k]) else f"{row[k]:.2g}" for k in ("p", "p_adjusted")]
        areas = (
            "-" if math.isnan(row[k]) else f"{row[k]:.2f}" for k in ("auc", "auc_low", "auc_high")
        )
        rows.append(cells if result.paired else [*cells, _interval(*areas)])
    return rows


def as_json_object(result: CohortComparison) -> Json:
    maps = result.maps and {
        "quantity": result.maps.quantity,
        "significant_nodes": result.maps.significant.sum(axis=(1, 2)),
    }
    facts = {name: getattr(result, name) for name in ("by", "levels", "paired", "n", "warnings")}
    return facts | {
        "tests": rows_of(result.tests),
        "left_out": rows_of(result.left_out),
        "maps": maps,
    }


def _interval(value: str, low: str, high: str) -> str:
    return value if low == "-" else f"{value} ({low} to {high})"
