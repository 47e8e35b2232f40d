"""The description of the f-wave measures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bspm.core.methods import Cells, Json, LeadValues
from bspm.core.options import Option
from bspm.methods.description import MapMethod
from bspm.methods.measures.options import MEASURE_OPTIONS

if TYPE_CHECKING:
    from bspm.methods.measures.fwaves import FWaveMeasures
    from bspm.methods.subject import Subject

# By column: the result's field, the title, the colour bar's label and the colours.
PER_LEAD = {
    "fwave_amplitude_mv": ("amplitude", "f-wave amplitude", "Peak to trough (mV)", "magma"),
    "organisation_index": ("organisation_index", "Organisation index", "Share of power", "inferno"),
    "spectral_entropy": ("spectral_entropy", "Spectral entropy", "Normalised entropy", "cividis"),
    "sample_entropy": ("sample_entropy", "Sample entropy", "Entropy (nats)", "cividis"),
}


class Measures(MapMethod["FWaveMeasures"]):
    name = "measures"
    label = "f-wave measures"
    account = (
        "The f-wave measures were pooled over windows of {measures_window} s, and those of single"
        " leads are given as the median lead's. Amplitude was the median peak-to-trough size "
        "within one cycle. The organisation index was the share of Welch's power in "
        "{measures_band} Hz within {peak_width} Hz of the DF and its harmonics, and spectral "
        "entropy was that spectrum's normalised Shannon entropy. Sample entropy [@richman] "
        "[@alcaraz] was taken at {entropy_fs} Hz with m = {entropy_m} and r = {entropy_r} SD. The"
        " non-dipolar index (NDI) [@meo] was the mean share of energy outside the first three "
        "principal components in segments of {ndi_segment} s, and k95 the mean number of "
        "components that held 95 % of a window's variance."
    )
    options = (*MEASURE_OPTIONS, Option("dtype"), Option("memory_mb"))
    exports = True
    own_figure = True
    thread_sensitive = True

    def run(self, subject: Subject, **options: Any) -> FWaveMeasures:
        from bspm.methods.measures.fwaves import measured

        return measured(subject, **options)

    def lead_maps(self, result: FWaveMeasures) -> dict[str, LeadValues]:
        return {
            column: LeadValues(getattr(result, field), title, label, cmap=cmap)
            for column, (field, title, label, cmap) in PER_LEAD.items()
        }

    def summary_cells(self, result: FWaveMeasures) -> Cells:
        from bspm.methods.regions import lead_sides, median, side_medians, v1_value

        maps, sides = self.lead_maps(result), lead_sides(result.positions)
        cells: Cells = {column: median(shown.values) for column, shown in maps.items()}
        cells |= {"ndi": result.ndi, "k95": result.k95}
        for column, shown in maps.items():
            places = v1_value(result.names, shown.values) | side_medians(sides, shown.values)
            cells |= {f"{place}_{column}": value for place, value in places.items()}
        # A script would average them with those of AF.
        return dict.fromkeys(cells) if result.doubt else cells

    def json(self, result: FWaveMeasures) -> Json:
        leads = {field: getattr(result, field) for field, *_ in PER_LEAD.values()}
        own = {f"lead_{field}": values for field, values in leads.items()}
        return {**self.summary_cells(result), "doubt": result.doubt, **own}

    def line(self, json: Mapping[str, Any]) -> str:
        shown = {"fwave_amplitude_mv": "f-waves {:.3f} mV", "organisation_index": "OI {:.2f}"}
        shown |= {"sample_entropy": "SampEn {:.2f}", "ndi": "NDI {:.3f}"}
        return ", ".join(text.format(json[k]) for k, text in shown.items() if json[k] is not None)

    def title(self, result: FWaveMeasures) -> str:
        whole = {"NDI {:.3f}": result.ndi, "k95 {:.1f}": result.k95}
        known = [text.format(value) for text, value in whole.items() if math.isfinite(value)]
        doubt = f"; doubted: {result.doubt}" * bool(result.doubt)
        return ", ".join([self.label, *known]) + doubt

    def overview_cells(self, result: FWaveMeasures) -> Cells:
        cells = self.summary_cells(result)
        headings = {column: title for column, (_, title, *_) in PER_LEAD.items()}
        headings |= {"fwave_amplitude_mv": "f-waves (µV)", "ndi": "NDI (%)", "k95": "k95"}
        factors = {"fwave_amplitude_mv": 1000, "ndi": 100}
        return {
            heading: factors.get(column, 1) * cell if isinstance(cell, float) else None
            for column, heading in headings.items()
            for cell in [cells[column]]
        }
