"""From the leads' moments to a site, its radius, its chamber and its region."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from bspm.methods.location.conductor import Conductor
from bspm.methods.location.evidence import LeadMoments
from bspm.methods.location.model import Model
from bspm.methods.location.network import Guess
from bspm.methods.location.posterior import poses_within, posterior
from bspm.methods.location.wall import Wall
from geometry.surface import Surface

# Of a Gaussian cloud, the ball that holds this share has this many times its mean distance.
COVERAGE, RADIUS_PER_MEAN = 0.8, 1.35
OWN_RADIUS = 5.0  # mm; on the user's atria, the least radius is about that of a site's patch
# This share of the regions' probability is spread evenly, for what the model lacks.
REGION_DOUBT = 0.05
NETWORK_SHARE = 0.4
_NEGLIGIBLE, _MEDIAN_STEPS = 1e-7, 15


class Estimate(NamedTuple):
    """The fields of `DriverLocation` that the posterior gives."""

    position: np.ndarray
    radius_mm: float
    chamber: str
    chamber_probability: float
    atria: Surface
    wall_probability: np.ndarray
    wall_is_left: np.ndarray
    wall_regions: np.ndarray
    region_probabilities: dict[str, float]
    label_probabilities: dict[str, float] | None


def estimate(
    evidence: LeadMoments,
    guess: Guess | None,
    conductor: Conductor,
    frequency: float,
    model: Model,
) -> Estimate:
    """The networks' ``guess`` errs in other ways than the posterior, so the two are averaged."""
    walls, own_atria = conductor.walls, conductor.own is not None
    poses = poses_within(tuple(conductor.place.spread.round()), own_atria)
    scores = [posterior(evidence, wall, poses, frequency, model) for wall in walls]
    # A row for each pose, and a column for each site of each wall.
    joint = softmax(np.hstack([s + odds for s, odds in zip(scores, conductor.odds, strict=True)]))
    sites = np.vstack([wall.points[wall.sites] for wall in walls])
    sites = sites @ poses.shapes.mT + poses.shifts[:, None]
    position = _geometric_median(sites[joint > _NEGLIGIBLE], joint[joint > _NEGLIGIBLE])
    by_pose = joint.sum(axis=1)
    if guess is not None:
        left = walls[0].left[walls[0].sites]
        position += NETWORK_SHARE * (guess.site - position)
        joint += NETWORK_SHARE * (guess.probabilities(sites, left) - joint)

    by_wall = np.split(joint.sum(axis=0), np.cumsum([len(wall.sites) for wall in walls[:-1]]))
    wall = walls[np.argmax([each.sum() for each in by_wall])]
    points = wall.points
    if not own_atria:
        points = points @ np.tensordot(by_pose, poses.shapes, 1).T + by_pose @ poses.shifts
    on_wall = np.sum([_carried(*pair, wall) for pair in zip(by_wall, walls, strict=True)], axis=0)
    leftward = float(np.clip(on_wall[wall.left[wall.sites]].sum(), 0, 1))
    on_wall = on_wall @ wall.patches

    sites, weights = sites[joint > _NEGLIGIBLE], joint[joint > _NEGLIGIBLE]
    if own_atria:
        allowed = points[wall.left == (leftward >= 0.5)]
        some = np.searchsorted(np.cumsum(weights), (np.arange(1000) + 0.5) / 1000 * weights.sum())
        position = allowed[cdist(allowed, sites[some]).mean(axis=1).argmin()]
    spread = RADIUS_PER_MEAN * weights @ np.linalg.norm(sites - position, axis=1)
    least = OWN_RADIUS if own_atria else model.least_radius
    doubted = (1 - REGION_DOUBT) * on_wall + REGION_DOUBT * wall.areas / wall.areas.sum()
    centre = conductor.place.mean
    return Estimate(
        position=(centre + position) / conductor.unit_mm,
        radius_mm=math.hypot(model.radius_scale * spread, least),
        chamber="left" if leftward >= 0.5 else "right",
        chamber_probability=max(leftward, 1 - leftward),
        atria=conductor.in_own_unit(centre + points, wall.surface.faces),
        wall_probability=on_wall,
        wall_is_left=wall.left.copy(),
        wall_regions=wall.regions.copy(),
        region_probabilities=_totals(wall.regions, doubted),
        label_probabilities=None if wall.labels is None else _totals(wall.labels, doubted),
    )


def _carried(probabilities: np.ndarray, source: Wall, target: Wall) -> np.ndarray:
    """The sites' probabilities on another wall, each at the like site of the same chamber."""
    carried = np.zeros(len(target.sites))
    for side in (True, False):
        here, there = (np.flatnonzero(wall.left[wall.sites] == side) for wall in (source, target))
        own, other = source.points[source.sites[here]], target.points[target.sites[there]]
        nearest = cdist(own - own.mean(axis=0), other - other.mean(axis=0)).argmin(axis=1)
        np.add.at(carried, there[nearest], probabilities[here])
    return carried


def _geometric_median(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The point of least expected distance, by Weiszfeld's steps."""
    middle = np.average(points, axis=0, weights=weights)
    for _ in range(_MEDIAN_STEPS):
        pulls = weights / (cdist(middle[None], points)[0] + 2)
        middle = pulls @ points / pulls.sum()
    return middle


def _totals(names: np.ndarray, probabilities: np.ndarray) -> dict[str, float]:
    """By name, the likeliest first."""
    distinct, index = np.unique(names, return_inverse=True)
    totals = np.bincount(index, probabilities)
    return {str(distinct[k]): float(totals[k]) for k in np.argsort(-totals)}
