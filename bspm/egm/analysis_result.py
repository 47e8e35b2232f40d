"""The result of `analyse`: each method's own result, and what they say side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from bspm.cleaning.electrograms.preparation import atrial_leads
from bspm.cleaning.leads.roles import adjacent_runs, catheter
from bspm.core.atomic import PathLike
from bspm.core.corrections import NONE, Corrections
from bspm.core.errors import InputError, listed
from bspm.core.figures import draw
from bspm.core.keywords import ComplexFigureOptions
from bspm.core.methods import Columns
from bspm.core.recording import lead_index
from bspm.core.results import Result
from bspm.core.tables import write_csv
from bspm.egm import common
from bspm.egm.consensus import TOLERANCE, Consensus, consensus
from bspm.egm.dominant import highest_lead
from bspm.egm.methods import CATALOGUE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bspm.egm.profile import SpectralProfile

ADJACENT = 5  # electrograms that Stridh et al. take the dispersion over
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
    ventricular, bridged : the leads found to show mostly the ventricles; those that had gaps
    paper, departures : whether the papers' rules were kept to, and else where they were not
    minutes, minute_starts : from `bspm egm` on over 10 minutes, the numbers of `table` as
        (minutes, leads) arrays, and each minute's start in s. `table` then gives their medians
    shown_start, median_summary : the start of the minute that ``results`` and ``excerpt`` are
        then of; and the median of the minutes' summaries, which `summary` gives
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
    ventricular: list[int] = field(default_factory=list)
    bridged: list[int] = field(default_factory=list)
    paper: bool = True
    departures: list[str] = field(default_factory=list)
    corrections: Corrections = NONE
    offset: float = 0.0
    minutes: dict[str, np.ndarray] | None = None
    minute_starts: np.ndarray | None = None
    shown_start: float = 0.0
    median_summary: dict[str, Any] | None = None

    def __repr__(self) -> str:
        count = f"{len(self.names)} {self.kind} leads"
        return f"<ElectrogramAnalysis of {count}: {listed(self.results)}>"

    def rates(self) -> dict[str, np.ndarray]:
        """Each method's first answer for every lead, in Hz, harmonic or not."""
        return {name: CATALOGUE[name].first_rate(found) for name, found in self.results.items()}

    def harmonics(self) -> dict[str, np.ndarray]:
        """By method, True for the leads where its answer is a multiple of the activation rate."""
        flags, dominant = {}, self.results.get("df")
        for method, rates in self.rates().items():
            flagged = getattr(self.results[method], "harmonic", np.zeros(len(rates), dtype=bool))
            if dominant is not None:
                # A method's own suspicion gives way to a rate that most methods give.
                flagged = flagged & ~(np.abs(rates / self.consensus.rate - 1) <= TOLERANCE)
                ratio = rates / dominant.rate
                multiple = np.abs(ratio / np.maximum(ratio.round(), 2) - 1) <= HARMONIC_TOLERANCE
                flagged = np.where(dominant.quality >= HARMONIC_QUALITY, multiple, flagged)
            flags[method] = flagged
        return flags

    def table(self) -> dict[str, list[Any]]:
        """Columns with one row per lead, ready for ``pandas.DataFrame``."""
        agreed = self.consensus
        columns: dict[str, Iterable[Any]] = {"lead": self.names, "rate_hz": agreed.rate}
        columns |= {"rate_methods": agreed.support, "rate_flag": agreed.flag}
        for method, result in self.results.items():
            columns |= CATALOGUE[method].lead_columns(result)
        flags, rows = self.harmonics(), range(len(self.names))
        columns["harmonic"] = [" ".join(m for m in flags if flags[m][row]) for row in rows]
        columns["note"] = self._lead_notes()
        for name, cells in (self.minutes or {}).items():
            total, whole = name == "complex_count", np.asarray(columns.get(name)).dtype.kind == "i"
            pooled = np.nansum(cells, axis=0) if total else common.known_median(cells.T)
            columns[name] = np.nan_to_num(pooled).astype(int) if whole else pooled
        return {
            name: values.tolist() if isinstance(values, np.ndarray) else list(values)
            for name, values in columns.items()
        }

    def minute_table(self) -> Columns:
        """The ``minutes`` with one row per minute and lead; empty for a short recording."""
        if self.minutes is None or self.minute_starts is None:
            return {}
        starts = np.repeat(self.minute_starts, len(self.names))
        numbers = {name: cells.ravel() for name, cells in self.minutes.items()}
        return {"start_s": starts, "lead": self.names * len(self.minute_starts), **numbers}

    def summary(self) -> dict[str, Any]:
        """The recording's numbers in Hz: the HDF and its site, and the profile's rates.

        The profile gives the mean, the highest and the dispersion over all atrial leads and by
        catheter, and the surface lead's rate beside them. ``cycles`` holds the median lead's cycle
        length and peak width in ms. Ventricular leads do not count.
        """
        if self.median_summary is not None:
            return dict(self.median_summary)
        facts: dict[str, Any] = {}
        if "df" in self.results:
            site = self._hdf_lead()
            facts["hdf"] = math.nan if site is None else float(self.results["df"].rate[site])
            facts["hdf_lead"] = None if site is None else self.names[site]
        if (cycles := self.results.get("cycles")) is not None:
            clear = np.where(self.atrial & ~self.low_quality, 0, np.nan)
            facts["cycles"] = {
                name: float(common.known_median(getattr(cycles, name) + clear))
                for name in ("median_ms", "peak_width_ms")
            }
        if "profile" not in self.results:
            return facts
        counted = self._counted()
        facts["rates"] = rates = self._region(counted)
        if self.kind != "surface":
            labels = np.array([catheter(name) for name in self.names])
            regions = [label for label in dict.fromkeys(labels[self.atrial].tolist()) if label]
            facts["regions"] = {name: self._region(counted & (labels == name)) for name in regions}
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
        self,
        method: str | None = None,
        lead: str | int | None = None,
        **options: Unpack[ComplexFigureOptions],
    ) -> Figure:
        """All leads' rates, or a torso's maps; with ``method``, its paper's figure for one lead.

        ``lead`` is a name or an index, by default the HDF's site or the method's clearest lead.
        The ``method`` "trends" sets the surface lead's rate through time beside the atria's,
        and "minutes" shows each lead's rate through a long recording.
        """
        if method is None:
            return draw(self, **options)
        if method in ("trends", "minutes"):
            return draw(self, figure=method, **options)
        if method not in self.results:
            raise InputError(f"There is no result of {method!r}, only of {listed(self.results)}.")
        row = self._shown_lead(method) if lead is None else lead_index(lead, self.names)
        remark = "ventricular" if not self.atrial[row] else "low quality" * self._is_weak(row)
        shown = {"signals": self.excerpt, "name": self.names[row], "remark": remark, **options}
        return self.results[method].plot(row, **shown)

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write `table`."""
        write_csv(path, self.table(), overwrite)

    @property
    def atrial(self) -> np.ndarray:
        """False for the leads that are ventricular, by their name or by what they show."""
        return atrial_leads(self.names, self.ventricular)

    @property
    def low_quality(self) -> np.ndarray:
        """True for the leads whose DF is not to be trusted, or whose methods share no rate."""
        weak = np.isnan(self.consensus.rate)
        return weak | ~self.results["df"].trusted if "df" in self.results else weak

    @cached_property
    def consensus(self) -> Consensus:
        """The ``rate`` of each lead that the methods agree on, and a ``flag`` where some do not."""
        return consensus({name: CATALOGUE[name].vote(r) for name, r in self.results.items()})

    def _is_weak(self, row: int) -> bool:
        return "low quality" in self._lead_notes()[row]

    def _counted(self) -> np.ndarray:
        """The leads whose profile counts toward the atrial rates."""
        counted = self.atrial & ~self.harmonics()["profile"]
        counted &= np.isfinite(self.results["profile"].mean_frequency)
        return counted if self.paper else counted & ~self.consensus.dissent["profile"]

    def _region(self, counted: np.ndarray) -> dict[str, float]:
        """Dispersion is over five adjacent leads, or the most there are; of several, the median."""
        profile = self.results["profile"]
        region = profile.region(np.flatnonzero(counted))
        if self.kind == "surface":
            return region
        runs, rates = adjacent_runs(self.names, counted), profile.mean_frequency
        size = min(ADJACENT, max(map(len, runs), default=0))
        if size < 2:
            return region | {"dispersion": math.nan, "dispersion_leads": 0}
        spans = [run[at : at + size] for run in runs for at in range(len(run) - size + 1)]
        dispersion = float(np.median(np.ptp(rates[np.array(spans)], axis=1)))
        return region | {"dispersion": dispersion, "dispersion_leads": size}

    def _hdf_lead(self) -> int | None:
        result = self.results["df"]
        counted = self.atrial & result.trusted
        if not self.paper:
            # Where the other methods agree on another rate, the peak is no rate.
            counted &= ~(self.consensus.dissent["df"] & np.isfinite(self.consensus.rate))
        return highest_lead(result.rate, result.quality, counted)

    def _shown_lead(self, method: str) -> int:
        site = self._hdf_lead() if "df" in self.results else None
        quality = common.lead_quality(self.results[method])
        return common.best_lead(np.where(self.atrial, quality, np.nan)) if site is None else site

    def _lead_notes(self) -> list[str]:
        outside = getattr(self.results.get("cycles"), "out_of_range", False) & self.atrial
        silent = np.isnan(np.array(list(self.rates().values()))).all(axis=0)
        remarks = {
            "ventricular": ~self.atrial,
            "no rhythm found": silent & ~outside & self.atrial,
            "low quality": ~silent & self.low_quality & self.atrial,
            "outside the cycle range": outside,
            "gaps bridged": np.isin(np.arange(len(silent)), self.bridged),
        }
        return [
            self.faults.get(row) or "; ".join(text for text, on in remarks.items() if on[row])
            for row in range(len(self.names))
        ]
