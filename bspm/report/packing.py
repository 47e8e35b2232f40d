"""Numbers and pictures as text that a page can hold. ``assets/common.js`` unpacks them."""

from __future__ import annotations

import base64
import gzip
import io
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb

from bspm.core.methods import Json
from bspm.core.tables import json_line
from bspm.plotting.page import style


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def packed(content: Any) -> str:
    """JSON, compressed. The text has no character that means anything in HTML."""
    return as_text(gzip.compress(json_line(content).encode(), compresslevel=3, mtime=0))


def array(values: np.ndarray, dtype: str) -> dict[str, str]:
    return {"dtype": dtype, "bytes": as_text(values.astype(f"<{dtype}").tobytes())}


def scaled_rows(rows: np.ndarray, dtype: str) -> Json:
    """Each row as integers over its own range. The largest integer stands for NaN."""
    known, top = np.isfinite(rows), np.iinfo(dtype).max
    low = np.min(rows, axis=1, where=known, initial=np.inf).astype(float)
    high = np.max(rows, axis=1, where=known, initial=-np.inf).astype(float)
    low, step = np.where(high >= low, low, 0), np.where(high > low, high - low, 0) / (top - 1)
    levels = np.rint((rows - low[:, None]) / np.where(step, step, 1)[:, None])
    return {
        "levels": array(np.where(known, levels, top), dtype),
        "low": low,
        "step": step,
        "missing": top,
        "length": rows.shape[1],
    }


def picture(values: np.ndarray, colours: ScalarMappable, doubted: np.ndarray | None = None) -> str:
    """A PNG's data address; grey where ``values`` are NaN, and pink where they are doubted."""
    from PIL import Image

    levels = np.clip(np.ma.getdata(colours.norm(values)) * 254, 0, 253)
    levels = levels if doubted is None else np.where(doubted, 254, levels)
    image = Image.fromarray(np.where(np.isnan(values), 255, levels).astype(np.uint8))
    grey = to_rgb(style.uncovered_colour(colours))
    palette = np.vstack(
        [colours.cmap(np.linspace(0, 1, 254))[:, :3], to_rgb(style.DOUBT_SKIN), grey]
    )
    image.putpalette(np.rint(255 * palette).astype(np.uint8).tobytes())
    file = io.BytesIO()
    image.save(file, "PNG")
    return f"data:image/png;base64,{as_text(file.getvalue())}"


def colour_scale(colours: ScalarMappable, label: str) -> Json:
    stops = colours.cmap(np.linspace(0, 1, 33), bytes=True)[:, :3]
    names = [f"#{bytes(stop).hex()}" for stop in stops]
    return {"label": label, "limits": colours.get_clim(), "stops": names}
