"""The driver's location in a sweep: its trials, and their errors by condition."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bspm.cleaning.api import clean
from bspm.core.errors import InputError, collected_warnings, warn
from bspm.core.methods import Cells
from bspm.core.recording import Recording
from bspm.core.tables import as_columns, rows_of
from bspm.io.numbers import is_missing, is_number, parse_number
from bspm.robustness.case import CLEAN_ESTIMATE, noisy_recordings
from bspm.robustness.design import FACTORS, Condition, Design
from bspm.robustness.text import condition_label
from bspm.runs.tasks import Done
from gpu_kernels.backend import BackendChoice
from gpu_kernels.trials import fixed_rounding

TRUE_SITE = "true_site"
TITLES = {
    TRUE_SITE: "Location against the true site",
    CLEAN_ESTIMATE: "No true site: location against the clean estimate from all leads",
}
_TRUTH = ("driver_x", "driver_y", "driver_z")
_SHOWN = (
    ("error_mm_median", "{:.0f} mm"),
    ("chamber_right", "{:.0%}"),
    ("within_radius", "{:.0%}"),
)
_TEXT = ("case", "layout", "reference", "chamber")


class TrueSite(NamedTuple):
    position: np.ndarray
    chamber: str


def site_trials(
    recording: Recording, recording_hash: str, design: Design, backend: BackendChoice
) -> dict[str, list[Any]]:
    """A case's trials. No mesh is used: it may be what made the data."""
    from bspm.methods.location.site import find_site
    from bspm.methods.phase.driver_signals import DriverSignals

    rows = []
    # The case's own trials have given these warnings.
    with fixed_rounding(), collected_warnings():
        if design.clean is not None:
            recording = clean(recording, backend=backend, **design.clean)
        rate = recording.true_hdf or DriverSignals(recording, None, backend).frequency
        for condition, repeat, trial in noisy_recordings(
            recording.replace(mesh=None), recording_hash, design, backend, rate
        ):
            found = find_site(DriverSignals(trial, None, backend))
            row = {**condition._asdict(), "n_leads": trial.n_leads, "repeat": repeat + 1}
            row |= dict(zip("xyz", found.position, strict=True))
            row |= {name: getattr(found, name) for name in ("unit_mm", "radius_mm", "reason")}
            rows.append(row | {"chamber": found.chamber or ""})
    trials = as_columns(rows)
    if reason := trials.pop("reason")[0]:
        warn(f"Its clean signals give no site: {reason}.")
    return trials


def listed_site(columns: Mapping[str, str]) -> TrueSite | None:
    """The site that a manifest's row gives, if any."""
    cells = [columns.get(key, "").strip() for key in _TRUTH]
    if all(map(is_missing, cells)):
        return None
    position = np.array([parse_number(cell) if is_number(cell) else math.nan for cell in cells])
    if not np.isfinite(position).all():
        raise InputError(f"The manifest gives {', '.join(_TRUTH)} as {cells}; give numbers of mm.")
    return TrueSite(position, columns.get("chamber", "").strip().lower())


def _simulated_site(source: Path | str | None) -> TrueSite | None:
    if source is not None and str(source).lower().endswith(".npz"):
        with suppress(OSError, KeyError, ValueError), np.load(source, allow_pickle=False) as arrays:
            site, chamber = arrays["driver_site"].reshape(3), str(arrays["driver_chamber"]).lower()
            return TrueSite(site, chamber) if np.isfinite(site).all() else None
    return None


def site_table(finished: Iterable[Done]) -> dict[str, np.ndarray]:
    """All cases' trials with their errors. A manifest's truth goes before the file's.

    It is read here, as a worker may stand in another folder and a stored trial may be older.
    """
    rows = []
    for name, item, entry in sorted((d.job.name, d.job.item, d.entry) for d in finished if d.entry):
        trials = rows_of(entry.summary["sites"]["trials"])
        source = item.path if item.recording is None else item.recording.source
        truth = listed_site(entry.identity.columns) or _simulated_site(source)
        site, chamber = truth or (_place(trials[0]), trials[0]["chamber"])
        for trial in trials:
            error = np.linalg.norm(_place(trial) - site) * (trial.pop("unit_mm") or math.nan)
            right = trial["chamber"] == chamber if chamber in ("left", "right") else math.nan
            scored = {"reference": TRUE_SITE if truth else CLEAN_ESTIMATE, "error_mm": error}
            # A stored record has null for an infinite SNR.
            levels = {key: math.inf for key in FACTORS if trial[key] is None}
            rows.append({"case": name, **trial, **levels, **scored, "chamber_right": right})
    kinds = {**dict.fromkeys(_TEXT, str), "n_leads": int, "repeat": int}
    return {key: np.array(cells, kinds.get(key, float)) for key, cells in as_columns(rows).items()}


def _place(trial: Mapping[str, Any]) -> np.ndarray:
    return np.array([trial[axis] for axis in "xyz"], dtype=float)


def location_rows(sites: Mapping[str, np.ndarray]) -> Iterator[Cells]:
    """By reference and condition. A trial with no site counts as a wrong chamber."""
    groups: dict[tuple[str, Condition], list[int]] = {}
    for index, row in enumerate(rows_of({key: cells.tolist() for key, cells in sites.items()})):
        groups.setdefault((row["reference"], Condition.of(row)), []).append(index)
    for (reference, condition), rows in groups.items():
        placed = [row for row in rows if math.isfinite(sites["error_mm"][row])]
        errors = sites["error_mm"][placed]
        quartiles = np.percentile(errors if placed else [math.nan], [50, 25, 75]).tolist()
        yield {
            "reference": reference,
            **condition._asdict(),
            "n_cases": len(set(sites["case"][rows])),
            "n_missing": len(rows) - len(placed),
            **dict(zip(("error_mm_median", "error_mm_q1", "error_mm_q3"), quartiles, strict=True)),
            "chamber_right": _mean(sites["chamber_right"][rows]),
            "within_radius": _mean(errors <= sites["radius_mm"][placed]),
        }


def _mean(values: np.ndarray) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanmean(values))


def describe_location(table: Mapping[str, Any]) -> str:
    lines = []
    for reference, title in TITLES.items():
        if rows := [row for row in rows_of(table) if row["reference"] == reference]:
            labels = [condition_label(Condition.of(row)) for row in rows]
            lines += ["", title, "Median error, correct chamber, site within the radius"]
            for label, row in zip(labels, rows, strict=True):
                cells = (
                    "–" if math.isnan(row[key]) else form.format(row[key]) for key, form in _SHOWN
                )
                missing = f"  ({row['n_missing']} with no site)" * (row["n_missing"] > 0)
                numbers = "".join(cell.rjust(8) for cell in cells)
                lines.append(label.ljust(max(map(len, labels))) + numbers + missing)
    return "\n".join(lines)
