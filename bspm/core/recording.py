"""Signals with their rate, and what is known of their leads."""

from __future__ import annotations

import json
import math
import pkgutil
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, BinaryIO, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bspm.core.atomic import PathLike, atomic_write
from bspm.core.corrections import BAD_LEAD, GOOD_LEAD, MARKED, NONE, Correction, Corrections
from bspm.core.errors import InputError, listed
from bspm.core.keywords import RecordingFields
from bspm.core.spans import Spans, StreamedSignals, part_of, row_by_row
from geometry.surface import Surface
from gpu_kernels import checks
from gpu_kernels.primitives import to_host
from gpu_kernels.residence import Resident, resident

# The writers lie in a layer above this one, and are imported when first asked for.
_WRITERS = {"mat": "recordings:write_mat", "edf": "edf:write_edf", "csv": "recordings:write_csv"}
SAVED_FORMATS = ("npz", *_WRITERS)


class Recording:
    """A multi-lead recording. Its methods return new recordings.

    Parameters
    ----------
    signals : (leads, samples) in mV; a float32 or float64 array is kept without a copy
    fs : sampling rate in Hz
    positions : (leads, 3) in LPS and any one unit; a row of NaN for a lead with no place
    names : one per lead; by default each lead's index, from "0"
    true_hdf : the driver's known rate in Hz
    bad_leads : reasons by lead index; these leads are left out of every map
    mesh : the torso's surface, in the frame and unit of ``positions``
    notes : what was assumed in reading the recording, and what was done to it since
    source : the file it came from
    corrections : those that `corrected` or `bspm.read` gave it
    offset : the second of that file at which it begins

    Examples
    --------
    >>> Recording(np.zeros((3, 2000)), 500, names=["I", "II", "V1"]).pick("V1").crop(1, 3)
    <Recording of 1 leads, 2 s at 500 Hz, no positions>
    """

    def __init__(
        self,
        signals: ArrayLike | Resident | StreamedSignals,
        fs: float,
        positions: ArrayLike | None = None,
        names: Iterable[str] | None = None,
        *,
        true_hdf: float | None = None,
        bad_leads: Mapping[int, str] | None = None,
        mesh: Surface | None = None,
        notes: Iterable[str] = (),
        source: str | None = None,
        corrections: Corrections = NONE,
        offset: float = 0.0,
    ) -> None:
        self._resident = signals if isinstance(signals, Resident) else None
        if isinstance(signals, StreamedSignals):
            self._streamed = signals
        else:
            self.signals = _lead_matrix(signals.host if isinstance(signals, Resident) else signals)
        if fs is None:
            raise InputError("The sampling rate is missing; give fs in Hz.")
        self.fs = checks.positive("fs", fs, "Hz")
        self.has_names = names is not None
        self.names = _lead_names(names, self.spans.shape)
        self.positions = None if positions is None else _positions(positions, self)
        self.true_hdf = None if true_hdf is None else checks.positive("true_hdf", true_hdf, "Hz")
        self.bad_leads = {
            self.index(lead): str(why) or "marked bad" for lead, why in (bad_leads or {}).items()
        }
        self.mesh = mesh
        self.notes = list(notes)
        self.source = source
        self.corrections, self.offset = corrections, float(offset)

    @cached_property
    def signals(self) -> np.ndarray:
        """(leads, samples) in mV. Those of a streamed recording go to a temporary file first."""
        return self._streamed.whole()

    @property
    def spans(self) -> Spans:
        """The signals, to index as ``[leads, first:last]``, which reads no more of a stream."""
        return self.signals if "signals" in vars(self) else self._streamed

    @property
    def n_leads(self) -> int:
        return self.spans.shape[0]

    @property
    def n_samples(self) -> int:
        return self.spans.shape[1]

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.fs

    def __repr__(self) -> str:
        placed = "no positions" if self.positions is None else "with positions"
        return (
            f"<Recording of {self.n_leads} leads, {self.duration:g} s at {self.fs:g} Hz, {placed}>"
        )

    def replace(self, **changes: Unpack[RecordingFields]) -> Recording:
        """A recording with some of the constructor's arguments changed."""
        arguments = {name: value for name, value in vars(self).items() if name[0] != "_"}
        arguments["names"] = self.names if arguments.pop("has_names") else None
        if changes.get("signals", self.spans) is self.spans:
            changes["signals"] = handle(self) if _is_held(self) else self.spans
        return Recording(**{**arguments, **changes})

    def index(self, lead: str | int) -> int:
        """The row of a lead given by name or index. Letter case counts only to break a tie."""
        return lead_index(lead, self.names)

    def pick(self, leads: Iterable[str | int] | str | int | slice) -> Recording:
        """These leads, in this order, by name, index, slice or mask. They keep their names."""
        rows = self._rows(leads)
        bad = self.bad_leads
        return self.replace(
            signals=part_of(self.spans, rows),
            positions=None if self.positions is None else self.positions[rows],
            names=[self.names[row] for row in rows],
            bad_leads={new: bad[old] for new, old in enumerate(rows) if old in bad},
        )

    def crop(self, start: float | None = None, stop: float | None = None) -> Recording:
        """The part from ``start`` up to, but not including, ``stop``, in seconds."""
        samples = sample_range(start, stop, self.fs, self.n_samples)
        offset = self.offset + samples.start / self.fs
        return self.replace(signals=part_of(self.spans, None, samples), offset=offset)

    def corrected(self, rows: Corrections | Iterable[Correction | Sequence[object]]) -> Recording:
        """With more corrections, which cleaning and every method then follow.

        Parameters
        ----------
        rows : tuples of action, lead, start and stop, in seconds of the input file. A
            `Corrections` is taken as it is, and may name leads that were not picked

        Examples
        --------
        >>> Recording(np.zeros((2, 900)), 100).corrected([("bad_lead", "1")]).bad_leads
        {1: 'marked bad by the user'}
        """
        if not isinstance(rows, Corrections):
            rows = Corrections.of(
                (action, None if lead is None else self.names[self.index(str(lead))], *times)
                for action, lead, *times in Corrections.of(rows).cells()
            )
        if not rows:
            return self
        bad, good = set(rows.leads(BAD_LEAD)), set(rows.leads(GOOD_LEAD))
        if both := sorted(bad & good):
            raise InputError(f"{listed(both)} cannot be both a bad_lead and a good_lead.")
        marks = self.bad_leads | {k: MARKED for k, name in enumerate(self.names) if name in bad}
        return self.replace(
            bad_leads={lead: why for lead, why in marks.items() if self.names[lead] not in good},
            corrections=self.corrections + rows,
            notes=[*self.notes, f"Corrections: {rows.describe()}."],
        )

    def content_hash(self) -> str:
        """XXH3-128 of the signals, the rate and the positions."""
        from xxhash import xxh3_128

        signals, places = self.spans, b"" if self.positions is None else self.positions.tobytes()
        header = f"{signals.shape} {signals.dtype} {self.fs!r}".encode()
        # An array may have been changed since; a file is read once.
        known = signals.hashes if isinstance(signals, StreamedSignals) else {}
        if header + places not in known:
            digest = xxh3_128(header)
            for values in row_by_row(signals):
                digest.update(values.data)
            digest.update(places)
            known[header + places] = digest.hexdigest()
        return known[header + places]

    def to_arrays(self) -> dict[str, Any]:
        """The entries of the saved file."""
        arrays: dict[str, Any] = {"signals": self.signals, "fs": self.fs}
        if self.n_leads > self.n_samples:
            # Tells this file from a user's own of (samples, leads).
            arrays["n_leads"] = self.n_leads
        if self.positions is not None:
            arrays["positions"] = self.positions
        if self.has_names:
            arrays["names"] = np.array(self.names)
        if self.true_hdf is not None:
            arrays["true_hdf"] = self.true_hdf
        if self.bad_leads:
            reasons = [self.bad_leads.get(lead, "") for lead in range(self.n_leads)]
            arrays["bad_lead_reasons"] = np.array(reasons)
        if self.mesh is not None:
            arrays.update(mesh_vertices=self.mesh.vertices, mesh_faces=self.mesh.faces)
        if self.notes:
            arrays["notes"] = np.array(self.notes)
        # The saved file is an input of its own, with its own clock.
        if own := self.corrections.between(self.offset, self.offset + self.duration):
            arrays["corrections"] = np.array(json.dumps(own.cells()))
        return arrays

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a file that `bspm.read` opens, in the format that its name ends in.

        ``.npz`` and ``.mat`` hold everything, with ``signals`` as leads × samples in mV. ``.edf``
        has 16 bits a sample, the bad leads and the spans left out, but no positions. ``.csv`` has
        the time and a column per lead, to 7 digits.
        """
        if (ending := str(path).lower().rpartition(".")[2]) not in SAVED_FORMATS:
            raise InputError(
                f"{path}: a recording is saved as .npz, .mat, .edf or .csv; end the name so."
            )
        with atomic_write(path, overwrite) as file:
            if ending == "npz":
                self._write_npz(file)
            else:
                pkgutil.resolve_name(f"bspm.io.export.{_WRITERS[ending]}")(self, file)

    def to_mne(self) -> Any:
        """An MNE ``Raw`` in volts, with the bad leads as ``bads`` and ``BAD_`` annotations."""
        return pkgutil.resolve_name("bspm.io.export.recordings:to_mne")(self)

    def _write_npz(self, file: BinaryIO) -> None:
        """As `np.savez` does, but with only a piece of the signals in memory."""
        arrays = self.to_arrays()
        signals = arrays.pop("signals")
        header = {"descr": signals.dtype.str, "fortran_order": False, "shape": signals.shape}
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open("signals.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array_header_1_0(entry, header)
                entry.writelines(values.data.cast("B") for values in row_by_row(signals))
            for name, value in arrays.items():
                with archive.open(f"{name}.npy", "w") as entry:
                    np.lib.format.write_array(entry, np.asarray(value), allow_pickle=False)

    def _rows(self, leads: Iterable[str | int] | str | int | slice) -> list[int]:
        if isinstance(leads, slice):
            leads = range(self.n_leads)[leads]
        wanted: Sequence[Any] = (
            [leads] if isinstance(leads, str | int | np.integer) else list(leads)
        )
        if len(wanted) == self.n_leads and all(isinstance(w, bool | np.bool_) for w in wanted):
            wanted = np.flatnonzero(np.array(wanted)).tolist()
        rows = [self.index(lead) for lead in wanted]
        if not rows or len(set(rows)) < len(rows):
            raise InputError("Pick at least one lead, and each only once.")
        return rows


def held(*recordings: Recording) -> list[Recording]:
    """Copies whose signals go to a card once, and together. The signals must not change."""
    loose = [each for each in recordings if "signals" in vars(each) and not _is_held(each)]
    handles = dict(zip(loose, resident(*(each.signals for each in loose)), strict=True))
    return [each.replace(signals=handles[each]) if each in handles else each for each in recordings]


def handle(recording: Recording) -> Resident:
    """The signals as a kernel takes them: with the card's copy, if the recording is `held`."""
    return vars(recording)["_resident"] if _is_held(recording) else Resident(recording.signals)


def _is_held(recording: Recording) -> bool:
    kept = vars(recording).get("_resident")
    return bool(kept and kept.group and kept.host is recording.signals)


def require_recording(recording: object, function: str) -> None:
    if not isinstance(recording, Recording):
        raise InputError(
            f"{function} takes a Recording, not a {type(recording).__name__}; "
            "make one with bspm.read(path) or bspm.Recording(signals, fs)."
        )


def lead_index(lead: str | int, names: Sequence[str]) -> int:
    """The place in ``names`` of a lead given by name or index."""
    if isinstance(lead, int | np.integer) and not isinstance(lead, bool):
        if not -len(names) <= lead < len(names):
            raise InputError(f"There is no lead {lead}; indices run from 0 to {len(names) - 1}.")
        return int(lead) % len(names)
    if not isinstance(lead, str):
        raise InputError(f"{lead!r} is not a lead; give a name or a whole index.")
    found = [row for row, name in enumerate(names) if name == lead] or [
        row for row, name in enumerate(names) if name.casefold() == lead.strip().casefold()
    ]
    if not found:
        raise InputError(f"There is no lead named {lead!r}. The leads are {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"Leads {listed(found)} are all named {lead!r}; give an index instead.")
    return found[0]


def sample_range(start: float | None, stop: float | None, fs: float, n_samples: int) -> slice:
    """The samples between two times in seconds; None is the recording's own end."""
    duration = n_samples / fs
    begin, end = 0.0 if start is None else start, duration if stop is None else stop
    finite = math.isfinite(begin * fs) and math.isfinite(end * fs)
    if not finite or not 0 <= round(begin * fs) < round(end * fs) <= n_samples:
        raise InputError(
            f"Cannot take {begin:.12g} s to {end:.12g} s from a recording of {duration:g} s; "
            f"give times with 0 <= start < stop <= {duration:.12g}."
        )
    return slice(round(begin * fs), round(end * fs))


def _lead_matrix(signals: ArrayLike) -> np.ndarray:
    array = np.atleast_2d(to_host(checks.real_signals(signals)))
    if array.ndim != 2:
        raise InputError(f"signals has shape {array.shape}; give an array of (leads, samples).")
    # The narrowest float type that holds the values exactly.
    return array.astype(np.float32 if np.can_cast(array.dtype, "f4") else np.float64, copy=False)


def _lead_names(names: Iterable[str] | None, shape: tuple[int, ...]) -> list[str]:
    if names is None:
        return [str(index) for index in range(shape[0])]
    given = [names] if isinstance(names, str) else [str(name) for name in names]
    _check_count("names", len(given), shape)
    return given


def _positions(positions: ArrayLike, recording: Recording) -> np.ndarray:
    try:
        points = np.array(positions, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("positions must be numbers: one row of x, y, z per lead.") from None
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(
            f"positions has shape {points.shape}; give ({recording.n_leads}, 3), one row of "
            "x, y, z per lead. For rows and columns, use bspm.flat_layout."
        )
    _check_count("positions", len(points), recording.spans.shape)
    placed = np.isfinite(points).all(axis=1)
    broken = np.flatnonzero(~placed & ~np.isnan(points).all(axis=1))
    if broken.size:
        raise InputError(
            f"The positions of leads {listed(recording.names[row] for row in broken)} are "
            "incomplete; give all of x, y and z, or NaN for all three."
        )
    ordered = points[np.lexsort(points.T)]
    if (twice := (ordered[1:] == ordered[:-1]).all(axis=1)).any():
        place = ordered[twice.argmax()]
        first, second = np.flatnonzero((points == place).all(axis=1))[:2]
        raise InputError(
            f"Duplicate positions: leads {recording.names[first]} and {recording.names[second]} "
            f"are both at {tuple(place.tolist())}. Correct one, or drop its lead."
        )
    return points


def _check_count(what: str, count: int, shape: tuple[int, ...]) -> None:
    if count != shape[0]:
        cure = f"give one for each lead, or drop the leads that have no {what[:-1]}"
        if count == shape[1]:
            cure = "signals must be (leads, samples), so transpose it"
        raise InputError(f"There are {count} {what} for {shape[0]} leads; {cure}.")
