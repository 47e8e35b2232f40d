"""The methods and options of the electrogram analysis, for Python and the command line."""

from __future__ import annotations

from typing import Any

from bspm.core.options import BACKEND, Band, Choice, Option, Switch

METHODS = ("df", "characteristic", "profile", "complexes", "cycles")
KINDS = ("auto", "bipolar", "unipolar", "surface")
FIGURE_FORMATS = ("png", "pdf", "svg")
FAR_FIELD_NOTE = "Cancelled the far field"
BAND_LIMITS = {"df": (1, 20), "characteristic": (1.5, 15), "profile": (2.5, 12)}

EGM_OPTIONS = (
    Choice("kind", "What the leads without an ECG name are.", "auto", choices=KINDS),
    Option("surface", "Set this surface lead's rate against the atria's.", metavar="LEAD"),
    Band(
        "band",
        "Rates searched, in Hz; by default each paper's, widened to hold the rhythm.",
        least=1,
        most=20,
        gap=1,
    ),
    Band(
        "cycle_range",
        "Cycle lengths searched, in ms; by default 120 220, or about a rhythm outside that.",
        (120, 220),
        least=40,
        most=1500,
        gap=10,
        unit="ms",
    ),
    Switch("cancel_far_field", "Subtract the ventricles' far field from the electrograms."),
    Switch("paper", "Keep to the papers' thresholds and ranges, and leave hum in."),
    Option("compare", "Compare the two groups in this column of the manifest.", metavar="COLUMN"),
    Option("patient", "The manifest's column of patients, to average and pair.", metavar="COLUMN"),
    Option("figure_lead", "The lead drawn; by default the HDF's site.", metavar="LEAD"),
    Choice("figure_format", "Of the figures.", "png", choices=FIGURE_FORMATS),
    BACKEND,
)


def method_options(
    band: tuple[float, float] | None, range_ms: tuple[float, float] | None
) -> dict[str, dict[str, Any]]:
    """`analyse`'s options for one band, which each method takes as far as it can."""
    options: dict[str, dict[str, Any]] = {"cycles": {"range_ms": range_ms}} if range_ms else {}
    for method, (low, high) in BAND_LIMITS.items():
        if band:
            options[method] = {"band": tuple(float(min(max(edge, low), high)) for edge in band)}
    return options
