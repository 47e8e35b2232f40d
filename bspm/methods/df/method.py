"""The descriptions of the two DF maps."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bspm.core.methods import Cells, Json, LeadValues
from bspm.core.options import Band, Number, Option
from bspm.methods.description import KERNEL_OPTIONS, SHARED_FIGURES, RateMethod, hertz, offered_hdf
from bspm.methods.df.options import MAP_OPTIONS, SEGMENT

if TYPE_CHECKING:
    import numpy as np

    from bspm.methods.df.result import DFMap
    from bspm.methods.subject import Subject


class DFMethod(RateMethod):
    figures: ClassVar = {
        "": "bspm.plotting.maps.overview:plot_result",
        **{kind: f"plot_{kind}" for kind in ("overview", "map", "scalogram", "trend", "quality")},
        **{"potentials": "animate_potentials", "catheters": "plot_catheters", **SHARED_FIGURES},
    }
    default = True
    exports = True

    @property
    def label(self) -> str:
        return f"{self.name.capitalize()} HDF"

    def run(self, subject: Subject, **options: Any) -> DFMap:
        from bspm.methods.df.analysed import analysed_maps

        # All the maps of a recording show one window, so they are made together.
        return subject.once(analysed_maps)[self.name]

    def site_estimator(self) -> Callable[..., Any]:
        from bspm.methods.df.mapping import ESTIMATORS

        return ESTIMATORS[self.name]

    def json(self, result: DFMap) -> Json:
        return {"hdf": result.hdf, "doubt": result.doubt, "lead_df": result.lead_df}

    def line(self, json: Mapping[str, Any]) -> str:
        return super().line(json) + (f" ({json['doubt']})" if json.get("doubt") else "")

    def summary_cells(self, result: DFMap) -> Cells:
        from bspm.methods.df.summary import map_cells

        doubt = {f"{self.name}_doubt": result.doubt}
        return {**super().summary_cells(result), **doubt, **map_cells(result)}

    def title(self, result: DFMap) -> str:
        return f"{self.name.capitalize()}: {self.headline(result)}"

    def headline(self, result: DFMap) -> str:
        return f"HDF {hertz(offered_hdf(result))}"

    def lead_maps(self, result: DFMap) -> dict[str, LeadValues]:
        title = f"{self.name.capitalize()} DF"
        return {f"{self.name}_df_hz": LeadValues(result.lead_df, title, "DF (Hz)")}

    def trend(self, result: DFMap) -> tuple[np.ndarray, np.ndarray] | None:
        if result.window_times is None or result.window_hdf is None:
            return None
        return result.window_times, result.window_hdf


class Wavelet(DFMethod):
    name = "wavelet"
    account = (
        "The wavelet dominant frequency (DF) [@marques] was the inverse of the mean interval "
        "between the maxima of the strongest of {n_scales} scales ({band} Hz) of a Gaussian "
        "wavelet, low-passed at {lowpass} Hz. The highest DF (HDF) was percentile {percentile} of"
        " the map, or of the leads where there was none."
    )
    options = (
        *KERNEL_OPTIONS,
        *MAP_OPTIONS,
        Band("wavelet_band", "Pseudo-frequencies of the wavelet's scales.", (3.0, 30.0)),
        Number(
            "n_scales", "Number of wavelet scales.", 40, flag="--scales", most=10_000, whole=True
        ),
        Option("lowpass"),
    )


class Welch(DFMethod):
    name = "welch"
    account = (
        "Welch's DF [@marques] was the largest peak in {band} Hz of a periodogram with Hann "
        "segments of {segment} s, an overlap of {overlap} and steps of {resolution} Hz; its HDF "
        "was percentile {percentile}."
    )
    options = (
        *KERNEL_OPTIONS,
        *MAP_OPTIONS,
        Band("welch_band", "Hz that Welch's method searches.", (2.0, 15.0)),
        SEGMENT,
        Number("overlap", "Share by which they overlap.", 0.9, least=0, below=1),
        Number("resolution", "Step between Welch's bins.", 0.1, "HZ", least=1e-4, unit="Hz"),
    )
