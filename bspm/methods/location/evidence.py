"""What the leads say of the driver and of the rest of the atria, as moments about a point."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from bspm.methods.location import multipoles
from bspm.methods.location.conductor import Conductor
from bspm.methods.phase.driver_signals import DriverSignals, Piece
from gpu_kernels.primitives import to_host

ORDER, FITTED_ORDER = 3, 5
REST_BAND = (3.0, 20.0)
# Each frequency of the rest counts with this power of its share, so that no one source rules.
SHARE_EXPONENT = 0.3
# The leads' errors are at least this share of their signal; with few leads they cannot be measured.
LEAST_ERROR, LEADS_TO_MEASURE = 0.04, 48
# Moments of the orders beyond `ORDER` are expected to be this large, beside the dipole's.
UNRESOLVED = 0.7
# In mm: how far up and down the atria are sought, and the missing height from which that decides.
FARTHEST_HEIGHT, FULL_WEIGHT_MM, SIMPLE_ORDER = 144.0, 40.0, 2


@dataclass(frozen=True, eq=False)
class LeadMoments:
    """Arrays hold the driver's fundamental, its second harmonic, and the rest, in this order.

    Attributes
    ----------
    moments : (3, k, k) their covariances, each for unit power on the leads
    errors : (3, k, k) the covariance of their errors
    powers : (k, k) the leads' power for given moments
    misfit : the share of the driver's RMS that no source in the atria explains; NaN if unknown
    """

    moments: np.ndarray
    errors: np.ndarray
    powers: np.ndarray
    misfit: float


def at_its_height(driver: DriverSignals, conductor: Conductor) -> Conductor:
    """A short vest does not show how high the atria lie; the signals are simplest about there."""
    if conductor.own_atria or not conductor.missing_height:
        return conductor
    centres = conductor.centre + np.outer(np.linspace(-1, 1, 25), (0, 0, FARTHEST_HEIGHT))
    centres = centres[[conductor.has_room(centre) for centre in centres]]
    rows, explained = np.isin(np.flatnonzero(driver.usable), conductor.leads), []
    seen = _covariances(driver, rows, np.eye(len(conductor.leads)))[0].real.sum(axis=0)
    for centre in centres:
        values = conductor.fields(centre + 0.7 * multipoles.ball())
        basis = np.linalg.qr(multipoles.expansion(values, SIMPLE_ORDER, 0.7))[0]
        explained.append(np.sum(basis * (seen @ basis)))
    weight = min(1.0, conductor.missing_height / FULL_WEIGHT_MM)
    step = centres[np.argmax(explained)] - conductor.centre
    return dataclasses.replace(conductor, centre=conductor.centre + weight * step)


def gather(driver: DriverSignals, conductor: Conductor) -> LeadMoments | None:
    """None if the leads do not differ from each other."""
    # Fitted on a smaller ball, as the nearest skin may be little farther than the wall.
    values = conductor.fields(conductor.centre + 0.7 * multipoles.ball())
    fields = multipoles.expansion(values, FITTED_ORDER, 0.7)
    fields /= np.linalg.norm(fields[:, :3]) / np.sqrt(3)
    basis, triangle = np.linalg.qr(fields)
    seen, total = _covariances(
        driver, np.isin(np.flatnonzero(driver.usable), conductor.leads), basis
    )
    if not (total > 0).all():
        return None
    seen /= total[:, None, None]
    n_leads, spare = len(fields), len(fields) - 1 - basis.shape[1]
    left = np.maximum(1 - np.trace(seen, axis1=1, axis2=2).real, 0)
    measured = left / spare if n_leads >= LEADS_TO_MEASURE else np.full(3, np.nan)
    sought, beyond = np.split(triangle, [len(multipoles.orders(ORDER))], axis=1)
    moments, errors = [], []
    for covariance, variance in zip(seen, np.fmax(measured, LEAST_ERROR**2 / n_leads), strict=True):
        noise = variance * np.eye(len(triangle)) + UNRESOLVED**2 / 3 * beyond @ beyond.T
        weighed = np.linalg.solve(noise, sought).T
        error = np.linalg.inv(weighed @ sought + 0.3 * np.eye(len(weighed)))
        moments.append(error @ weighed @ covariance @ weighed.T @ error)
        errors.append(error)
    misfit = float(np.sqrt(measured[0] * n_leads))
    return LeadMoments(np.array(moments), np.array(errors), sought.T @ sought, misfit)


def _covariances(
    driver: DriverSignals, rows: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The three covariances within ``basis``, and their whole power, summed over the pieces."""
    shape = (3, basis.shape[1], basis.shape[1])

    def of_piece(piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        seen, total = np.zeros(shape, complex), np.zeros(3)
        with driver.backend.activated():
            patterns, rest = (to_host(part)[rows] for part in piece.stretch.locked(piece.carrier))
        # A piece without the driver counts only if there is no other.
        frequencies, weight = piece.stretch.frequencies, 1.0 if piece.present else 1e-6
        rest = rest[:, (frequencies >= REST_BAND[0]) & (frequencies <= REST_BAND[1])]
        for index, part in enumerate((patterns[:, :1], patterns[:, 1:], rest)):
            part = part - part.mean(axis=0, dtype=complex)
            powers = (np.abs(part) ** 2).sum(axis=0)
            if powers.all():
                # Each piece counts alike, so that an artefact in one cannot outweigh the others.
                weights = powers ** (SHARE_EXPONENT - 1) / (powers**SHARE_EXPONENT).sum()
                within = basis.T @ part
                seen[index] += weight * (within * weights) @ within.conj().T
                total[index] += weight
        return seen, total

    seen, total = np.zeros(shape, complex), np.zeros(3)
    for own, weights in driver.over_pieces(of_piece, "Locating"):
        seen, total = seen + own, total + weights
    return seen, total
