"""The methods and options of the electrogram analysis, for Python and the command line."""

from __future__ import annotations

from bspm.core.options import BACKEND, Band, Choice, Option, Switch
from bspm.egm.methods import CATALOGUE, Arguments, Range

METHODS = tuple(CATALOGUE)
KINDS = ("auto", "bipolar", "unipolar", "surface")
FIGURE_FORMATS = ("png", "pdf", "svg")

EGM_OPTIONS = (
    Choice("kind", "What the leads without an ECG name are.", "auto", choices=KINDS),
    Option("surface", "Set this surface lead's rate against the atria's.", metavar="LEAD"),
    Band(
        "band",
        "Rates searched, in Hz; by default each paper's, widened to hold the rates.",
        least=1,
        most=20,
        gap=1,
    ),
    Band(
        "cycle_range",
        "Cycle lengths searched, in ms; by default 120 220, or about a cycle outside that.",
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


def method_options(band: Range | None, range_ms: Range | None) -> dict[str, Arguments]:
    """`analyse`'s options for one band, which each method takes as far as it can."""
    options: dict[str, Arguments] = {"cycles": {"range_ms": range_ms}} if range_ms else {}
    for name, method in CATALOGUE.items():
        if band and method.bands:
            low, high = method.bands[1]
            options[name] = {"band": tuple(float(min(max(edge, low), high)) for edge in band)}
    return options
