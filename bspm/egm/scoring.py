"""Detected signal complexes, scored against marks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bspm.core.errors import InputError
from bspm.egm import common
from bspm.egm.complexes import SignalComplexes


@dataclass(frozen=True, kw_only=True)
class ComplexScore:
    """Result of `score_complexes`, over all the leads together.

    Attributes
    ----------
    sensitivity, precision : the share of the marks, and of the detections, that are paired
    hits, missed, extra : pairs, marks without a detection, and detections without a mark
    start_error_ms, end_error_ms : the pairs' mean distance at each end; NaN if marks are instants
    """

    sensitivity: float
    precision: float
    hits: int
    missed: int
    extra: int
    start_error_ms: float
    end_error_ms: float


def score_complexes(found: Any, marks: Any, *, tolerance_ms: float = 0.0) -> ComplexScore:
    """Pair detections with the marks that they overlap, one to one, largest overlap first.

    A detection that spans two marks finds one, and a mark found in two pieces has an extra.

    Parameters
    ----------
    found : a `SignalComplexes`, its ``intervals``, or one lead's ``(n, 2)``
    marks : for each lead, ``(n, 2)`` starts and ends in s or ``(n,)`` instants; for a single
        lead also that array alone
    tolerance_ms : a detection this near a mark still meets it

    Returns
    -------
    ComplexScore
        The sensitivity and precision from 0 to 1, and the errors at each end in ms.

    Examples
    --------
    >>> score = score_complexes([[0.10, 0.13], [0.50, 0.52]], [[0.11, 0.14]])
    >>> score.sensitivity, score.precision
    (1.0, 0.5)
    """
    slack = common.number_between("tolerance_ms", tolerance_ms, 0, 1000, "ms") / 1e3
    duration = math.inf
    if isinstance(found, SignalComplexes):
        found, duration = found.intervals, found.duration
    detected = _leads(found)
    marked = [marks] if len(detected) == 1 and not _is_list_of_one(marks) else marks
    if not hasattr(marked, "__len__") or len(marked) != len(detected):
        raise InputError(f"Give a list with the marks of each of the {len(detected)} leads.")
    detected = [_intervals("found", lead) for lead in detected]
    marked = [_intervals("marks", lead) for lead in marked]
    latest = max(lead[:, 0].max(initial=0) for lead in marked)
    if latest > duration:
        raise InputError(
            f"A mark lies at {latest:g}, but the signals last {duration:g} s. Give marks in "
            "seconds, not in samples or milliseconds."
        )
    pairs = np.concatenate([_pairs(*lead, slack) for lead in zip(detected, marked, strict=True)])
    hits, n_found, n_marks = len(pairs), sum(map(len, detected)), sum(map(len, marked))
    spans = pairs[pairs[:, 1, 1] > pairs[:, 1, 0]]
    errors = 1e3 * common.known_mean(np.abs(spans[:, 0] - spans[:, 1]).T)
    return ComplexScore(
        sensitivity=hits / n_marks if n_marks else math.nan,
        precision=hits / n_found if n_found else math.nan,
        hits=hits,
        missed=n_marks - hits,
        extra=n_found - hits,
        start_error_ms=float(errors[0]),
        end_error_ms=float(errors[1]),
    )


def _depth(nested: Any) -> int:
    if isinstance(nested, np.ndarray) and nested.dtype != object:
        return nested.ndim
    if isinstance(nested, list | tuple | np.ndarray):
        return 1 + max(map(_depth, nested), default=0)
    return int(np.ndim(nested))


def _leads(found: Any) -> list[Any]:
    return [found] if _depth(found) <= 2 else [lead for part in found for lead in _leads(part)]


def _is_list_of_one(marks: Any) -> bool:
    """Whether one lead's marks come wrapped in a list. ``[[a, b]]`` is a single interval."""
    if _depth(marks) != 2:
        return _depth(marks) > 2
    return len(marks) == 1 and len(marks[0]) != 2


def _intervals(name: str, values: Any) -> np.ndarray:
    try:
        times = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        times = np.array(math.nan)
    if times.ndim == 1:
        times = np.column_stack([times, times])
    if times.shape[1:] != (2,) or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise InputError(
            f"A lead's {name} must be (n, 2) starts and ends in s, each start before its end, "
            "or (n,) instants."
        )
    return times[np.argsort(times[:, 0])]


def _pairs(found: np.ndarray, marks: np.ndarray, slack: float) -> np.ndarray:
    """``(pairs, 2, 2)``: each paired detection and its mark."""
    firsts = np.searchsorted(np.maximum.accumulate(found[:, 1]), marks[:, 0] - slack)
    stops = np.searchsorted(found[:, 0], marks[:, 1] + slack, side="right")
    candidates = [
        (min(found[one, 1], end) - max(found[one, 0], start), one, mark)
        for mark, (start, end) in enumerate(marks)
        for one in range(firsts[mark], stops[mark])
    ]
    used, met, pairs = set(), set(), []
    for overlap, one, mark in sorted(candidates, reverse=True):
        if overlap >= -slack - 1e-12 and one not in used and mark not in met:
            used.add(one)
            met.add(mark)
            pairs.append((found[one], marks[mark]))
    return np.reshape(pairs, (-1, 2, 2))
