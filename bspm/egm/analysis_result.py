"""The result of `analyse`: each method's own result, and what they say side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, listed
from bspm.core.figures import draw
from bspm.core.recording import lead_index
from bspm.core.results import Result
from bspm.core.tables import write_csv
from bspm.egm import common, leads
from bspm.egm.dominant import highest_lead

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bspm.egm.profile import SpectralProfile

LISTED = 3  # frequencies and cycle lengths in a row of the table
# Another method's rate is a harmonic if it is this near a multiple of a DF of this quality.
HARMONIC_TOLERANCE, HARMONIC_QUALITY = 0.04, 0.3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElectrogramAnalysis(Result):
    """Result of `analyse`.

    Attributes
    ----------
    names, kind : the leads analysed, which are "bipolar", "unipolar" or "surface"
    results : each method's own result by its name, with one row per lead
    faults : why leads could not be used, by index
    surface_leads : the names of the recording's surface leads
    surface_lead, surface_profile : the one set against the atrial rates, and its profile
    excerpt, fs, duration : the leads' first 4 s, for figures; the rate; the whole length in s
    positions : of torso leads, or None
    notes, source, input_hash : what was assumed or done, the file, and the recording's hash
    """

    names: list[str]
    kind: str
    results: dict[str, Any]
    faults: dict[int, str]
    surface_leads: list[str]
    surface_lead: str | None
    surface_profile: SpectralProfile | None
    excerpt: np.ndarray
    fs: float
    duration: float
    positions: np.ndarray | None
    notes: list[str]
    source: str | None
    input_hash: str

    def __repr__(self) -> str:
        count = f"{len(self.names)} {self.kind} leads"
        return f"<ElectrogramAnalysis of {count}: {listed(self.results)}>"

    def rates(self) -> dict[str, np.ndarray]:
        """Each method's first answer for every lead, in Hz, harmonic or not."""
        first = {
            "df": lambda result: result.df,
            "characteristic": lambda result: result.frequencies[:, 0],
            "profile": lambda result: result.mean_frequency,
            "complexes": lambda result: 1e3 / result.cycle_ms,
            "cycles": lambda result: 1e3 / result.dominant_ms[:, 0],
        }
        return {method: first[method](result) for method, result in self.results.items()}

    def harmonics(self) -> dict[str, np.ndarray]:
        """By method, True for the leads where its answer is a multiple of the activation rate."""
        flags, dominant = {}, self.results.get("df")
        for method, rates in self.rates().items():
            flagged = getattr(self.results[method], "harmonic", np.zeros(len(rates), dtype=bool))
            if dominant is not None:
                ratio = rates / dominant.rate
                multiple = np.abs(ratio / np.maximum(ratio.round(), 2) - 1) <= HARMONIC_TOLERANCE
                flagged = np.where(dominant.quality >= HARMONIC_QUALITY, multiple, flagged)
            flags[method] = flagged
        return flags

    def table(self) -> dict[str, list[Any]]:
        """Columns with one row per lead, ready for ``pandas.DataFrame``."""
        columns: dict[str, Any] = {"lead": self.names}
        for method, result in self.results.items():
            columns |= _COLUMNS[method](result)
        flags, rows = self.harmonics(), range(len(self.names))
        columns["harmonic"] = [" ".join(m for m in flags if flags[m][row]) for row in rows]
        columns["note"] = self._lead_notes()
        return {
            name: values.tolist() if isinstance(values, np.ndarray) else list(values)
            for name, values in columns.items()
        }

    def summary(self) -> dict[str, Any]:
        """The recording's numbers in Hz: the HDF and its site, and the profile's rates.

        The profile gives the mean, the highest and the dispersion over all atrial leads and by
        catheter, and the surface lead's rate beside them. Ventricular leads do not count.
        """
        facts: dict[str, Any] = {}
        if "df" in self.results:
            site = self._hdf_lead()
            facts["hdf"] = math.nan if site is None else float(self.results["df"].rate[site])
            facts["hdf_lead"] = None if site is None else self.names[site]
        if (profile := self.results.get("profile")) is None:
            return facts
        atrial = np.flatnonzero(self._atrial() & ~self.harmonics()["profile"])
        facts["rates"] = rates = profile.region(atrial)
        if self.kind != "surface":
            labels = np.array([leads.catheter(name) for name in self.names])[atrial]
            regions = [label for label in dict.fromkeys(labels.tolist()) if label]
            facts["regions"] = {name: profile.region(atrial[labels == name]) for name in regions}
        if self.surface_profile is not None:
            rate = float(self.surface_profile.mean_frequency)
            facts["surface"] = {
                "lead": self.surface_lead,
                "rate": rate,
                "decay": float(self.surface_profile.decay),
                "quality": float(self.surface_profile.lead_quality),
                "minus_mean": rate - rates["mean"],
                "minus_highest": rate - rates["highest"],
            }
        return facts

    def plot(
        self, method: str | None = None, lead: str | int | None = None, **options: Any
    ) -> Figure:
        """All leads' rates, or a torso's maps; with ``method``, its paper's figure for one lead.

        ``lead`` is a name or an index, by default the HDF's site or the method's clearest lead.
        """
        if method is None:
            return draw(self, **options)
        if method not in self.results:
            raise InputError(f"There is no result of {method!r}, only of {listed(self.results)}.")
        row = self._shown_lead(method) if lead is None else lead_index(lead, self.names)
        shown = {"signals": self.excerpt, "name": self.names[row], **options}
        return self.results[method].plot(row, **shown)

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write `table`."""
        write_csv(path, self.table(), overwrite)

    def _atrial(self) -> np.ndarray:
        return np.array([not leads.is_ventricular_name(name) for name in self.names])

    def _hdf_lead(self) -> int | None:
        result = self.results["df"]
        rates = np.where(self._atrial(), result.rate, np.nan)
        return highest_lead(rates, result.quality, result.parameters["min_quality"])

    def _shown_lead(self, method: str) -> int:
        site = self._hdf_lead() if "df" in self.results else None
        result = self.results[method]
        quality = result.lead_quality if method == "profile" else result.quality
        return common.best_lead(quality) if site is None else site

    def _lead_notes(self) -> list[str]:
        outside = getattr(self.results.get("cycles"), "out_of_range", False)
        dominant = self.results.get("df")
        rates = self.rates()
        silent = np.isnan(np.array(list(rates.values()))).all(axis=0)
        weak = dominant is not None and dominant.quality < dominant.parameters["min_quality"]
        remarks = {
            "ventricular": ~self._atrial(),
            "no rhythm found": silent & np.logical_not(outside),
            "low quality": ~silent & weak,
            "outside the cycle range": np.broadcast_to(outside, silent.shape),
        }
        return [
            self.faults.get(row) or "; ".join(text for text, on in remarks.items() if on[row])
            for row in range(len(self.names))
        ]


def _ranked(template: str, values: np.ndarray) -> dict[str, np.ndarray]:
    padded = np.pad(values, ((0, 0), (0, LISTED)), constant_values=np.nan)
    return {template.format(rank + 1): padded[:, rank] for rank in range(LISTED)}


_COLUMNS = {
    "df": lambda r: {"df_hz": r.df, "df_rate_hz": r.rate, "df_oi": r.oi, "df_quality": r.quality},
    "characteristic": lambda r: {
        "cf_count": np.isfinite(r.frequencies).sum(axis=1),
        **_ranked("cf{}_hz", r.frequencies),
        **_ranked("cf{}_oi", r.oi),
        **_ranked("cf{}_edi", r.edi),
        "cf_quality": r.quality,
    },
    "profile": lambda r: {
        "profile_hz": r.mean_frequency,
        "profile_amplitude_mv": common.known_mean(r.amplitude),
        "profile_decay": r.decay,
        "profile_quality": r.lead_quality,
    },
    "complexes": lambda r: {
        "complex_count": r.count,
        "complex_width_ms": r.width_ms,
        "complex_gap_ms": r.gap_ms,
        "complex_active_fraction": r.active_fraction,
        "complex_deflections": r.deflections_per_complex,
        "complex_cycle_ms": r.cycle_ms,
        "complex_quality": r.quality,
    },
    "cycles": lambda r: {
        **_ranked("cycle{}_ms", r.dominant_ms),
        "cycle_median_ms": r.median_ms,
        "cycle_spread_ms": r.spread_ms,
        "cycle_rhythm_ms": r.rhythm_ms,
        "cycle_quality": r.quality,
    },
}
