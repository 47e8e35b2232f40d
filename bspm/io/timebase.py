"""Which axis of a matrix is time, and what rate a column of times stands for."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from bspm.core.errors import InputError, warn
from bspm.io.numbers import parse_number
from bspm.io.source import Request

_SECONDS = {
    r"s|secs?|seconds?|sek(unden)?": 1.0,
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|microseconds?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
}
# Steps of a time column with no unit. Both ranges mean 50 Hz and up, and they do not overlap.
_LONGEST_STEP_S = 0.02
_LONGEST_STEP_MS = 20.0
# A simulator's steps of 0.005 to 0.02 ms pass for seconds at up to this rate.
_RATE_OF_SOLVER_STEPS = 200
_FEWEST_RISING = 32
_MOST_RESTARTS = 3


def seconds_per(unit: str) -> float | None:
    word = unit.strip().lower()
    if not word:
        return None
    return next((size for names, size in _SECONDS.items() if re.fullmatch(names, word)), None)


def parse_rate(text: str) -> float | None:
    """Hz from text such as ``2048 Hz``, ``1 kHz`` or ``977 points/second``."""
    match = re.match(r"(?i)\s*(\d[\d.,]*(?:e[+-]?\d+)?)\s*(khz)?", text)
    if match is None:
        return None
    number = match[1].rstrip(".,")
    # No recording is made at 1,000 Hz or 2.048 Hz in the sense of one or two.
    if not match[2] and re.fullmatch(r"[1-9]\d?[.,]\d{3}", number):
        number = re.sub(r"\D", "", number)
    return parse_number(number) * (1e3 if match[2] else 1)


def find_time_axis(
    shape: tuple[int, ...],
    request: Request,
    notes: list[str],
    *,
    lead_counts: Iterable[int] = (),
    sample_counts: Iterable[int] = (),
    leads_first: bool = False,
) -> int:
    """The axis of time. ``leads_first`` says that the format usually has a row per lead."""
    if request.time_axis is not None:
        return request.time_axis
    if 1 in shape:
        return int(shape[0] == 1)
    if shape[0] != shape[1]:
        for count in sample_counts:
            if count in shape:
                return shape.index(count)
        for count in (*lead_counts, *request.electrode_counts):
            if count in shape:
                return 1 - shape.index(count)
    axis = int(shape[1] >= shape[0])
    if max(shape) >= 2 * min(shape):
        reason = "the longer axis is time"
    elif leads_first and axis == 1:
        reason = "this kind of variable has a row per lead"
    else:
        raise InputError(
            f"cannot tell which axis of its {shape[0]} × {shape[1]} matrix is time. Give "
            f"--time-axis 0 for {shape[1]} leads of {shape[0]} samples, or --time-axis 1 for "
            f"{shape[0]} leads of {shape[1]} samples (time_axis= in Python)."
        )
    notes.append(
        f"Assumed that {reason}: {shape[1 - axis]} leads of {shape[axis]} samples. "
        f"If not, give --time-axis {1 - axis}."
    )
    return axis


def is_ramp(values: np.ndarray) -> bool:
    """Whether values rise as a clock or a counter does, and no lead."""
    head, coarse = values[:_FEWEST_RISING], values[:: len(values) // 16 + 1]
    falls = min(np.count_nonzero(part[1:] < part[:-1]) for part in (head, coarse))
    if len(values) < 3 or falls > 1:
        return False
    values = _without_holes(values.astype(float))
    if not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    if usual > 0 and np.mean(np.abs(steps - usual) < 1e-3 * usual) > 0.98:
        # A packet counter starts again often. So does a sawtooth, but not in steps of one.
        return bool(usual == 1 or np.count_nonzero(steps < 0) <= _MOST_RESTARTS)
    if values[-1] <= values[0]:
        return False
    if steps.min() < 0:  # a clock that jitters by a few samples at most
        off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
        return bool(off_line < steps.mean() * min(10, len(steps) / 200))
    if len(values) < _FEWEST_RISING:
        return bool(np.ptp(steps) < 0.01 * steps.mean())
    ticks = np.flatnonzero(steps)
    if len(ticks) <= len(steps) / 25 + 2:
        # Coarsely rounded times tick evenly; a lead that steps up now and then does not.
        return len(ticks) > 2 and bool(np.ptp(np.diff(ticks)) <= 2)
    # Gaps aside, a clock keeps its pace, which the flank of a wave does not.
    rises = np.diff(values[:: len(steps) // 8])
    slack = 0.03 * np.median(rises) + 1.5 * np.median(steps[ticks])
    return bool(np.mean(np.abs(rises - np.median(rises)) <= slack) >= 0.6)


def rises_in_whole_numbers(values: np.ndarray) -> bool:
    if not np.isfinite(values).all():
        return False
    return bool(values[0] >= 0 and not (values % 1).any() and (np.diff(values) > 0).all())


def is_counter(values: np.ndarray) -> bool:
    """Whether whole numbers go up by one, perhaps starting again as a packet counter does."""
    values = _without_holes(values)
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    onward = np.abs(steps - 1) < 1e-9
    wraps = (values[1:] == values.min()) & (values[:-1] == values.max()) & (np.ptp(values) > 30)
    return bool((onward | wraps).all() and round(values[0], 6) % 1 == 0)


def _without_holes(times: np.ndarray) -> np.ndarray:
    """Times with a few missing ones put back in line."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) == len(times) or len(known) < 0.9 * len(times):
        return times
    line = np.arange(len(times)) * (times[known[-1]] - times[known[0]]) / np.ptp(known)
    return np.interp(np.arange(len(times)), known, (times - line)[known]) + line


def rate_from_times(
    times: np.ndarray, unit: str, what: str, request: Request, notes: list[str]
) -> float | None:
    """The rate of evenly spaced ``times``; None if they only count the samples."""
    scale = seconds_per(unit)
    precision = float(np.finfo(times.dtype).eps) if times.dtype.kind == "f" else 0.0
    times = _without_holes(times.astype(float))
    if len(times) < 2 or (scale is None and is_counter(times)):
        return None
    if not np.isfinite(times).all():
        return None
    span = times[-1] - times[0]
    step = span / (len(times) - 1)
    rounding = max(_last_digit(times), 2 * precision * np.abs(times).max())
    uneven = _first_uneven(times, step, rounding)
    if uneven is not None and (fitted := _step_of_rounded(times, rounding)):
        step = fitted
    elif uneven is not None:
        problem = (
            f"{what} is not evenly spaced: it goes from {times[uneven]:.10g} to "
            f"{times[uneven + 1]:.10g} at sample {uneven + 2}"
        )
        if request.fs is None:
            raise InputError(f"{problem}. Export one unbroken stretch, or give the rate with --fs.")
        notes.append(f"{problem[0].upper()}{problem[1:]}. The samples are taken as evenly spaced.")
        warn(notes[-1])
        return None
    if rounding > step:  # the ends alone would give the rate only roughly
        step = _step_between_ticks(times, rounding) or step
    assumed = ""
    if scale is None:
        if step > _LONGEST_STEP_MS:
            return None
        scale, assumed = (1.0, "seconds") if step <= _LONGEST_STEP_S else (1e-3, "ms")
        if request.fs is not None and abs(request.fs * step / 1e3 - 1) < 1e-3:
            scale, assumed = 1e-3, "ms"
    rate = 1 / (step * scale)
    if abs(round(rate) - rate) <= rate * min(rounding / span + 1e-9, 2e-3):
        # A whole rate that explains the rounded times as well is the likelier one.
        drift = times - np.arange(len(times)) / (round(rate) * scale)
        rate = round(rate) if np.ptp(drift) <= 1.001 * rounding + 1e-6 * step else rate
    if assumed:
        notes.append(f"Assumed that {what} is time in {assumed}, which gives {rate:g} Hz.")
        if scale == 1 and rate <= _RATE_OF_SOLVER_STEPS and request.fs is None:
            notes[-1] += f" If it is in ms, as simulators write it, give --fs {1e3 * rate:g}."
    else:
        notes.append(f"The rate, {rate:g} Hz, is from {what}.")
    return float(rate)


def _step_between_ticks(times: np.ndarray, rounding: float) -> float | None:
    """The step of times so rounded that they repeat, fitted where they change."""
    ticks = np.flatnonzero(np.diff(times) > 0.9 * rounding) + 1
    return float(np.polyfit(ticks, times[ticks] - times[0], 1)[0]) if len(ticks) > 1 else None


def _step_of_rounded(times: np.ndarray, rounding: float) -> float | None:
    """The step of a straight line that gives these times when it is rounded, if there is one."""
    from scipy.optimize import minimize_scalar

    steps, count, times = np.diff(times), np.arange(len(times)), times - times[0]
    # One or two steps of twice the others are lost samples, though a line may fit them.
    doubled = np.count_nonzero(steps > 1.75 * np.median(steps))
    if not rounding or times[-1] <= 0 or doubled in (1, 2):
        return None
    off_line, along = (times - count * steps.mean()) / rounding, count / count[-1]
    best = minimize_scalar(lambda tilt: np.ptp(off_line - tilt * along), bounds=(-1.1, 1.1))
    return float(steps.mean() + best.x * rounding / count[-1]) if best.fun <= 1.001 else None


def _last_digit(times: np.ndarray) -> float:
    """The unit of the last decimal that the latest times were written with."""
    tail = times[-200:]
    for decimals in range(10):
        if (np.abs(np.round(tail, decimals) - tail) <= 1e-15 * np.abs(tail) + 1e-12).all():
            return 10.0**-decimals
    return 0.0


def _first_uneven(times: np.ndarray, step: float, rounding: float) -> int | None:
    steps = np.diff(times)
    usual = np.median(steps)
    odd = np.abs(steps - usual) > 0.5 * usual
    drift = np.abs(times - times[0] - step * np.arange(len(times))).max()
    # Rounding makes odd steps often. One in hundreds is a gap, however small.
    if step <= 0 or 0 < odd.mean() < 0.005 or drift > max(0.45 * step, 1.001 * rounding):
        return int(np.argmax(np.abs(steps - usual)))
    return None
