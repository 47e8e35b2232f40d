"""From the leads' moments to a site, its radius, its chamber and its region."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bspm.methods.location.conductor import Conductor
from bspm.methods.location.evidence import LeadMoments
from bspm.methods.location.model import Model
from bspm.methods.location.posterior import Belief, posterior
from bspm.methods.location.sources import sources_of
from geometry.surface import Surface

# Of a Gaussian cloud, the ball that holds this share has this many times its mean distance.
COVERAGE, RADIUS_PER_MEAN = 0.8, 1.35
OWN_RADIUS = 5.0  # mm; on the user's atria, the least radius is about that of a site's patch
# This share of the regions' probability is spread evenly, for what the model lacks.
REGION_DOUBT = 0.05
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
    evidence: LeadMoments, conductor: Conductor, frequency: float, model: Model
) -> Estimate:
    """Each of the conductor's walls is tried with blood and lungs, and without."""
    unsure, own_atria = tuple(conductor.place.spread.round()), conductor.own is not None
    beliefs = [
        posterior(evidence, sources_of(wall, organs), unsure, own_atria, frequency, model)
        for wall in conductor.walls
        for organs in (True, False)
    ]
    scores = [b.scores + odds for b, odds in zip(beliefs, conductor.odds.repeat(2), strict=True)]
    top = max(score.max() for score in scores)
    joints = [np.exp(score - top) for score in scores]
    total = sum(joint.sum() for joint in joints)
    joints = [joint / total for joint in joints]

    likeliest = int(np.argmax([joint.sum() for joint in joints]))
    wall, shown = beliefs[likeliest][:2]
    by_pose = joints[likeliest].sum(axis=1) / joints[likeliest].sum()
    points = wall.points
    if conductor.own is None:
        points = points @ np.tensordot(by_pose, shown.shapes, 1).T + by_pose @ shown.shifts
    carried = [_carried(b, j, beliefs[likeliest]) for b, j in zip(beliefs, joints, strict=True)]
    on_wall = np.sum(carried, axis=0)
    leftward = float(np.clip(on_wall[wall.left[wall.sites]].sum(), 0, 1))
    on_wall = on_wall @ wall.patches

    sites, weights = _weighed_sites(beliefs, joints)
    position = _geometric_median(sites, weights)
    if conductor.own is not None:
        allowed = points[wall.left == (leftward >= 0.5)]
        some = np.searchsorted(np.cumsum(weights), (np.arange(1000) + 0.5) / 1000 * weights.sum())
        position = allowed[cdist(allowed, sites[some]).mean(axis=1).argmin()]
    spread = RADIUS_PER_MEAN * weights @ np.linalg.norm(sites - position, axis=1)
    least = model.least_radius if conductor.own is None else OWN_RADIUS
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


def _carried(belief: Belief, joint: np.ndarray, onto: Belief) -> np.ndarray:
    """The sites' probabilities on another wall, each at the like site of the same chamber."""
    source, target = belief.wall, onto.wall
    carried = np.zeros(len(target.sites))
    for side in (True, False):
        here, there = (np.flatnonzero(wall.left[wall.sites] == side) for wall in (source, target))
        own, other = source.points[source.sites[here]], target.points[target.sites[there]]
        nearest = cdist(own - own.mean(axis=0), other - other.mean(axis=0)).argmin(axis=1)
        np.add.at(carried, there[nearest], joint.sum(axis=0)[here])
    return carried


def _weighed_sites(
    beliefs: list[Belief], joints: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Every likely site in every pose, and its probability."""
    sites, weights = [], []
    for (wall, poses, _), joint in zip(beliefs, joints, strict=True):
        placed = wall.points[wall.sites] @ poses.shapes.mT + poses.shifts[:, None]
        sites.append(placed[joint > _NEGLIGIBLE])
        weights.append(joint[joint > _NEGLIGIBLE])
    return np.vstack(sites), np.concatenate(weights)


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
