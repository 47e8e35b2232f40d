"""One rate for each lead, from those of the methods."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bspm.egm.common import known_median

TOLERANCE = 0.1  # two rates agree within this share


class Consensus(NamedTuple):
    """Per lead: the rate in Hz, how many methods give it, and what speaks against it, if anything.

    ``dissent`` is by method, True where that method has another rate.
    """

    rate: np.ndarray
    support: np.ndarray
    flag: list[str]
    dissent: dict[str, np.ndarray]


def consensus(rates: Mapping[str, np.ndarray]) -> Consensus:
    """The median of the methods that agree, if they are most of those that answer, and two.

    A method that was run alone needs no second.
    """
    votes = np.column_stack(list(rates.values())).astype(float)
    near = np.abs(np.log(votes[:, :, None] / votes[:, None, :])) <= np.log1p(TOLERANCE)
    agreeing = near[np.arange(len(votes)), near.sum(axis=2).argmax(axis=1)]
    count, answers = agreeing.sum(axis=1), np.isfinite(votes).sum(axis=1)
    agreed = (2 * count > answers) & (count >= min(2, len(rates)))
    against = np.isfinite(votes) & ~(agreeing & agreed[:, None])

    def flag(lead: int) -> str:
        methods = " ".join(m for m, off in zip(rates, against[lead], strict=True) if off)
        if not methods or agreed[lead]:
            return methods and f"not by {methods}"
        return f"by {methods} alone" if answers[lead] == 1 else "methods disagree"

    return Consensus(
        np.where(agreed, known_median(np.where(agreeing, votes, np.nan)), np.nan),
        np.where(agreed, count, 0),
        [flag(lead) for lead in range(len(votes))],
        dict(zip(rates, against.T, strict=True)),
    )
