"""The phase on the torso, and the points that it turns about."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Unpack

import numpy as np

from bspm.core.blockwise import each_block
from bspm.core.errors import InputError
from bspm.core.figures import draw
from bspm.core.keywords import FilmOptions, PhaseFigureOptions, PhaseTorsoOptions
from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced
from bspm.methods.phase.driver_signals import DriverSignals
from bspm.methods.phase.judged import atrial_signals
from bspm.methods.phase.options import BANDWIDTH, STEP_MS
from bspm.methods.phase.tracks import credible, dwell_map, follow
from geometry.cylinder import COLUMN_STEP, GRID_SHAPE, LayoutError
from geometry.spline import GridOperator, grid_operator
from gpu_kernels.backend import Backend, BackendChoice
from gpu_kernels.phase.band import WIDE_BAND
from gpu_kernels.phase.singularities import COLUMNS, Grid, device_grid, singularities
from gpu_kernels.primitives import to_host
from gpu_kernels.threads import fixed_rounding, for_each

REACH = 3.0  # columns to each side, about 4 cm, across which a singularity must turn
_FRAMES_AT_ONCE = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PhaseMap(RecordingResult):
    """Result of `phase_map`. A singularity on the torso does not prove a rotor in the atria.

    Attributes
    ----------
    frequency, confidence : the rate in Hz that the band is about; NaN confidence if it was given
    times, rates : (times,) in seconds; and the centre of the band at each, in Hz
    analytic : (leads, times) each lead's complex signal in the band; NaN if left out
    singularities : columns ``time``, ``row``, ``column``, ``charge``, ``track`` (-1 if it is on
        none), ``roundness`` and ``strength``. Charge +1 turns clockwise, seen from outside
    tracks : columns ``track``, ``start``, ``stop``, ``lifetime``, ``rotations``, ``charge``,
        the mean ``row`` and ``column``, and the median ``roundness`` and ``strength``
    dwell : (30, 65) share of the time that a track spends at each node; NaN where not covered
    all_tracks, all_tracked_share, all_dwell : from `locate` on 3 minutes or more, where the rest
        is of the 2 minutes that ``notes`` name: the same for all of the recording. Else None
    """

    method: str = "phase"
    frequency: float
    confidence: float
    times: np.ndarray
    rates: np.ndarray
    analytic: np.ndarray
    singularities: dict[str, np.ndarray]
    tracks: dict[str, np.ndarray]
    dwell: np.ndarray
    all_tracks: dict[str, np.ndarray] | None = None
    all_tracked_share: float | None = None
    all_dwell: np.ndarray | None = None

    def __repr__(self) -> str:
        return (
            f"<PhaseMap at {self.frequency:.2f} Hz: {len(self.tracks['track'])} tracks, "
            f"in {self.tracked_share:.0%} of the time>"
        )

    @cached_property
    def phase(self) -> np.ndarray:
        """(30, 65, times) radians, 0 at a crest; NaN where not covered. Made when first used."""
        return self.phase_at(slice(None))

    def phase_at(self, frames: Any) -> np.ndarray:
        """``phase[..., frames]`` for a slice or a list of frames, without making the others."""
        operator, chosen = self.operator, np.arange(len(self.times))[frames]
        used = operator.matrix.any(axis=0)
        matrix = operator.matrix[:, used].astype(np.float32)
        phase = np.full((*GRID_SHAPE, len(chosen)), np.nan, dtype=np.float32)
        blocks, within = np.divmod(chosen, _FRAMES_AT_ONCE)

        # Whole blocks, since BLAS rounds a frame by its place in the product.
        def fill(block: int) -> None:
            start, wanted = block * _FRAMES_AT_ONCE, np.flatnonzero(blocks == block)
            leads = np.ascontiguousarray(self.analytic[used, start : start + _FRAMES_AT_ONCE])
            angles = np.angle((matrix @ leads.view("f4")).view("c8"))
            nodes[np.ix_(operator.covered.ravel(), wanted)] = angles[:, within[wanted]]

        nodes = phase.reshape(operator.covered.size, len(chosen))
        with fixed_rounding() as threads:
            for_each(fill, np.unique(blocks).tolist(), threads)
        return phase

    @property
    def operator(self) -> GridOperator:
        assert self.positions is not None
        usable = ~np.isin(np.arange(len(self.names)), list(self.excluded))
        return grid_operator(self.positions, usable)

    @property
    def tracked_share(self) -> float:
        """The share of the time with a phase in which there is a track; NaN if there is none."""
        on, frames = self.singularities["track"] >= 0, int(np.isfinite(self.rates).sum())
        return len(np.unique(self.singularities["time"][on])) / (frames or np.nan)

    def plot(self, **options: Unpack[PhaseFigureOptions]) -> Any:
        """Snapshots of the phase; see `bspm.plotting.plot_phase`."""
        return draw(self, **options)

    def plot_3d(self, **options: Unpack[PhaseTorsoOptions]) -> Any:
        """The phase on the torso; see `bspm.plotting.plot_phase_3d`."""
        return draw(self, figure="3d", **options)

    def animate(self, **options: Unpack[FilmOptions]) -> Any:
        """A film; see `bspm.plotting.animate_phase`."""
        return draw(self, figure="film", **options)


def phase_map(
    recording: Recording,
    frequency: float | None = None,
    *,
    bandwidth: float = BANDWIDTH.default,
    narrow: bool = True,
    step_ms: float = STEP_MS.default,
    backend: BackendChoice = None,
) -> PhaseMap:
    """The driver's phase on the 30 × 65 grid, its singularities and their tracks.

    The leads left out are those of `clean`. The signals are cleaned too if they hold ventricular
    beats, or gaps that would cost a lead; otherwise they are analysed as given. A track
    must last a full turn, be round rather than to and fro, and stand clear of the background.

    Parameters
    ----------
    frequency : the rate in Hz to follow; by default that of `driver_frequency`
    bandwidth : of the Gaussian band at half its height, in Hz
    narrow : False takes all of 2–15 Hz instead
    step_ms : the longest time between maps
    backend : "numpy" (the default), "cupy" or "auto"

    Returns
    -------
    PhaseMap
        The (30, 65, times) ``phase`` in radians, and the tables ``singularities`` and ``tracks``.

    Examples
    --------
    >>> import bspm
    >>> phase_map(bspm.demo_recording(), 7.4).phase.shape
    (30, 65, 400)
    """
    require_recording(recording, "phase_map")
    try:
        result = map_phase(
            atrial_signals(recording, frequency, backend, step_ms), bandwidth, narrow
        )
    except LayoutError as error:
        raise InputError(f"There is no phase map: {error}.") from None
    return announced(result)


def map_phase(
    driver: DriverSignals, bandwidth: float = BANDWIDTH.default, narrow: bool = True
) -> PhaseMap:
    bandwidth, operator, times = BANDWIDTH.checked(bandwidth), driver.operator(), driver.times
    analytic = np.full((len(driver.usable), len(times)), np.nan, dtype=np.complex64)
    rates, parts = np.full(len(times), np.nan), [np.empty((len(COLUMNS), 0))]
    known = ~driver.gaps[:: driver.step]
    for piece in driver.pieces():
        stretch, own = piece.stretch, piece.own
        with driver.backend.activated():
            if narrow:
                band = stretch.narrow(piece.carrier, piece.frequency, bandwidth)
            else:
                band = stretch.wide(piece.carrier, piece.frequency)
            grid = _grid(operator, driver.usable.tobytes(), driver.backend)
            found = to_host(singularities(band, grid)).astype(float)
            frames = slice(piece.first + own.start, piece.first + own.stop)
            analytic[driver.usable, frames] = to_host(band.coefficients @ band.basis[:, own])
            turns = np.unwrap(np.angle(to_host(piece.carrier))) / (2 * np.pi)
        rates[frames] = np.gradient(turns, times[1] - times[0])[own]
        found = found[:, (found[0] >= own.start) & (found[0] < own.stop)]
        found[0] += piece.first
        keep = credible(dict(zip(COLUMNS, found, strict=True))) & known[found[0].astype(int)]
        parts.append(found[:, keep])
    analytic[:, ~known], rates[~known] = np.nan, np.nan
    table = dict(zip(COLUMNS, np.hstack(parts), strict=True))
    points, tracks = follow(
        table, times, _row_height(operator), bandwidth if narrow else np.ptp(WIDE_BAND)
    )
    doubts = [f"The phase may not be a driver's: {driver.doubt}."] if driver.doubt else []
    step_ms = 1000 * driver.step / driver.recording.fs
    return PhaseMap(
        **driver.fields(doubts, bandwidth=bandwidth, narrow=bool(narrow), step_ms=step_ms),
        times=times,
        rates=rates,
        analytic=analytic,
        singularities=points,
        tracks=tracks,
        dwell=dwell_map(points, max(1, int(known.sum())), operator.covered),
    )


def map_phase_in_parts(driver: DriverSignals, **options: Any) -> PhaseMap:
    """The phase of the part that is shown, with the tracks of all. A track ends with its part."""
    shown = map_phase(driver.shown, **options)
    if driver.shown is driver:
        return shown

    def tracked(part: DriverSignals) -> tuple[dict[str, np.ndarray], float, np.ndarray, int]:
        found = shown if part is driver.shown else map_phase(part, **options)
        return found.tracks, found.tracked_share, found.dwell, int(np.isfinite(found.rates).sum())

    live = [part for part in driver.parts if part is driver.shown or not part.gaps.all()]
    tables, shares, dwells, frames = zip(*each_block(tracked, live, "Tracking"), strict=True)
    tracks = {name: np.concatenate([table[name] for table in tables]) for name in shown.tracks}
    weights = np.array(frames) / (sum(frames) or np.nan)
    return replace(
        shown,
        all_tracks=tracks | {"track": np.arange(len(tracks["track"]))},
        all_tracked_share=float(weights @ np.nan_to_num(shares)),
        all_dwell=np.tensordot(weights, dwells, 1),
    )


def _row_height(operator: GridOperator) -> float:
    frame = operator.cylinder
    return max((frame.top - frame.bottom) / frame.radius / (GRID_SHAPE[0] - 1) / COLUMN_STEP, 0.05)


@lru_cache(maxsize=4)
def _grid(operator: GridOperator, usable: bytes, backend: Backend) -> Grid:
    matrix = operator.matrix[:, np.frombuffer(usable, dtype=bool)]
    return device_grid(matrix, operator.covered, _row_height(operator), REACH, backend)
