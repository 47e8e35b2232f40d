"""Which leads lie side by side on a catheter, by the poles in their names."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from bspm.cleaning.leads.roles import catheter

# As in CS12, CS910 and CS90.
_RUN_TOGETHER = {f"{pole}{pole + 1}": pole for pole in range(1, 40)} | {"90": 9}


def adjacent_runs(names: Sequence[str], usable: np.ndarray) -> list[list[int]]:
    """The runs of ``usable`` leads that lie side by side on one catheter.

    The poles' numbers in the names give the order; without them, the order of the leads does.
    """
    catheters: dict[str, list[int]] = {}
    for lead, name in enumerate(names):
        catheters.setdefault(catheter(name), []).append(lead)
    runs: list[list[int]] = []
    for members in catheters.values():
        reached = -math.inf
        for (first, last), lead in sorted(
            zip(_poles([names[m] for m in members]), members, strict=True)
        ):
            if usable[lead]:
                if first > reached + 1:
                    runs.append([])
                runs[-1].append(lead)
            reached = last if usable[lead] else -math.inf
    return runs


def _poles(names: list[str]) -> list[tuple[int, int]]:
    """The lower and the higher pole of each of a catheter's leads."""
    # EnSite writes CS(D-2)_c1, with D for the distal pole.
    inner = [re.sub(r".*\((.*)\).*", r"\1", name).replace("D-", "1-") for name in names]
    inner = [name.replace(catheter(names[0]), "") for name in inner]
    numbers = [re.findall(r"\d{1,9}", name)[-2:] for name in inner]
    if not all(numbers):
        return [(place, place) for place in range(len(names))]
    if all(len(found) == 1 and found[0] in _RUN_TOGETHER for found in numbers):
        return [(_RUN_TOGETHER[found[0]], _RUN_TOGETHER[found[0]] + 1) for found in numbers]
    poles = [sorted(map(int, found)) for found in numbers]
    return [(found[0], found[-1]) for found in poles]
