"""The odds that a candidate is a source, from its features: small fitted networks.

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
IRREGULAR_WEIGHTS_FILE = Path(__file__).with_name("irregular_weights.json")
# In the atria's own time, a second network that has seen such windows has this weight.
IRREGULAR_WEIGHT = 0.5


class Network(NamedTuple):
    """A logistic model of the features, plus one hidden layer for how they interact."""

    to_hidden: Array  # (features, hidden)
    hidden_bias: Array
    from_hidden: Array
    direct: Array  # (features,)
    bias: Array

    def hidden(self, values: Array) -> Array:
        return backend_of(values).xp.tanh(values @ self.to_hidden + self.hidden_bias)

    def log_odds(self, values: Array) -> Array:
        return self.hidden(values) @ self.from_hidden + values @ self.direct + self.bias


def source_odds(features: dict[str, Array], irregular: Array) -> Array:
    """Log-odds, in the shape of each feature; ``irregular`` is `Clock.irregular`."""
    steady, other = (_odds(file, features) for file in (WEIGHTS_FILE, IRREGULAR_WEIGHTS_FILE))
    return backend_of(steady).xp.where(
        irregular, steady + IRREGULAR_WEIGHT * (other - steady), steady
    )


def _odds(file: Path, features: dict[str, Array]) -> Array:
    first = next(iter(features.values()))
    backend = backend_of(first)
    dtype = "float32" if first.dtype == backend.xp.float32 else "float64"
    names, network = _fitted(file, dtype, backend)
    if not features.keys() >= set(names):
        raise RuntimeError(f"{file} was fitted to other features; fit it again.")
    return network.log_odds(backend.xp.stack([features[name] for name in names], axis=-1))


@lru_cache(maxsize=16)
def _fitted(file: Path, dtype: str, backend: Backend) -> tuple[list[str], Network]:
    stored = json.loads(file.read_text(encoding="utf-8"))
    parts = (to_backend(np.array(stored[field], dtype), backend) for field in Network._fields)
    return stored["features"], Network(*parts)
