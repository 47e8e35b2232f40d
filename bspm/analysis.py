"""All that `bspm map` does to one recording, between reading it and writing the results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bspm.map_result import DFMap
from bspm.mapping import df_map
from bspm.recording import Recording


def analyse(
    recording: Recording, methods: Sequence[str] = ("wavelet", "welch"), **options: Any
) -> dict[str, DFMap]:
    """One map per method. ``options`` go to `df_map`."""
    return {method: df_map(recording, method, **options) for method in methods}
