"""Each electrogram method, described once. The command line's help reads this, so it is light."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from bspm.core.methods import Columns, Found, Method

if TYPE_CHECKING:
    import numpy as np

    from bspm import egm
    from bspm.egm.profile import SpectralProfile
    from bspm.egm.subject import ElectrogramSubject

Arguments: TypeAlias = Mapping[str, Any]
Range: TypeAlias = tuple[float, float]
LISTED = 3  # frequencies and cycle lengths in a row of the table


class ElectrogramMethod(Method["ElectrogramSubject", Found]):
    """A method that gives each lead a rate.

    Attributes
    ----------
    function : its array function, as ``module:name`` within `bspm.egm`
    kinds : the leads that it runs on when no method is named
    bands : its paper's band, and the widest that it can search, in Hz
    adapted, departure : the arguments that leave its paper, of which the first decides; in words
    printed : for a terminal, headings with their decimals and columns; ``starred`` marks harmonics
    marker : its symbol in the overview
    """

    function: str
    kinds: tuple[str, ...] = ("bipolar",)
    bands: tuple[Range, Range] | None = None
    adapted: ClassVar[Arguments] = {}
    departure = ""
    printed: tuple[tuple[str, int, str], ...]
    starred = True
    marker: str

    def run(self, subject: ElectrogramSubject, **options: Any) -> Found:
        function = resolve_name(f"bspm.egm.{self.function}")
        return function(subject.signals, subject.fs, **self.arguments(subject, options))

    def arguments(self, subject: ElectrogramSubject, given: Arguments) -> Arguments:
        """Those that the caller has ``given`` come before the method's own."""
        band = subject.wider_band(self.bands)
        return {**self.fixed(subject, given), **({"band": band} if band else {}), **given}

    def fixed(self, subject: ElectrogramSubject, given: Arguments) -> Arguments:
        """The arguments that do not depend on the rates."""
        return {"backend": subject.backend, **(self.adapted if subject.adapts else {})}

    def departures(self, subject: ElectrogramSubject, r: Any, given: Arguments) -> Iterator[str]:
        if subject.adapts and self.adapted and r.parameters[next(iter(self.adapted))]:
            yield self.departure
        if "band" not in given and subject.wider_band(self.bands):
            yield "{} band widened to {:g}-{:g} Hz".format(self.name, *r.parameters["band"])

    def first_rate(self, result: Found) -> np.ndarray:
        """Each lead's first answer in Hz, harmonic or not."""
        raise NotImplementedError

    def vote(self, result: Found) -> np.ndarray:
        """Each lead's rate for the consensus."""
        return self.first_rate(result)


class DominantMethod(ElectrogramMethod["egm.DominantFrequency"]):
    name, label, marker, function = "df", "DF", "o", "dominant:dominant_frequency"
    account = (
        "The DF of the {kind} electrograms [@marques] was the peak in {band} Hz of Welch's "
        "periodogram (segments of {segment} s)."
    )
    kinds, bands = ("bipolar", "unipolar"), ((3, 15), (1, 20))
    adapted, departure = {"must_repeat": True}, "the HDF's rhythm must repeat"
    printed = (("DF Hz", 2, "df_hz"), ("OI", 2, "df_oi"))

    def run(self, subject: ElectrogramSubject, **options: Any) -> egm.DominantFrequency:
        first = subject.first_look if subject.adapts and not options else None
        if first and not subject.wider_band(self.bands) and subject.duration >= subject.SHORTEST:
            return first
        return super().run(subject, **options)

    def fixed(self, subject: ElectrogramSubject, given: Arguments) -> Arguments:
        return {**super().fixed(subject, given), "kind": subject.kind}

    def departures(self, subject: ElectrogramSubject, r: Any, given: Arguments) -> Iterator[str]:
        yield from super().departures(subject, r, given)
        if "segment" not in given and (used := r.parameters["segment"]) < subject.SEGMENT:
            yield f"the DF's segment is the whole {used:.3g} s, not {subject.SEGMENT:g} s"

    def first_rate(self, r: egm.DominantFrequency) -> np.ndarray:
        return r.df

    def vote(self, r: egm.DominantFrequency) -> np.ndarray:
        return r.rate

    def lead_columns(self, r: egm.DominantFrequency) -> Columns:
        return {"df_hz": r.df, "df_rate_hz": r.rate, "df_oi": r.oi, "df_quality": r.quality}


class CharacteristicMethod(ElectrogramMethod["egm.CharacteristicFrequencies"]):
    name, marker, function = "characteristic", "s", "characteristic:characteristic_frequencies"
    account = "Characteristic frequencies [@nguyen] were searched in {band} Hz."
    bands = (4, 10), (1.5, 15)
    adapted, departure = {"min_contrast": 2.1}, "a further CF needs tall harmonics"
    printed = (("CF Hz", 2, "cf1_hz cf2_hz cf3_hz"),)

    def first_rate(self, r: egm.CharacteristicFrequencies) -> np.ndarray:
        return r.frequencies[:, 0]

    def lead_columns(self, r: egm.CharacteristicFrequencies) -> Columns:
        return {
            "cf_count": (r.frequencies > 0).sum(axis=1),
            **_ranked("cf{}_hz", r.frequencies),
            **_ranked("cf{}_oi", r.oi),
            **_ranked("cf{}_edi", r.edi),
            "cf_quality": r.quality,
        }


class ProfileMethod(ElectrogramMethod["SpectralProfile"]):
    name, marker, function = "profile", "D", "profile:spectral_profile"
    account = (
        "Rates were followed by the spectral profile [@stridh] ({band} Hz; windows of {window} s,"
        " one every {step} s)."
    )
    kinds, bands = ("bipolar", "surface"), ((3, 12), (2.5, 12))
    printed = (("profile Hz", 2, "profile_hz"), ("decay", 2, "profile_decay"))

    def fixed(self, subject: ElectrogramSubject, given: Arguments) -> Arguments:
        return {"backend": subject.backend, "kind": "egm" if subject.kind == "bipolar" else "ecg"}

    def first_rate(self, r: SpectralProfile) -> np.ndarray:
        return r.mean_frequency

    def lead_columns(self, r: SpectralProfile) -> Columns:
        from bspm.egm.common import known_mean

        return {
            "profile_hz": r.mean_frequency,
            "profile_amplitude_mv": known_mean(r.amplitude),
            "profile_decay": r.decay,
            "profile_quality": r.lead_quality,
        }


class ComplexesMethod(ElectrogramMethod["egm.SignalComplexes"]):
    name, marker, function, starred = "complexes", "^", "complexes:signal_complexes", False
    account = (
        "Signal complexes were found by wavelet filtering [@kremen], and joined over gaps of "
        "{join_ms} ms."
    )
    adapted, departure = {"above_noise": 2.1, "join_ms": 40.0}, "complexes by each lead's noise"
    printed = (("complexes", 0, "complex_count"), ("active", 2, "complex_active_fraction"))

    def fixed(self, subject: ElectrogramSubject, given: Arguments) -> Arguments:
        # Whoever sets an absolute threshold asks for the paper's search.
        absolute = {"denoising", "floor", "level", "threshold"} & given.keys()
        own = {"backend": subject.backend} if absolute else super().fixed(subject, given)
        # A long lead is searched in stretches as long as the paper's signals.
        return {**own, "segment": 1.5 if subject.duration > 10 else None}

    def first_rate(self, r: egm.SignalComplexes) -> np.ndarray:
        return 1e3 / r.cycle_ms

    def lead_columns(self, r: egm.SignalComplexes) -> Columns:
        return {
            "complex_count": r.count,
            "complex_width_ms": r.width_ms,
            "complex_gap_ms": r.gap_ms,
            "complex_active_fraction": r.active_fraction,
            "complex_deflections": r.deflections_per_complex,
            "complex_cycle_ms": r.cycle_ms,
            "complex_quality": r.quality,
        }


class CyclesMethod(ElectrogramMethod["egm.CycleLengths"]):
    name, marker, function = "cycles", "v", "cycles:cycle_lengths"
    account = (
        "Cycle lengths in {range_ms} ms were measured by a wavelet transform [@dubois] (σ = "
        "{sigma_ms} ms; windows of {window} s)."
    )
    printed = (("cycle ms", 0, "cycle1_ms cycle2_ms"),)

    def run(self, subject: ElectrogramSubject, **options: Any) -> egm.CycleLengths:
        if subject.adapts and "range_ms" not in options:
            return subject.followed_cycles(**self.arguments(subject, options))
        return super().run(subject, **options)

    def departures(self, subject: ElectrogramSubject, r: Any, given: Arguments) -> Iterator[str]:
        from bspm.egm.cycles import RANGE_MS

        if "range_ms" not in given and (used := r.parameters["range_ms"]) != RANGE_MS:
            yield "cycles searched in {:g}-{:g} ms".format(*used)

    def first_rate(self, r: egm.CycleLengths) -> np.ndarray:
        return 1e3 / r.dominant_ms[:, 0]

    def vote(self, r: egm.CycleLengths) -> np.ndarray:
        return 1e3 / r.median_ms

    def lead_columns(self, r: egm.CycleLengths) -> Columns:
        return {
            **_ranked("cycle{}_ms", r.dominant_ms),
            "cycle_median_ms": r.median_ms,
            "cycle_spread_ms": r.spread_ms,
            "cycle_rhythm_ms": r.rhythm_ms,
            "cycle_quality": r.quality,
            "cycle_peak_width_ms": r.peak_width_ms,
        }


_ALL = (DominantMethod, CharacteristicMethod, ProfileMethod, ComplexesMethod, CyclesMethod)
CATALOGUE: dict[str, ElectrogramMethod[Any]] = {method.name: method() for method in _ALL}


def _ranked(template: str, values: np.ndarray) -> Columns:
    columns = [*values.T, *[[math.nan] * len(values)] * LISTED]
    return {template.format(rank + 1): columns[rank] for rank in range(LISTED)}
