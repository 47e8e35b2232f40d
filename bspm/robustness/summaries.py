"""From trials to the tables of accuracy and of tests. Repeats are averaged within a case first."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bspm.core import statistics
from bspm.core.methods import Cells
from bspm.robustness.design import FACTORS, Condition

TOLERANCES = {"1hz": 1.0, "0.5hz": 0.5}
TEST_COLUMNS = (
    *("reference", "test", "method", *FACTORS),
    *("varied", "first", "second", "n_cases", "statistic", "p"),
)


@dataclass(frozen=True)
class CaseScore:
    """One case under one method and condition: means over its repeats."""

    reference_hz: float
    abs_error_hz: float
    rel_error_pct: float
    correct: dict[str, float]
    n_missing: int


# By kind of reference, condition and method; then by case.
Scores: TypeAlias = dict[tuple[str, Condition, str], dict[str, CaseScore]]


def case_scores(trials: Mapping[str, np.ndarray], conditions: Sequence[Condition]) -> Scores:
    groups: dict[tuple[str, Condition, str], dict[str, list[int]]] = {}
    columns = (trials[name].tolist() for name in ("case", "reference", "method", *FACTORS))
    for row, (case, reference, method, *levels) in enumerate(zip(*columns, strict=True)):
        groups.setdefault((reference, Condition(*levels), method), {}).setdefault(case, []).append(
            row
        )
    place = {condition: index for index, condition in enumerate(conditions)}
    # True references come first; the methods keep their order.
    keys = sorted(groups, key=lambda key: (key[0] != "true_hdf", place[key[1]]))
    return {key: {case: _score(trials, rows) for case, rows in groups[key].items()} for key in keys}


def _score(trials: Mapping[str, np.ndarray], rows: list[int]) -> CaseScore:
    errors, reference = trials["abs_error_hz"][rows], float(trials["reference_hz"][rows[0]])
    known = errors[np.isfinite(errors)]
    mean = round(float(known.mean()), 9) if known.size else math.nan
    correct = {
        name: float(np.sum(known <= tolerance + statistics.SLACK)) / len(rows)
        for name, tolerance in TOLERANCES.items()
    }
    return CaseScore(reference, mean, 100 * mean / reference, correct, len(rows) - known.size)


def accuracy_rows(scores: Scores) -> Iterator[Cells]:
    for (reference, condition, method), by_case in scores.items():
        cases = list(by_case.values())
        row: Cells = {"reference": reference, "method": method, **condition._asdict()}
        row |= {"n_cases": len(cases), "n_missing": sum(case.n_missing for case in cases)}
        for column in ("abs_error_hz", "rel_error_pct"):
            values = np.array([getattr(case, column) for case in cases])
            known = values[np.isfinite(values)]
            quartiles = np.percentile(known, [50, 25, 75]) if known.size else [math.nan] * 3
            for name, value in zip(("median", "q1", "q3"), quartiles, strict=True):
                row[f"{column}_{name}"] = float(value)
        references = np.array([case.reference_hz for case in cases])
        for name, tolerance in TOLERANCES.items():
            share = math.fsum(case.correct[name] for case in cases) / len(cases)
            low, high = statistics.wilson_interval(share, len(cases))
            guess, guessed = statistics.best_constant(references, tolerance)
            row |= {
                f"correct_{name}": share,
                f"correct_{name}_low": low,
                f"correct_{name}_high": high,
                f"constant_{name}": guessed,
                f"constant_{name}_guess_hz": guess,
            }
        yield row


def comparison_rows(scores: Scores, levels: Mapping[str, list[Any]]) -> Iterator[Cells]:
    """Wilcoxon between methods; within one, Friedman and Nemenyi over each factor's levels."""
    families: dict[tuple[str, str, str | None, tuple], dict[Any, dict[str, CaseScore]]] = {}
    for (reference, condition, method), by_case in scores.items():
        families.setdefault((reference, "method", None, condition), {})[method] = by_case
    for factor in FACTORS:
        for (reference, condition, method), by_case in scores.items():
            if (level := getattr(condition, factor)) in levels[factor]:
                fixed = tuple(None if f == factor else getattr(condition, f) for f in FACTORS)
                families.setdefault((reference, factor, method, fixed), {})[level] = by_case
    for (reference, varied, name, fixed), samples in families.items():
        context = {"reference": reference, "method": name, "varied": varied}
        context |= dict(zip(FACTORS, fixed, strict=True))
        pairwise = varied == "method" or len(samples) < 3
        for row in _wilcoxon_rows(samples) if pairwise else _friedman_rows(samples):
            yield {column: {**context, **row}.get(column) for column in TEST_COLUMNS}


def _wilcoxon_rows(samples: Mapping[Any, dict[str, CaseScore]]) -> Iterator[Cells]:
    for first, second in itertools.combinations(samples, 2):
        errors = _paired([samples[first], samples[second]])
        if len(errors) > 1:
            outcome = statistics.wilcoxon(errors[:, 0], errors[:, 1])
            yield _test("wilcoxon", len(errors), *outcome, first, second)


def _friedman_rows(samples: Mapping[Any, dict[str, CaseScore]]) -> Iterator[Cells]:
    errors, levels = _paired(list(samples.values())), list(samples)
    if len(errors) > 1:
        yield _test("friedman", len(errors), *statistics.friedman(errors))
        ranges, p = statistics.nemenyi(errors)
        for i, j in itertools.combinations(range(len(levels)), 2):
            yield _test("nemenyi", len(errors), ranges[i, j], p[i, j], levels[i], levels[j])


def _test(test: str, n: int, statistic: float, p: float, *pair: str | float) -> Cells:
    names = (level if isinstance(level, str) else f"{level:g} dB" for level in pair)
    row: Cells = {
        "test": test,
        "n_cases": n,
        "statistic": float(statistic),
        "p": float(p),
    }
    return row | dict(zip(("first", "second"), names, strict=False))


def _paired(samples: Sequence[dict[str, CaseScore]]) -> np.ndarray:
    """``(cases, samples)`` absolute errors of the cases that have one in every sample."""
    cases = sorted(set(samples[0]).intersection(*samples))
    errors = np.array([[sample[case].abs_error_hz for sample in samples] for case in cases])
    errors = errors.reshape(len(cases), len(samples))
    return errors[np.isfinite(errors).all(axis=1)]
