"""The quantities that a report can paint on the torso, one at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable

from bspm.core.methods import Json, LeadValues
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

    def content(self, scene: Scene | None) -> Json:
        field = self.field
        content: dict[str, object] = {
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
        if field.picture is None or field.cells is None:
            return content
        sites = [field.site] if field.site else []
        lines = [] if field.region is None else outline(field.region)
        content |= {
            "picture": packing.picture(field.picture, self.colours, field.doubted_pixels()),
            "electrodes": np.round(chart_points(field.cells), 2),
            "outline": [np.round(line, 2) for line in lines],
            "site": chart_points(np.array(sites).reshape(-1, 2)),
        }
        if scene is None:
            return content
        torso = PaintedTorso(scene, field, self.colours)
        return content | {
            "skin": packing.array(np.rint(255 * torso.vertex_colours()), "u1"),
            "skinOutline": packing.array(torso.outline(), "f4"),
            "skinSite": scene.skin.vertices[[scene.vertex_at(site) for site in sites]],
        }


def layers(results: Sequence[Any]) -> Iterator[Layer]:
    maps = [result for result in results if isinstance(result, DFMap)]
    for result in results:
        method, shown = METHODS[result.method], fields.lead_values(result)
        colours, label = fields.result_colours(maps if isinstance(result, DFMap) else [result])
        field, headline = fields.result_field(result), method.headline(result) or _median(shown)
        own = result if isinstance(result, DFMap) else None
        yield Layer(result.method, shown.title, headline, label, field, colours, shown.values, own)
        for key, further in list(method.lead_maps(result).items())[1:]:
            yield _plain_layer(key, further, result.positions)
    for key in ("quality", "amplitude") if maps else ():
        quantity = QUANTITIES[key]
        values = quantity.values(maps[0])
        if values is not None and np.isfinite(values).any():
            look = quantity.title, quantity.label, quantity.limits, quantity.cmap
            yield _plain_layer(key, LeadValues(values, *look), maps[0].positions)


def _plain_layer(key: str, shown: LeadValues, positions: np.ndarray | None) -> Layer:
    field = fields.value_field(shown.values, positions)
    colours = fields.value_colours(shown.values, shown.limits, shown.cmap)
    return Layer(key, shown.title, _median(shown), shown.label, field, colours, shown.values)


def _median(shown: LeadValues) -> str:
    known, unit = shown.values[np.isfinite(shown.values)], shown.label.partition("(")[2].rstrip(")")
    return f"Median {float(f'{np.median(known):.3g}'):g} {unit}".strip() if known.size else ""
