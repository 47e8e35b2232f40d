"""`compare`: from a folder of results to a paper's tests, maps and methods."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from bspm.comparison.cohort import Cohort, read_cohort
from bspm.comparison.columns import WITHOUT_A_RATE, chosen_measures
from bspm.comparison.group_maps import group_maps
from bspm.comparison.methods_text import methods_text, unlike_parameters
from bspm.comparison.result import CohortComparison
from bspm.comparison.tables import tests_table
from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, listed, warn
from bspm.core.options import Choice, Number
from bspm.plotting.sources import as_folder
from bspm.runs.outcomes import BatchResult


def compare(
    folder: PathLike | BatchResult,
    by: str,
    patient: str | None = None,
    *,
    levels: Sequence[str] | None = None,
    where: Mapping[str, str] | None = None,
    measures: Sequence[str] | str | None = None,
    quantity: str | None = None,
    average: str = "median",
    landmarks: Sequence[str] | None = None,
    alpha: float = 0.05,
    permutations: int = 5000,
    seed: int = 0,
) -> CohortComparison:
    """Compare groups of recordings, or the same patients before and after.

    Rows that failed, have no atrial rate or lack their pair are left out and named in a warning.

    Parameters
    ----------
    folder : the output of `map_files`, `locate_files` or `egm_files`, or of several of them
    by : the manifest's column that names each recording's level
    patient : the column that names its patient. A patient's recordings in one level are averaged,
        and the comparison is paired if any patient is in several levels
    levels : those to compare, in this order; by default all, in the manifest's order
    where : take only the rows with these cells, such as ``{"stage": "before"}``
    measures : columns of the folder's tables, with ``*`` for any text; by default the usual ones
    quantity : what the group maps show: "wavelet", "welch" or a column of the leads' table, such
        as "sample_entropy"; by default the DF
    average : "median" or "mean", for the group maps
    landmarks : an upper and a lower one, which set the maps' heights as in `map_difference`. Each
        is a lead's name or ``"z=HEIGHT"``, or a column that holds one of those
    alpha, permutations, seed : of the maps' permutation test

    Returns
    -------
    CohortComparison

    References
    ----------
    Nichols and Holmes, Hum Brain Mapp 2002;15:1 (the maps' test).

    Examples
    --------
    >>> found = compare("maps", by="stage", patient="patient")  # doctest: +SKIP
    >>> found.tests["p_adjusted"], found.write("out")  # doctest: +SKIP
    """
    if (path := as_folder(folder)) is None:
        raise InputError(f"{folder} is not a folder; give the output of bspm map, locate or egm.")
    average = Choice("average", default="median", choices=("median", "mean")).checked(average)
    alpha = Number("alpha", default=0.05, below=1).checked(alpha)
    count = Number("permutations", default=5000, least=100, most=100_000, whole=True)
    permutations = count.checked(permutations)
    seed = Number("seed", default=0, least=0, whole=True).checked(seed)
    if landmarks is not None and np.shape(landmarks) != (2,):
        raise InputError(f"landmarks={landmarks!r} is not allowed; give an upper and a lower one.")
    selection = {column: str(cell).strip() for column, cell in (where or {}).items()}
    named = None if levels is None else [str(level).strip() for level in levels]
    patterns = [measures] if isinstance(measures, str) else measures
    needs_rate = not (patterns and all(map(WITHOUT_A_RATE.fullmatch, patterns)))
    cohort = read_cohort(path, by, patient, named, selection, quantity, needs_rate)

    labels = {word.casefold() for word in (by, patient or "", "version", "input")}
    numeric = [column for column in cohort.numeric_columns() if column.casefold() not in labels]
    chosen = chosen_measures(numeric, patterns)
    if not chosen:
        raise InputError("There is no measure to compare; name a column of numbers.")
    known = {column: cohort.values(column) for column in chosen}
    # What is the same in everybody would only add to the number of tests.
    for column in chosen[1:] if patterns is None else ():
        if len({value for level in known[column] for value in level.values()}) < 2:
            del known[column]
    values = {k: [np.array(list(level.values())) for level in each] for k, each in known.items()}
    try:
        maps = group_maps(cohort, average, landmarks, alpha, permutations, seed)
    except InputError as error:
        if quantity or landmarks:
            raise
        maps = None
        cohort.warnings.append(f"There are no group maps. {error}")
    if maps is None and quantity:
        held = dict.fromkeys(q for r in cohort.counted if r.stored for q in r.stored.quantities)
        raise InputError(
            f"No recording has a torso map of {quantity!r}. It needs electrode positions, and one "
            f"of the stored quantities: {listed(held, 20) or 'none'}."
        )
    out = [row for row in cohort.rows if row.reason]
    result = CohortComparison(
        by=by,
        levels=cohort.levels,
        paired=cohort.paired,
        n=[len({r.patient for r in cohort.counted if r.level == level}) for level in cohort.levels],
        tests=tests_table(values, cohort.levels, cohort.paired),
        values=values,
        patients={column: [list(level) for level in each] for column, each in known.items()},
        left_out={
            column: [getattr(row, column) for row in out]
            for column in ("name", "command", "level", "patient", "reason")
        },
        maps=maps,
        parameters={"patient": patient, "where": selection, "landmarks": landmarks}
        | {"permutations": permutations, "seed": seed},
        warnings=[*_left_out(cohort), *cohort.warnings, *unlike_parameters(cohort)],
    )
    for message in result.warnings:
        warn(message)
    return dataclasses.replace(result, methods=methods_text(result, cohort))


def _left_out(cohort: Cohort) -> list[str]:
    names: dict[str, list[str]] = {}
    several = len({row.command for row in cohort.rows}) > 1
    for row in (row for row in cohort.rows if row.reason):
        names.setdefault(f"{row.command}: " * several + row.reason, []).append(row.name)
    return [f"{len(each)} left out ({why}): {listed(each, 20)}." for why, each in names.items()]
