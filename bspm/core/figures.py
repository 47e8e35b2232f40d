"""The one door from a result to its figures, which are imported when first asked for."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from typing import Any

# A described method lists its own figures. The rest are here, by the result's type, and the name
# of the figure if it is not the main one.
FIGURES = {
    "SimulatedCase": "bspm.plotting.simulation:plot_case",
    "SweepResult": "bspm.robustness.figure:plot_sweep",
    "SweepResult.location": "bspm.robustness.site_figure:plot_sites",
    "CohortComparison": "bspm.comparison.figures:plot_measures",
    "CohortComparison.map": "bspm.comparison.figures:plot_group_maps",
    "CohortComparison.3d": "bspm.comparison.figures:plot_group_torso",
    "SpectralProfile": "bspm.plotting.egm.profile:plot_profile",
    "SpectralProfile.maps": "bspm.plotting.egm.profile:plot_profile_maps",
    "DominantFrequency": "bspm.plotting.egm.spectra:plot_dominant",
    "CharacteristicFrequencies": "bspm.plotting.egm.spectra:plot_characteristic",
    "SignalComplexes": "bspm.plotting.egm.timing:plot_complexes",
    "CycleLengths": "bspm.plotting.egm.timing:plot_cycles",
    "CycleComparison": "bspm.plotting.egm.timing:plot_cycle_comparison",
    "ElectrogramAnalysis": "bspm.plotting.egm.overview:plot_analysis",
    "ElectrogramAnalysis.minutes": "bspm.plotting.egm.minutes:plot_minutes",
    "ElectrogramAnalysis.trends": "bspm.plotting.egm.studies:plot_trends",
    "GroupComparison": "bspm.plotting.egm.studies:plot_groups",
    "SurfaceAgreement": "bspm.plotting.egm.overview:plot_agreement",
}


def draw(result: Any, /, *arguments: Any, figure: str = "", **options: Any) -> Any:
    return drawing(result, figure)(result, *arguments, **options)


def drawing(result: Any, figure: str = "") -> Callable[..., Any]:
    for kind in type(result).__mro__:
        if function := FIGURES.get(f"{kind.__name__}.{figure}" if figure else kind.__name__):
            return pkgutil.resolve_name(function)
    described = pkgutil.resolve_name("bspm.methods.catalogue:DESCRIBED")
    if method := described.get(getattr(result, "method", None)):
        function = method.figures[figure or next(iter(method.figures))]
        return pkgutil.resolve_name(function if ":" in function else f"bspm.plotting:{function}")
    raise NotImplementedError(f"A {type(result).__name__} has no figure.")
