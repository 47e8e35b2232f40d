"""The options of cleaning."""

from __future__ import annotations

from dataclasses import dataclass

from bspm.core.errors import InputError
from bspm.core.options import Band, Choice, Number, Switch

DEFAULT_BAND = (2.5, 30.0)
HIGHEST_LOW_EDGE = 40

CLEANING_OPTIONS = (
    Choice(
        "ventricular",
        "Leave the beats in, take a pause between them, or cancel them; auto takes a pause if "
        "there is one, in a recording of up to 10 minutes.",
        "auto",
        choices=("auto", "none", "pause", "cancel"),
    ),
    Choice("mains", "Frequency of the hum to remove.", "auto", choices=("auto", 50, 60, "none")),
    Choice(
        "reference", "Measure the leads against a new reference.", choices=("wilson", "average")
    ),
    Band("passband", "Hz to keep; filters clean signals too, if given.", DEFAULT_BAND, most=100),
    Switch("find_bad", "Use clipped, noisy and odd leads too.", True, flag="--keep-bad-leads"),
    Switch("spikes", "Do not suppress pacemaker spikes.", True, flag="--keep-spikes"),
    Switch("decimate", "Do not decimate a rate above 600 Hz.", True, flag="--keep-rate"),
    Switch("unfiltered", "As the paper treats patients: a pause or cancellation, but no filter."),
    Number("window", "Length of a window, and of a pause.", 4.0, "SECONDS", least=1, unit="s"),
)


@dataclass(frozen=True, kw_only=True)
class CleaningSettings:
    """See `bspm.clean`."""

    ventricular: str = "auto"
    window: float = 4.0
    passband: tuple[float, float] | None = None
    mains: str | float = "auto"
    reference: str | None = None
    spikes: bool = True
    find_bad: bool = True
    decimate: bool = True
    unfiltered: bool = False

    def __post_init__(self) -> None:
        for option in CLEANING_OPTIONS:
            object.__setattr__(self, option.name, option.checked(getattr(self, option.name)))
        if self.unfiltered and self.passband is not None:
            raise InputError("unfiltered and passband contradict each other; give one of them.")
        if self.band[0] >= HIGHEST_LOW_EDGE:
            raise InputError(
                f"passband={self.passband!r} is not allowed; start it under {HIGHEST_LOW_EDGE} Hz."
            )

    @property
    def band(self) -> tuple[float, float]:
        return self.passband or DEFAULT_BAND

    @property
    def leaves_artefacts_out(self) -> bool:
        return self.ventricular != "none" and not self.unfiltered

    @property
    def forced(self) -> bool:
        """Whether a step was asked for that even a clean recording gets."""
        return self.reference is not None or self.passband is not None
