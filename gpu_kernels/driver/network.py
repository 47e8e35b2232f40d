"""The odds that a rhythm is a source, from its measures: a small fitted network.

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


def source_odds(measures: dict[str, Array]) -> Array:
    """Log-odds, in the shape of each measure."""
    first = next(iter(measures.values()))
    backend = backend_of(first)
    dtype = "float32" if first.dtype == backend.xp.float32 else "float64"
    network = _fitted(tuple(measures), dtype, backend)
    return network.log_odds(backend.xp.stack(list(measures.values()), axis=-1))


@lru_cache(maxsize=8)
def _fitted(names: tuple[str, ...], dtype: str, backend: Backend) -> Network:
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    if tuple(stored["measures"]) != names:
        raise RuntimeError(f"{WEIGHTS_FILE} was fitted to other measures; fit it again.")
    return Network(*(to_backend(np.array(stored[f], dtype), backend) for f in Network._fields))
