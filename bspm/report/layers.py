"""The quantities that a report can paint on the torso, one at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from bspm.methods.catalogue import METHODS
from bspm.methods.df.result import DFMap
from bspm.plotting.torso import fields, judged
from bspm.plotting.torso.captions import SITE_NAMES, remarks
from bspm.plotting.torso.quantities import QUANTITIES
from bspm.plotting.torso.skin import PaintedTorso
from bspm.plotting.torso.torso2d import chart_points, outline
from bspm.report import packing
from geometry.scene import Scene


@dataclass(frozen=True, eq=False)
class Layer:
    """A field, each lead's own value, and the words on the layer's card."""

    key: str
    title: str
    headline: str
    label: str
    field: fields.Field
    colours: ScalarMappable
    leads: np.ndarray
    judged_map: DFMap | None = None

    def content(self, scene: Scene | None) -> dict[str, Any]:
        field = self.field
        content: dict[str, Any] = {
            "key": self.key,
            "title": self.title,
            "headline": self.headline,
            "scale": packing.colour_scale(self.colours, self.label),
            "leads": np.round(self.leads.astype(float), 4),
            "rate": field.rate,
        }
        if (result := self.judged_map) is not None:
            marked = result.doubted_leads
            content |= {
                "remarks": remarks(result),
                "doubted": bool(result.doubt),
                "doubtedLeads": [] if marked is None else np.flatnonzero(marked),
                "hasDoubts": field.doubted is not None,
                "siteName": SITE_NAMES[field.site_of_driver],
                "siteOfDriver": field.site_of_driver,
                "regionName": judged.region(result)[1],
            }
        if field.picture is None or field.cells is None or scene is None:
            return content
        torso, sites = PaintedTorso(scene, field, self.colours), [field.site] if field.site else []
        lines = [] if field.region is None else outline(field.region)
        return content | {
            "picture": packing.picture(field.picture, self.colours, field.doubted_pixels()),
            "electrodes": np.round(chart_points(field.cells), 2),
            "outline": [np.round(line, 2) for line in lines],
            "site": chart_points(np.array(sites).reshape(-1, 2)),
            "skin": packing.array(np.rint(255 * torso.vertex_colours()), "u1"),
            "skinOutline": packing.array(torso.outline(), "f4"),
            "skinSite": scene.skin.vertices[[scene.vertex_at(site) for site in sites]],
        }


def layers(results: Sequence[Any]) -> Iterator[Layer]:
    maps = [result for result in results if isinstance(result, DFMap)]
    for result in results:
        shown, headline = fields.lead_values(result), METHODS[result.method].headline(result)
        colours, label = fields.result_colours(maps if isinstance(result, DFMap) else [result])
        field = fields.result_field(result)
        own = result if isinstance(result, DFMap) else None
        yield Layer(result.method, shown.title, headline, label, field, colours, shown.values, own)
    for key in ("quality", "amplitude") if maps else ():
        quantity = QUANTITIES[key]
        values = quantity.values(maps[0])
        if values is not None and np.isfinite(values).any():
            field = fields.value_field(values, maps[0].positions)
            colours = fields.value_colours(values, quantity.limits, quantity.cmap)
            unit = quantity.label.rpartition("(")[2].rstrip(")")
            median = f"Median {float(f'{np.nanmedian(values):.3g}'):g} {unit}"
            yield Layer(key, quantity.title, median, quantity.label, field, colours, values)
