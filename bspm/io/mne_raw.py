"""An MNE ``Raw`` object. MNE itself is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from bspm.core.errors import listed
from bspm.io.source import Source

_FIFF_VOLT = 107


def open_raw(raw: Any) -> Source:
    kinds = raw.get_channel_types()
    kept = [index for index, kind in enumerate(kinds) if kind != "stim"]
    names = [raw.ch_names[index] for index in kept]
    dropped = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "stim"]

    def load(rows: list[int], samples: slice) -> np.ndarray:
        picks = [kept[row] for row in rows]
        return np.array(raw.get_data(picks=picks, start=samples.start, stop=samples.stop))

    return Source(
        format="MNE Raw",
        n_channels=len(kept),
        n_samples=int(raw.n_times),
        load=load,
        fs=float(raw.info["sfreq"]),
        names=names,
        units=["V" if raw.info["chs"][i]["unit"] == _FIFF_VOLT else kinds[i] for i in kept],
        itemsize=8,
        bad_leads={
            row: "marked bad in the file"
            for row, name in enumerate(names)
            if name in raw.info["bads"]
        },
        notes=[f"Status and annotation channels dropped: {listed(dropped)}."] if dropped else [],
    )
