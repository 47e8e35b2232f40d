"""What the methods of `bspm map` start from, and the two that `analyse` adds to every result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bspm.core.methods import Cells, Columns, Found, Json, Method
from bspm.core.options import Band, Option
from bspm.methods.verdict.wording import NO_RATE, verdict_text

if TYPE_CHECKING:
    from bspm.methods.subject import Subject
    from bspm.methods.verdict.result import CatheterRates, Verdict
    from gpu_kernels.backend import Array

BAND = Band("band", "Hz to search, for every method.")
KERNEL_OPTIONS = (BAND, Option("dtype"), Option("memory_mb"))
SHARED_FIGURES = {"3d": "plot_3d", "layout": "plot_layout", "cleaning": "plot_cleaning"}


class MapMethod(Method["Subject", Found]):
    """A way from a cleaned recording to a `RecordingResult`."""

    figures: ClassVar = {"": "bspm.plotting.maps.batch:plot_lead_maps", **SHARED_FIGURES}


class RateMethod(MapMethod[Any]):
    """A method whose result has an ``hdf`` in Hz, so that a sweep can score it."""

    def site_estimator(self) -> Callable[..., Any] | None:
        """The kernel that gives a ``df`` per lead or ``mixing`` row, if the HDF is the highest."""
        return None

    def trial_rates(self, trials: Array, fs: float) -> list[tuple[float, float]] | None:
        """Rate and confidence of a sweep's ``(trials, leads, samples)``; None to `run` each."""
        return None

    def json(self, result: Any) -> Json:
        return {"hdf": result.hdf}

    def line(self, json: Mapping[str, Any]) -> str:
        rate = math.nan if json["hdf"] is None else json["hdf"]
        shown = "none" if _rateless(json.get("doubt")) else f"{rate:5.2f} Hz"
        return f"{self.label[0].lower()}{self.label[1:]} {shown}"

    def summary_cells(self, result: Any) -> Cells:
        error = None if result.true_hdf is None else result.hdf - result.true_hdf
        return {f"{self.name}_hdf_hz": result.hdf, f"{self.name}_error_hz": error}

    def title(self, result: Any) -> str:
        return f"{self.label}: {hertz(offered_hdf(result))}"

    def headline(self, result: Any) -> str:
        return f"{self.label} {hertz(offered_hdf(result))}"

    def overview_cells(self, result: Any) -> Cells:
        return {f"{self.label} (Hz)": offered_hdf(result)}


class VerdictMethod(Method["Subject", Any]):
    name = "verdict"
    table_names = ("episodes",)
    # The report's headings, with the summary's columns that they show.
    headings: ClassVar = {
        "Rhythm": "rhythm",
        "Rate (Hz)": "rate_hz",
        "Rhythm's probability": "rhythm_probability",
        "AF burden": "af_burden",
        "Rate's confidence": "rate_confidence",
        "Drivers": "n_drivers",
    }

    def run(self, subject: Subject, **options: Any) -> Verdict | None:
        return subject.verdict

    def json(self, result: Verdict) -> Json:
        keys = ("rhythm", "rate", "confidence", "reasons", "rate_confidence", "rate_interval")
        more = ("drivers", "driver_probability", "rhythm_probability", "burden", "episodes")
        return {key: getattr(result, key) for key in (*keys, *more)}

    def tables(self, result: Verdict) -> dict[str, Columns]:
        headings = {"start_s": "start", "stop_s": "stop", "rhythm": "rhythm", "rate_hz": "rate"}
        table = {heading: result.episodes[key] for heading, key in headings.items()}
        return {"episodes": table} if len(table["rhythm"]) else {}

    def line(self, json: Mapping[str, Any]) -> str:
        return verdict_text(json)

    def summary_cells(self, result: Verdict) -> Cells:
        drivers, told = [*result.drivers, None, None], math.isfinite(result.driver_probability)
        lengths = (result.episodes["stop"] - result.episodes["start"]).tolist()
        return {
            "rhythm": result.rhythm,
            "rate_hz": result.rate,
            "confidence": result.confidence,
            "rate_confidence": result.rate_confidence,
            "rate_low_hz": result.rate_interval[0],
            "rate_high_hz": result.rate_interval[1],
            "n_drivers": len(result.drivers) if told else None,
            "driver_probability": result.driver_probability,
            "first_driver_hz": drivers[0],
            "second_driver_hz": drivers[1],
            "rhythm_probability": result.rhythm_probability,
            "af_burden": result.burden,
            "n_episodes": len(lengths) if math.isfinite(result.burden) else None,
            "longest_episode_s": max(lengths, default=None),
        }

    def overview_cells(self, result: Verdict) -> Cells:
        cells = self.summary_cells(result)
        return {heading: cells[column] for heading, column in self.headings.items()}


class CatheterMethod(Method["Subject", Any]):
    name = "catheters"

    def run(self, subject: Subject, **stretch: float) -> CatheterRates | None:
        from bspm.methods.verdict.catheters import catheter_rates

        return catheter_rates(subject.raw, subject.cleaned, stretch["start"], stretch["seconds"])

    def json(self, result: CatheterRates) -> Json:
        lead = None if result.hdf_lead is None else result.names[result.hdf_lead]
        return {"hdf": result.hdf, "lead": lead, "names": result.names, "rates": result.rates}

    def line(self, json: Mapping[str, Any]) -> str:
        return "" if json["hdf"] is None else f"atrial HDF {json['hdf']:5.2f} Hz ({json['lead']})"

    def summary_cells(self, result: CatheterRates) -> Cells:
        return {"atrial_hdf_hz": result.hdf}

    def overview_cells(self, result: CatheterRates) -> Cells:
        return {"Catheters' HDF (Hz)": result.hdf}


def offered_hdf(result: Any) -> float:
    """The HDF for screens and figures: NaN where the verdict finds no atrial rate."""
    return math.nan if _rateless(getattr(result, "doubt", None)) else result.hdf


def _rateless(doubt: str | None) -> bool:
    return doubt is not None and doubt.startswith(NO_RATE)


def hertz(frequency: float) -> str:
    return f"{frequency:.2f} Hz" if math.isfinite(frequency) else "none"
