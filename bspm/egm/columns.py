"""Each method's columns in the table of leads."""

from __future__ import annotations

import numpy as np

from bspm.egm import common

LISTED = 3  # frequencies and cycle lengths in a row of the table


def _ranked(template: str, values: np.ndarray) -> dict[str, np.ndarray]:
    padded = np.pad(values, ((0, 0), (0, LISTED)), constant_values=np.nan)
    return {template.format(rank + 1): padded[:, rank] for rank in range(LISTED)}


COLUMNS = {
    "df": lambda r: {"df_hz": r.df, "df_rate_hz": r.rate, "df_oi": r.oi, "df_quality": r.quality},
    "characteristic": lambda r: {
        "cf_count": np.isfinite(r.frequencies).sum(axis=1),
        **_ranked("cf{}_hz", r.frequencies),
        **_ranked("cf{}_oi", r.oi),
        **_ranked("cf{}_edi", r.edi),
        "cf_quality": r.quality,
    },
    "profile": lambda r: {
        "profile_hz": r.mean_frequency,
        "profile_amplitude_mv": common.known_mean(r.amplitude),
        "profile_decay": r.decay,
        "profile_quality": r.lead_quality,
    },
    "complexes": lambda r: {
        "complex_count": r.count,
        "complex_width_ms": r.width_ms,
        "complex_gap_ms": r.gap_ms,
        "complex_active_fraction": r.active_fraction,
        "complex_deflections": r.deflections_per_complex,
        "complex_cycle_ms": r.cycle_ms,
        "complex_quality": r.quality,
    },
    "cycles": lambda r: {
        **_ranked("cycle{}_ms", r.dominant_ms),
        "cycle_median_ms": r.median_ms,
        "cycle_spread_ms": r.spread_ms,
        "cycle_rhythm_ms": r.rhythm_ms,
        "cycle_quality": r.quality,
        "cycle_peak_width_ms": r.peak_width_ms,
    },
}
