"""The driver's chamber and place, with the radius that is likely to hold it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced
from bspm.forward.meshes import MeshLike
from bspm.methods.location.conductor import Conductor, conductor_of
from bspm.methods.location.evidence import LeadMoments, at_its_height, gather
from bspm.methods.location.posterior import Model, fitted_model, places, posterior
from bspm.methods.location.wording import chamber_text, place_text
from bspm.methods.phase.driver_signals import DriverSignals
from bspm.methods.phase.judged import judged_signals
from geometry.cylinder import LayoutError
from geometry.surface import Surface
from gpu_kernels.backend import BackendChoice

COVERAGE = 0.8
# Shares of the driver's pattern that no source in the atria explains: doubtful, and hopeless.
DOUBTFUL_MISFIT, WORST_MISFIT = 0.3, 0.7
OWN_RADIUS = 5.0  # mm; on the user's atria, the least radius is about that of a site's patch
_DRAWS, _RING_MM = 2000, 0.25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriverLocation(RecordingResult):
    """Result of `locate_driver`. With no site, ``reason`` says why and the numbers are NaN.

    Attributes
    ----------
    position : (3,) in the electrodes' frame and unit, which is ``unit_mm`` millimetres
    radius_mm : of the ball about ``position`` that holds the site 8 times in 10
    chamber, chamber_probability : "left" or "right", and its probability, from 0.5 to 1
    frequency, confidence : the driver's rate in Hz; NaN confidence if it was given
    misfit : share of the driver's pattern that no source in the atria explains; NaN under 48 leads
    atria, torso : the meshes used, in the electrodes' frame and unit
    wall_probability : (vertices,) the probability that the site is at each vertex of ``atria``
    wall_is_left : (vertices,) which of them count as the left atrium
    drivers, driver_probability : as in a `Verdict`; empty and NaN if the rate was given
    second : the slower driver's own `DriverLocation`, if there are two
    """

    method: str = "location"
    frequency: float
    confidence: float
    position: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    radius_mm: float = math.nan
    chamber: str | None = None
    chamber_probability: float = math.nan
    reason: str | None = None
    unit_mm: float = math.nan
    misfit: float = math.nan
    atria: Surface | None = None
    torso: Surface | None = None
    wall_probability: np.ndarray | None = None
    wall_is_left: np.ndarray | None = None
    drivers: np.ndarray = field(default_factory=lambda: np.empty(0))
    driver_probability: float = math.nan
    second: DriverLocation | None = None

    @property
    def source_name(self) -> str:
        """What was sited: a "driver" only if one was seen at this rate."""
        return "driver" if self.frequency in self.drivers else "source"

    def __repr__(self) -> str:
        if self.chamber is None:
            return f"<DriverLocation with no site: {self.reason}>"
        place = place_text(self.position, self.radius_mm, self.unit_mm)
        return f"<DriverLocation {chamber_text(self.chamber, self.chamber_probability)}, {place}>"


def locate_driver(
    recording: Recording,
    atria: MeshLike | None = None,
    *,
    torso: MeshLike | None = None,
    frequency: float | None = None,
    clean: bool = True,
    backend: BackendChoice = None,
) -> DriverLocation:
    """Where in the atria the driver is, from its pattern over the leads.

    The recording may be raw or clean. With under 12 leads, no positions, no trusted rate or no
    stable driver, there is a warning and no site. A second driver is sited too, in ``second``.

    Parameters
    ----------
    atria : a `Surface` or mesh file of both atria, in the electrodes' frame and unit; by default
        generic atria, whose place is estimated too
    torso : likewise; by default the recording's ``mesh``, else the generic torso, fitted
    frequency : the driver's rate in Hz; by default that of `assess`
    clean : False takes the signals as given, and by default the rate of `driver_frequency`
    backend : "numpy" (the default), "cupy" or "auto"

    Examples
    --------
    >>> import bspm
    >>> locate_driver(bspm.demo_recording()).chamber
    'left'
    """
    require_recording(recording, "locate_driver")
    driver = (judged_signals if clean else DriverSignals)(recording, frequency, backend)
    return announced(find_sites(driver, atria, torso))


def find_sites(
    driver: DriverSignals, atria: MeshLike | None = None, torso: MeshLike | None = None
) -> DriverLocation:
    """The site of each driver that was counted."""
    first, slower = find_site(driver, atria, torso), driver.second()
    if (count := driver.count) is None:
        return first
    if first.chamber and math.isnan(count.probability):
        first.warnings.append("The leads are too few to tell whether a driver lies at the site.")
    counted: dict[str, Any] = {"drivers": count.rates, "driver_probability": count.probability}
    second = None
    if slower and first.chamber:
        second = replace(find_site(slower, atria, torso), **counted)
        own = (text for text in second.warnings if text not in first.warnings)
        first.warnings.extend([f"For the second driver: {text}" for text in own])
    return replace(first, second=second, **counted)


def find_site(
    driver: DriverSignals, atria: MeshLike | None = None, torso: MeshLike | None = None
) -> DriverLocation:
    def without_site(reason: str) -> DriverLocation:
        return DriverLocation(**driver.fields([f"No site is given: {reason}."]), reason=reason)

    try:
        conductor = conductor_of(driver.recording, driver.usable, atria, torso)
    except LayoutError as error:
        return without_site(str(error))
    if driver.doubt:
        return without_site(driver.doubt)
    conductor = at_its_height(driver, conductor)
    evidence = gather(driver, conductor)
    if evidence is None:
        return without_site("all leads hold the same signal")
    warnings = list(conductor.warnings)
    if evidence.misfit > DOUBTFUL_MISFIT:
        problem = (
            f"{min(evidence.misfit, 1):.0%} of the pattern at {driver.frequency:.2f} Hz fits no "
            "source in the atria; check that the positions belong to these leads, in this order"
        )
        if evidence.misfit > WORST_MISFIT:
            return without_site(problem)
        warnings.append(f"The site is doubtful: {problem}.")
    return DriverLocation(
        **driver.fields(warnings, **conductor.origins),
        **estimate(evidence, conductor, driver.frequency, fitted_model()),
        unit_mm=conductor.unit_mm,
        misfit=evidence.misfit,
        torso=conductor.in_own_unit(conductor.skin.vertices, conductor.skin.faces),
    )


def estimate(
    evidence: LeadMoments, conductor: Conductor, frequency: float, model: Model
) -> dict[str, Any]:
    """The place with the least expected error, and what else the posterior gives."""
    wall, lying = conductor.wall, places(conductor.own_atria)
    joint = posterior(evidence, wall, frequency, conductor.own_atria, model).sum(
        axis=1, dtype=float
    )
    by_site, sites = joint.sum(axis=0), wall.points[wall.sites]
    leftward = float(np.clip(by_site[wall.left[wall.sites]].sum(), 0, 1))

    quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS * joint.sum()
    site, place = np.divmod(np.searchsorted(np.cumsum(joint.T), quantiles), len(joint))
    draws = lying.sizes[place, None] * sites[site] + lying.shifts[place]
    points, by_place = wall.points, joint.sum(axis=1)
    if not conductor.own_atria:
        points = by_place @ lying.sizes * points + by_place @ lying.shifts
    allowed = points[wall.left == (leftward >= 0.5)]
    position = allowed[cdist(allowed, draws).mean(axis=1).argmin()]
    # Over all places and sites: a quantile of the draws would jump with the last digit.
    moved = lying.shifts - position
    squares = np.outer(lying.sizes**2, (sites**2).sum(axis=1)) + (moved**2).sum(axis=1)[:, None]
    distances = np.sqrt(np.abs(squares + 2 * (lying.sizes[:, None] * moved) @ sites.T))
    within = np.cumsum(np.bincount((distances / _RING_MM).astype(int).ravel(), joint.ravel()))
    spread = _RING_MM * np.interp(COVERAGE * within[-1], within, np.arange(len(within)) + 1)
    # A site stands for the patch of wall around it.
    patch = wall.areas.sum() / len(sites) / np.pi
    nearness = np.exp(-0.5 * wall.distances**2 / (2 * patch)) * wall.areas
    return {
        "position": (conductor.centre + position) / conductor.unit_mm,
        "radius_mm": math.hypot(spread, OWN_RADIUS if conductor.own_atria else model.least_radius),
        "chamber": "left" if leftward >= 0.5 else "right",
        "chamber_probability": max(leftward, 1 - leftward),
        "atria": conductor.in_own_unit(conductor.centre + points, wall.surface.faces),
        "wall_probability": by_site / nearness.sum(axis=1) @ nearness,
        "wall_is_left": wall.left.copy(),
    }
