"""The description of the driver method."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sized
from typing import TYPE_CHECKING, Any, ClassVar

from bspm.core.methods import Cells, Columns, Json, LeadValues, Panel
from bspm.core.options import Band
from bspm.methods.description import KERNEL_OPTIONS, SHARED_FIGURES, RateMethod, hertz, offered_hdf

if TYPE_CHECKING:
    import numpy as np

    from bspm.methods.driver.search import DriverFrequency
    from bspm.methods.subject import Subject
    from gpu_kernels.backend import Array


class Driver(RateMethod):
    name = "driver"
    account = (
        "The atrial rate was searched in {band} Hz over all leads at once, by bspm's own method."
    )
    options = (*KERNEL_OPTIONS, Band("driver_band"))
    figures: ClassVar = {"driver": "plot_driver", **SHARED_FIGURES}
    own_figure = True
    thread_sensitive = True

    def run(self, subject: Subject, **options: Any) -> DriverFrequency:
        from bspm.methods.driver.search import DriverFrequency, described

        estimate, start = subject.driver(**options), subject.cleaned.start
        found = described(subject.recording, estimate, start, subject.input_hash)
        return subject.result(DriverFrequency, found)

    def trial_rates(self, trials: Array, fs: float) -> list[tuple[float, float]]:
        from gpu_kernels.driver.estimate import estimate_driver
        from gpu_kernels.primitives import to_host

        found = estimate_driver(trials, fs)
        rates, confidences = to_host(found.frequency), to_host(found.confidence)
        return list(zip(rates.tolist(), confidences.tolist(), strict=True))

    def json(self, result: DriverFrequency) -> Json:
        fields = ("hdf", "frequency", "confidence", "candidates", "drivers", "doubt")
        return {field: getattr(result, field) for field in fields}

    def line(self, json: Mapping[str, Any]) -> str:
        if json.get("doubt"):
            return f"{super().line(json)} ({json['doubt']})"
        rate = super().line(json).removeprefix(self.name)
        name = _name(json.get("drivers", ())).lower()
        return f"{name}{rate} (confidence {json['confidence'] or 0:.2f})"

    def summary_cells(self, result: DriverFrequency) -> Cells:
        return {**super().summary_cells(result), "driver_confidence": result.confidence}

    def lead_columns(self, result: DriverFrequency) -> Columns:
        return {"driver_weight": result.lead_weights}

    def title(self, result: DriverFrequency) -> str:
        if not (rates := _rates(result)):
            return "No rate found" if result.doubt is None else "No atrial rate"
        return f"{_name(result.drivers)}: {rates}, confidence {result.confidence:.2f}"

    def headline(self, result: DriverFrequency) -> str:
        sure = result.is_confident or math.isnan(offered_hdf(result))
        return f"{_name(result.drivers)} {hertz(offered_hdf(result))}{'' if sure else ', unsure'}"

    def overview_cells(self, result: DriverFrequency) -> Cells:
        rate = offered_hdf(result) if result.drivers.size else math.nan
        return {"Driver (Hz)": rate, "Confidence": result.confidence}

    def lead_maps(self, result: DriverFrequency) -> dict[str, LeadValues]:
        look = f"{_name(result.drivers)}'s share", "Share of power (%)", (0, 100), "plasma"
        return {"driver_share": LeadValues(100 * result.lead_weights, *look)}

    def trend(self, result: DriverFrequency) -> tuple[np.ndarray, np.ndarray]:
        return result.window_times, result.window_frequencies

    def panel(self, result: DriverFrequency) -> Panel:
        import numpy as np

        level = "high" if result.is_confident else "low"
        text = f"{_rates(result)}, with {level} confidence ({result.confidence:.2f})."
        sources = result.source_frequencies, result.source_confidences, result.source_coherences
        return Panel(
            text if _rates(result) else f"{self.title(result)}.",
            ("Source (Hz)", "Confidence", "Coherence"),
            np.column_stack(sources),
        )


def _rates(result: DriverFrequency) -> str:
    return "" if result.doubt else " or ".join(map(hertz, result.candidates))


def _name(drivers: Sized) -> str:
    return "Driver" if len(drivers) else "Dominant rate"
