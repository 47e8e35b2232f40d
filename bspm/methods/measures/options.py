"""The options of the f-wave measures."""

from __future__ import annotations

from typing import NamedTuple

from bspm.core.options import Band, Number


class MeasureSettings(NamedTuple):
    """See `bspm.fwave_measures`."""

    measures_band: tuple[float, float] = (3.0, 25.0)
    peak_width: float = 0.5
    entropy_fs: float = 100.0
    entropy_m: int = 2
    entropy_r: float = 0.25
    ndi_segment: float = 0.5


_USUAL = MeasureSettings()
MEASURE_OPTIONS = (
    Band("measures_band", "Hz of the measures' spectrum.", _USUAL.measures_band, least=1, gap=2),
    Number("peak_width", "Organisation index: Hz to each side of a peak.", _USUAL.peak_width, "HZ"),
    Number("entropy_fs", "Sample entropy: its rate.", _USUAL.entropy_fs, "HZ", least=20, most=2000),
    Number("entropy_m", "Its samples in a template.", _USUAL.entropy_m, most=10, whole=True),
    Number("entropy_r", "Its tolerance, as a share of the SD.", _USUAL.entropy_r, most=2),
    Number(
        "ndi_segment", "Length of the NDI's segments.", _USUAL.ndi_segment, "SECONDS", least=0.1
    ),
)
