"""A diverging colour map whose lightness is even, which Matplotlib's light-centred ones are not."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap


def even_diverging(name: str = "RdBu_r") -> ListedColormap:
    """The map's colours, respaced so that CIE lightness falls alike and linearly on both sides."""
    colours = mpl.colormaps[name](np.linspace(0, 1, 256))[:, :3]
    linear = np.where(colours > 0.04045, ((colours + 0.055) / 1.055) ** 2.4, colours / 12.92)
    lightness = np.cbrt(linear @ (0.2126, 0.7152, 0.0722))
    middle = int(np.argmax(lightness))
    steps = np.linspace(max(lightness[0], lightness[-1]), lightness[middle], 128)
    rising, falling = (
        np.column_stack([np.interp(steps, lightness[side], channel) for channel in colours[side].T])
        for side in (slice(middle + 1), slice(None, middle - 1, -1))
    )
    return ListedColormap(np.vstack([rising, falling[-2::-1]]), f"even_{name}")
