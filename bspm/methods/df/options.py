"""The options that the maps check or adjust themselves."""

from bspm.core.options import Number

PERCENTILE = Number(
    "percentile", "Take this percentile of the map as the HDF, not its maximum.", 100.0, most=100
)
REGION_TOLERANCE = Number("region_tolerance", default=0.5, unit="Hz")
SEGMENT = Number("segment", "Length of Welch's segments.", 2.7, "SECONDS", unit="s")
MAP_OPTIONS = (PERCENTILE, REGION_TOLERANCE)
