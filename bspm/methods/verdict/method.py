"""The descriptions of what `analyse` adds to every result: the verdict and the catheters' rates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bspm.core.methods import Cells, Json, Method
from bspm.methods.verdict.wording import verdict_text

if TYPE_CHECKING:
    from bspm.methods.subject import Subject
    from bspm.methods.verdict.result import CatheterRates, Verdict


class VerdictMethod(Method["Subject", Any]):
    name = "verdict"
    headings = ("Rhythm", "Rate (Hz)", "Verdict's confidence")

    def run(self, subject: Subject, **options: Any) -> Verdict | None:
        return subject.verdict

    def json(self, result: Verdict) -> Json:
        return {key: getattr(result, key) for key in ("rhythm", "rate", "confidence", "reasons")}

    def line(self, json: Mapping[str, Any]) -> str:
        return verdict_text(json["rhythm"], json["rate"], json["confidence"])

    def summary_cells(self, result: Verdict) -> Cells:
        return {"rhythm": result.rhythm, "rate_hz": result.rate, "confidence": result.confidence}

    def overview_cells(self, result: Verdict) -> Cells:
        return dict(zip(self.headings, self.summary_cells(result).values(), strict=True))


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
