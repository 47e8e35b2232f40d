"""Wavefronts on the torso, from the wavelet method's activations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.core.recording import Recording, require_recording
from bspm.core.results import RecordingResult, announced
from bspm.methods.phase.driver_signals import DriverSignals, Piece
from bspm.methods.phase.judged import atrial_signals
from geometry.cylinder import LayoutError
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.primitives import to_backend, to_host
from gpu_kernels.wavelet.df import wavelet_df

# A node has an isochrone if its activations keep this well to one moment of the cycle, and if
# chance would do so less than once in a hundred (Rayleigh's test).
LEAST_REGULARITY, RAYLEIGH = 0.3, 4.6
# Two pieces may both see the activation at their border, this close together in s.
SAME_ACTIVATION = 0.02


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Wavefronts(RecordingResult):
    """Result of `wavefronts`.

    Attributes
    ----------
    frequency, confidence : the driver's rate in Hz; NaN confidence if it was given
    activation_times : (leads, most) in seconds, padded with NaN
    cycle_lengths_ms : (leads, most - 1) from each activation to the next; NaN across a gap
    isochrones_ms : (30, 65) mean time of activation within the driver's cycle; NaN where the
        activations do not keep step with it; None without positions
    regularity : (30, 65) from 0 to 1, how well they keep step; None without positions
    """

    method: str = "wavefronts"
    frequency: float
    confidence: float
    activation_times: np.ndarray
    cycle_lengths_ms: np.ndarray
    isochrones_ms: np.ndarray | None
    regularity: np.ndarray | None

    def __repr__(self) -> str:
        return f"<Wavefronts at {self.frequency:.2f} Hz, {len(self.names)} leads>"

    @property
    def median_cycle_ms(self) -> float:
        """Over all leads and cycles; NaN if there is none."""
        known = self.cycle_lengths_ms[np.isfinite(self.cycle_lengths_ms)]
        return float(np.median(known)) if known.size else np.nan

    def table(self) -> dict[str, list[str] | np.ndarray]:
        """One row per lead and cycle, ready for ``pandas.DataFrame``."""
        leads, beats = np.nonzero(np.isfinite(self.cycle_lengths_ms))
        return {
            "lead": [self.names[lead] for lead in leads],
            "start_s": self.activation_times[leads, beats],
            "cycle_length_ms": self.cycle_lengths_ms[leads, beats],
        }


def wavefronts(
    recording: Recording, frequency: float | None = None, *, backend: BackendChoice = None
) -> Wavefronts:
    """The mean isochrone map of the driver's cycle, and each lead's cycle length beat by beat.

    The arguments and the cleaning are those of `phase_map`.

    Returns
    -------
    Wavefronts
        The (30, 65) ``isochrones_ms``, and each lead's ``cycle_lengths_ms``.
    """
    require_recording(recording, "wavefronts")
    return announced(find_wavefronts(atrial_signals(recording, frequency, backend)))


def find_wavefronts(driver: DriverSignals) -> Wavefronts:
    doubts = [f"The isochrones may not be a driver's: {driver.doubt}."] if driver.doubt else []
    try:
        operator = driver.operator()
        mixing = to_backend(operator.matrix[:, driver.usable].astype(np.float32), driver.backend)
    except LayoutError as error:
        operator, doubts = None, [f"There are no isochrones: {error}."]
    nodes = 0 if operator is None else len(operator.matrix)
    beats, earlier = [np.empty((driver.usable.sum(), 0))], None
    total, count = np.zeros(nodes, complex), np.zeros(nodes)
    for piece in driver.pieces():
        beats.append(_activations(driver, piece, None))
        if operator is not None:
            times = driver.times[piece.first :][: piece.stretch.n_frames]
            clock = np.unwrap(np.angle(to_host(piece.carrier)))
            # A carrier's phase is arbitrary, so each is set by the one before, where they overlap.
            if earlier is not None:
                shared = times <= earlier[0][-1]
                lag = np.interp(times[shared], *earlier) - clock[shared]
                clock += np.angle(np.exp(1j * lag).sum())
            earlier, at = (times, clock), _activations(driver, piece, mixing)
            total += np.nansum(np.exp(1j * np.interp(at, times, clock)), axis=1)
            count += np.isfinite(at).sum(axis=1)
    activations, cycles = _cycles(driver, np.hstack(beats))
    isochrones = regularity = None
    if operator is not None:
        steadiness = np.abs(total) / np.where(count, count, np.nan)
        steady = (steadiness >= LEAST_REGULARITY) & (count * steadiness**2 >= RAYLEIGH)
        delays = _from_quietest(np.where(steady, np.angle(total) / (2 * np.pi), np.nan))
        isochrones = operator.to_grid(1000 * delays / driver.frequency)
        regularity = operator.to_grid(steadiness)
    return Wavefronts(
        **driver.fields(doubts),
        activation_times=activations,
        cycle_lengths_ms=cycles,
        isochrones_ms=isochrones,
        regularity=regularity,
    )


def _activations(driver: DriverSignals, piece: Piece, mixing: Array | None) -> np.ndarray:
    """Those in the piece's own part, in the recording's seconds; NaN elsewhere."""
    fs, step = driver.recording.fs, driver.step
    samples = fs * to_host(wavelet_df(piece.signals, fs, mixing=mixing).activation_times)
    own = (samples >= piece.own.start * step) & (samples < piece.own.stop * step)
    samples = np.where(own, samples + piece.first * step, 0)
    own &= ~driver.gaps.take(samples.astype(int), mode="clip")
    return np.where(own, driver.start + samples / fs, np.nan)


def _cycles(driver: DriverSignals, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    beats = np.sort(beats, axis=1)
    beats[:, 1:][np.diff(beats, axis=1) < SAME_ACTIVATION] = np.nan
    most = np.isfinite(beats).sum(axis=1).max(initial=0)
    times = np.full((len(driver.usable), most), np.nan)
    times[driver.usable] = np.sort(beats, axis=1)[:, :most]
    missing = driver.start + np.flatnonzero(driver.gaps) / driver.recording.fs
    broken = np.diff(np.searchsorted(missing, times), axis=1) > 0
    return times, np.where(broken, np.nan, 1000 * np.diff(times, axis=1))


def _from_quietest(turns: np.ndarray) -> np.ndarray:
    """Shares of a cycle, counted from the first activation after its quietest tenth."""
    known = np.sort(turns[np.isfinite(turns)] % 1)
    if not known.size:
        return turns
    twice = np.r_[known, known + 1]
    ends = np.searchsorted(twice, known + 0.1)
    origin = twice[ends[np.argmin(ends - np.arange(len(known)))]]
    return (turns - origin + 1e-9) % 1
