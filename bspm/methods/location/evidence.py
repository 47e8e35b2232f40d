"""What the leads say of the driver and of the rest of the atria, as moments about a point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bspm.methods.location import multipoles
from bspm.methods.location.place import Fields
from bspm.methods.phase.driver_signals import DriverSignals, Piece
from gpu_kernels.backend import Array
from gpu_kernels.phase.band import Stretch
from gpu_kernels.primitives import to_host

ORDER, FITTED_ORDER = 3, 5
# The driver's first three harmonics, and then the rest.
PARTS, REST, REST_BAND = 4, 3, (3.0, 20.0)
# Each frequency of the rest counts with this power of its share, so that no one source rules.
SHARE_EXPONENT = 0.3
# A harmonic is compared with the spectrum within this many Hz of it.
BESIDE = 1.5
# The rest counts half if each of its frequencies has this share of the driver's power.
FAINT_REST = 1e-3
# The leads' errors as a share of each part: the least, and those taken with too few to tell.
LEAST_ERROR, USUAL_ERRORS, LEADS_TO_MEASURE = 0.04, np.array([0.05, 0.1, 0.14, 0.1]), 48
# Moments of the orders beyond `ORDER` are expected to be this large, beside the dipole's.
UNRESOLVED = 0.7


class LeadCovariances(NamedTuple):
    """``(parts, leads, leads)`` of unit trace, and the share of each that is not background."""

    values: np.ndarray
    clarity: np.ndarray


class LeadBasis(NamedTuple):
    """The leads for given moments are ``scale * vectors @ triangle @ moments``."""

    vectors: np.ndarray
    triangle: np.ndarray
    scale: float

    @classmethod
    def about(cls, centre: np.ndarray, fields: Fields) -> LeadBasis:
        # Fitted on a smaller ball, as the nearest skin may be little farther than the wall.
        ball = 0.7 * multipoles.ball()
        values = fields(centre + ball)
        columns = multipoles.expansion(values - values.mean(axis=0), ball, FITTED_ORDER)
        scale = float(np.linalg.norm(columns[:, :3]) / np.sqrt(3))
        return cls(*np.linalg.qr(columns / scale), scale)

    @property
    def sought(self) -> np.ndarray:
        return self.triangle[:, : len(multipoles.orders(ORDER))]

    def reading(self, variance: float, shrinkage: float = 0.1) -> tuple[np.ndarray, np.ndarray]:
        """From values along the ``vectors`` to the moments sought, and their errors' covariance."""
        beyond = self.triangle[:, self.sought.shape[1] :]
        noise = variance * np.eye(len(beyond)) + UNRESOLVED**2 / 3 * beyond @ beyond.T
        weighed = np.linalg.solve(noise, self.sought).T
        error = np.linalg.inv(weighed @ self.sought + shrinkage * np.eye(len(weighed)))
        return error @ weighed, error


@dataclass(frozen=True, eq=False)
class MomentErrors:
    """``(parts, k, k)`` covariances for unit power on the leads, and that power's (k, k) form."""

    covariances: np.ndarray
    powers: np.ndarray


class LeadMoments(NamedTuple):
    """``(parts, k, k)`` covariances of the moments, each for unit power on the leads.

    ``misfit`` is the share of the driver's RMS that no source in the atria explains, or NaN.
    """

    moments: np.ndarray
    errors: MomentErrors
    clarity: np.ndarray
    misfit: float


def locked_spectra(stretch: Stretch, carrier: Array) -> np.ndarray:
    """Each lead's amplitude at the driver's three harmonics, and then the spectrum that is left."""
    (first, rest), (third, _) = map(stretch.locked, (carrier, carrier * carrier * carrier))
    return np.hstack([to_host(part) for part in (first, third[:, :1], rest)])


def parts_of(
    spectra: np.ndarray, frequencies: np.ndarray, frequency: float
) -> tuple[list[np.ndarray], np.ndarray]:
    """Roots of the parts' covariances, if `locked_spectra` have any power; and their clarity."""
    powers, clarity = (np.abs(spectra) ** 2).sum(axis=0), np.ones(PARTS)
    for part in range(REST):
        beside = powers[REST:][np.abs(frequencies - (part + 1) * frequency) < BESIDE]
        seen = (part + 1) * frequency < frequencies[-1] and powers[part]
        clarity[part] = max(0, 1 - 1.5 * np.median(beside) / powers[part]) if seen else 0
    band = REST + np.flatnonzero((frequencies >= REST_BAND[0]) & (frequencies <= REST_BAND[1]))
    if not powers[0] or not powers[band].all():
        return [], clarity
    # Where all of the wall follows the driver, the rest is noise and the third harmonic.
    between = powers[band][frequencies[band - REST] < max(2.5 * frequency, 2 * REST_BAND[0])].mean()
    clarity[REST] = between / (between + FAINT_REST * powers[0])
    shares = powers**SHARE_EXPONENT / (powers[band] ** SHARE_EXPONENT).sum()
    units = spectra / np.sqrt(np.maximum(powers, 1e-300))
    return [*np.hsplit(units[:, :REST], REST), units[:, band] * np.sqrt(shares[band])], clarity


def lead_covariances(driver: DriverSignals, leads: np.ndarray) -> LeadCovariances | None:
    """None if the leads do not differ from each other."""
    rows = np.isin(np.flatnonzero(driver.usable), leads)

    def of_piece(piece: Piece) -> tuple[list[np.ndarray], np.ndarray, float]:
        with driver.backend.activated():
            spectra = locked_spectra(piece.stretch, piece.carrier)[rows]
        spectra = spectra - spectra.mean(axis=0, dtype=complex)
        parts, clarity = parts_of(spectra, piece.stretch.frequencies, piece.frequency)
        # Each piece counts alike, so that an artefact in one cannot outweigh the others. One
        # without the driver counts only if there is no other.
        return parts, clarity, bool(parts) * (1.0 if piece.present else 1e-6)

    values, clarities, total = np.zeros((PARTS, len(leads), len(leads)), complex), 0.0, 0.0
    for parts, clarity, weight in driver.over_pieces(of_piece, "Locating"):
        for covariance, part in zip(values, parts, strict=False):
            covariance += weight * part @ part.conj().T
        clarities, total = clarities + weight * clarity, total + weight
    return LeadCovariances(values / total, np.divide(clarities, total)) if total else None


def lead_moments(covariances: LeadCovariances, basis: LeadBasis) -> LeadMoments:
    seen = basis.vectors.T @ covariances.values @ basis.vectors
    n_leads, n_fitted = basis.vectors.shape
    variances, misfit = USUAL_ERRORS**2 / n_leads, np.nan
    if n_leads >= LEADS_TO_MEASURE:
        left = np.maximum(1 - np.trace(seen, axis1=1, axis2=2).real, 0) / (n_leads - 1 - n_fitted)
        variances, misfit = np.maximum(left, LEAST_ERROR**2 / n_leads), np.sqrt(left[0] * n_leads)
    readings, errors = map(np.array, zip(*map(basis.reading, variances), strict=True))
    return LeadMoments(
        readings @ seen @ readings.mT,
        MomentErrors(errors, basis.sought.T @ basis.sought),
        covariances.clarity,
        float(misfit),
    )
