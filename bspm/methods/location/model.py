"""The constants of the location, which ``python -m benchmarks.fit.location`` sets."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any, NamedTuple


class Heart(NamedTuple):
    """Typical atria.

    Attributes
    ----------
    left, right : an ellipsoid's centre and then the rows of its axes, in LPS mm
    depth : how far back in the chest they lie, from 0 to 1
    """

    left: tuple[float, ...]
    right: tuple[float, ...]
    depth: float


@dataclass(frozen=True)
class Model:
    """What a driver and the rest of the atria are expected to do.

    Attributes
    ----------
    speed : of a rotor's wave at 7 Hz, in mm/s
    reach : how far in mm the wall follows the driver
    grain : the correlation length in mm of what does not follow the plan
    near, far : its power within that reach and beyond, for each part of the evidence
    blur : the model's error in a moment, as a share of their mean power
    weights : how much each part counts
    networks : the atlas hearts about whose shapes the networks that serve were trained
    radius_scale, least_radius : make the radius hold the site 8 times in 10; the second is in mm
    """

    heart: Heart
    speed: float
    reach: float
    grain: float
    near: tuple[float, ...]
    far: tuple[float, ...]
    blur: float
    weights: tuple[float, ...]
    networks: tuple[str, ...]
    radius_scale: float = 1.0
    least_radius: float = 0.0

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Model:
        left, right, depth = stored["heart"]
        values: dict[str, Any] = {k: tuple(v) if type(v) is list else v for k, v in stored.items()}
        values["heart"] = Heart(tuple(left), tuple(right), depth)
        return cls(**values)


@cache
def fitted_model() -> Model:
    text = (resources.files("bspm.methods.location") / "model.json").read_text()
    return Model.of(json.loads(text)["model"])
