"""The odds that a rhythm is a source, from its measures: small fitted networks.

``python -m benchmarks.fit.driver`` writes the weights.
"""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.primitives import to_backend

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
SWINGING_WEIGHTS_FILE = Path(__file__).with_name("swinging_weights.json")
# In the atria's own time, a second network that has seen such windows has this much say.
SWINGING_SAY = 0.5


class Network(NamedTuple):
    """A logistic model of the measures, plus one hidden layer for how they interact."""

    to_hidden: Array  # (measures, hidden)
    hidden_bias: Array
    from_hidden: Array
    direct: Array  # (measures,)
    bias: Array

    def hidden(self, values: Array) -> Array:
        return backend_of(values).xp.tanh(values @ self.to_hidden + self.hidden_bias)

    def log_odds(self, values: Array) -> Array:
        return self.hidden(values) @ self.from_hidden + values @ self.direct + self.bias


def source_odds(measures: dict[str, Array], swings: Array) -> Array:
    """Log-odds, in the shape of each measure; ``swings`` is `Clock.swings`."""
    steady, swinging = (_odds(file, measures) for file in (WEIGHTS_FILE, SWINGING_WEIGHTS_FILE))
    return backend_of(steady).xp.where(swings, steady + SWINGING_SAY * (swinging - steady), steady)


def _odds(file: Path, measures: dict[str, Array]) -> Array:
    first = next(iter(measures.values()))
    backend = backend_of(first)
    dtype = "float32" if first.dtype == backend.xp.float32 else "float64"
    names, network = _fitted(file, dtype, backend)
    if not measures.keys() >= set(names):
        raise RuntimeError(f"{file} was fitted to other measures; fit it again.")
    return network.log_odds(backend.xp.stack([measures[name] for name in names], axis=-1))


@lru_cache(maxsize=16)
def _fitted(file: Path, dtype: str, backend: Backend) -> tuple[list[str], Network]:
    stored = json.loads(file.read_text(encoding="utf-8"))
    parts = (to_backend(np.array(stored[field], dtype), backend) for field in Network._fields)
    return stored["measures"], Network(*parts)
