"""Two groups of recordings compared, or the same patients before and after."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.core import statistics
from bspm.core.errors import InputError, listed, warn
from bspm.core.methods import Cells
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.cohort import means_by_label, summaries_of
from bspm.egm.common import Drawn

# Each measure's place in a recording's summary.
MEASURES = {
    "hdf": ("hdf",),
    "atrial_mean": ("rates", "mean"),
    "atrial_dispersion": ("rates", "dispersion"),
    "surface_mean": ("surface_rates", "mean"),
    "surface_dispersion": ("surface_rates", "dispersion"),
    "cycle_ms": ("cycles", "median_ms"),
    "peak_width_ms": ("cycles", "peak_width_ms"),
    "surface_rate": ("surface", "rate"),
    "surface_decay": ("surface", "decay"),
}
_EARLIER = ("before", "pre", "baseline")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupComparison(Drawn):
    """Result of `compare_groups`, whose figure has each measure's values in both groups.

    Attributes
    ----------
    groups : the two labels. A difference is the second less the first
    paired : whether the same patients are in both
    values : by measure, each group's values, one per patient; in step, if paired
    """

    groups: tuple[str, str]
    paired: bool
    values: dict[str, tuple[np.ndarray, np.ndarray]]

    def __repr__(self) -> str:
        return f"<GroupComparison of {' and '.join(self.groups)}{', paired' * self.paired}>"

    def table(self) -> dict[str, list[Any]]:
        """A row per measure: each group's n, mean and SD, and the difference with its tests.

        ``p_value`` and the 95 % interval are from Welch's or the paired t-test, and
        ``rank_p_value`` from Mann and Whitney's or Wilcoxon's. None allows for the other measures.
        """
        rows = [{"measure": name, **self._row(*pair)} for name, pair in self.values.items()]
        return {key: [row[key] for row in rows] for key in rows[0]}

    def _row(self, first: np.ndarray, second: np.ndarray) -> Cells:
        row: Cells = {}
        means = [float(v.mean()) if len(v) else math.nan for v in (first, second)]
        for number, values in enumerate((first, second), 1):
            row[f"group{number}"], row[f"n{number}"] = self.groups[number - 1], len(values)
            row[f"mean{number}"] = means[number - 1]
            row[f"sd{number}"] = float(values.std(ddof=1)) if len(values) > 1 else math.nan
        row |= {"paired": self.paired, "difference": means[1] - means[0]}
        names = ("ci_low", "ci_high", "p_value", "rank_p_value")
        return row | dict(zip(names, _tests(first, second, self.paired), strict=True))


def compare_groups(
    analyses: Iterable[ElectrogramAnalysis | Mapping[str, Any]],
    groups: Iterable[Any],
    patients: Iterable[Any] | None = None,
) -> GroupComparison:
    """Compare the rates, dispersion, cycle length and its stability of two groups.

    Parameters
    ----------
    analyses : results of `analyse`, or their summaries
    groups : one of two labels for each, such as "before" and "after"
    patients : a label for each. A patient's recordings in one group are averaged, and if
        patients are in both groups, the comparison is paired and takes only those

    Returns
    -------
    GroupComparison
        Its ``table()`` has a row per measure, with the second group less the first.

    Examples
    --------
    >>> rates = [{"hdf": rate} for rate in (6.0, 6.4, 6.2, 4.9, 5.1, 5.0)]
    >>> found = compare_groups(rates, ["none"] * 3 + ["drug"] * 3).table()
    >>> print(f"{found['difference'][0]:.1f} Hz, p = {found['p_value'][0]:.3f}")
    -1.2 Hz, p = 0.003
    """
    summaries, labels = list(map(_summary, analyses)), [str(label) for label in groups]
    people = list(range(len(summaries)) if patients is None else patients)
    if not len(summaries) == len(labels) == len(people):
        raise InputError(f"Give a group, and any patient, for each of {len(summaries)} analyses.")
    names = two_groups(labels, "groups")
    keys = list(zip(labels, people, strict=True))
    distinct = list(dict.fromkeys(keys))
    members = [[who for group, who in distinct if group == name] for name in names]
    if both := [who for who in members[0] if who in members[1]]:
        if alone := [who for side in members for who in side if who not in both]:
            warn(f"These patients are in one group only, and are left out: {listed(alone)}.")
        members = [both, both]
    values = {}
    for measure, place in MEASURES.items():
        means = means_by_label([_at(summary, place) for summary in summaries], keys)
        first, second = (
            means[[distinct.index((name, who)) for who in side]]
            for name, side in zip(names, members, strict=True)
        )
        if both:
            first, second = first + 0 * second, second + 0 * first
        if np.isfinite(means).any():
            values[measure] = first[np.isfinite(first)], second[np.isfinite(second)]
    if not values:
        raise InputError("No recording has a rate, so there is nothing to compare.")
    return GroupComparison(groups=names, paired=bool(both), values=values)


def two_groups(labels: Iterable[str], source: str) -> tuple[str, str]:
    """The two labels in the order met, but "before" and its like first."""
    names = sorted(dict.fromkeys(labels), key=lambda name: not name.lower().startswith(_EARLIER))
    if len(names) != 2:
        found = listed(map(repr, names)) or "none"
        raise InputError(f"A comparison needs two different labels in {source}; it has {found}.")
    return names[0], names[1]


def _summary(analysis: ElectrogramAnalysis | Mapping[str, Any]) -> Mapping[str, Any]:
    """The rates of a vest are the skin's, and are neither called atrial nor pooled with those."""
    (summary,) = summaries_of([analysis])
    if getattr(analysis, "kind", summary.get("kind")) != "surface":
        return summary
    return {**summary, "rates": None, "surface_rates": summary.get("rates")}


def _at(summary: Any, place: tuple[str, ...]) -> float | None:
    for key in place:
        summary = (summary or {}).get(key)
    return summary


def _tests(first: np.ndarray, second: np.ndarray, paired: bool) -> tuple[float, ...]:
    """The interval's ends and both p-values; NaN where too few values, or none that differ."""
    same = paired and not np.round(second - first, 9).any()
    rank = math.nan if same else statistics.rank_test([first, second], paired)[1]
    return *statistics.t_test(first, second, paired), rank
