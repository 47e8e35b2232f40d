"""Run a kernel over the leads of a ``(..., samples)`` array, in chunks under a memory budget."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from gpu_kernels import checks, residence
from gpu_kernels.backend import Array, Backend, BackendChoice, backend_of, select_backend
from gpu_kernels.chunks import run_chunks
from gpu_kernels.mixing import FEWEST_SPARSE_LEADS, Mixtures, weighted_sums
from gpu_kernels.primitives import to_backend

DEFAULT_MEMORY_MB = 256.0
# A held recording up to this size keeps its features on the CPU, for a map after its leads.
MOST_KEPT_SAMPLES = 2**22

Kernel = Callable[[Array], tuple[Array, ...]]


class Estimator(ABC):
    """A method split after its last linear step, where leads can be mixed most cheaply."""

    values_per_lead: int  # working memory for one lead, in floats
    levels = False  # whether it takes chunks as they are, of any real type, and levels them itself

    @abstractmethod
    def transform(self, signals: Array) -> Array:
        """Linear map from ``(leads, samples)``, which may be overwritten, to features per lead."""

    @abstractmethod
    def estimate(self, features: Array) -> tuple[Array, ...]:
        """The results, each with one row per row of ``features``."""

    def for_mixing(self) -> Estimator:
        """The same method, split where it suits many outputs of each lead."""
        return self

    def mixer(self, features: Array) -> Kernel:
        """From some rows of weights to the results of ``weights @ features``."""
        sums = weighted_sums(features)
        return lambda weights: self.estimate(sums(weights))

    def estimate_groups(self, weights: Array, features: Array) -> tuple[Array, ...]:
        """The results of the same mixing of ``(groups, leads, features)``, group after group."""
        xp = backend_of(features).xp
        if xp is np and len(weights) >= weights.shape[1] >= FEWEST_SPARSE_LEADS:
            return self.estimate(np.vstack([weighted_sums(group)(weights) for group in features]))
        return self.estimate(xp.reshape(weights @ features, (-1, features.shape[2])))


class Batch:
    """Checked signals, with the back end, precision and budget to process them under.

    Chunks go to the computing back end one by one, unless ``signals`` is a `Resident`. Results
    return to where the input lives.
    """

    def __init__(
        self,
        signals: Any,
        fs: float,
        backend: BackendChoice = None,
        dtype: Any = "float32",
        memory_mb: float = DEFAULT_MEMORY_MB,
    ) -> None:
        handle = signals if isinstance(signals, residence.Resident) else None
        signals = checks.real_signals(signals if handle is None else handle.host)
        self.fs = checks.sampling_rate(fs)
        self.dtype = checks.precision(dtype)
        self.home = backend_of(signals)
        self.backend = select_backend(backend, self.home)
        self.budget = checks.positive("memory_mb", memory_mb, "MB") * 1e6
        self.shape = tuple(signals.shape[:-1])
        self.n_samples = int(signals.shape[-1])
        self.n_rows = math.prod(self.shape)
        self._signals = signals
        self._resident = None if self.backend.is_numpy else handle
        whole = handle is not None and handle.starts is None and self.backend.is_numpy
        small = self.n_rows * self.n_samples <= MOST_KEPT_SAMPLES
        self._keeper = handle if whole and small and self.n_rows >= FEWEST_SPARSE_LEADS else None

    @cached_property
    def rows(self) -> Array:
        """The signals as ``(leads, samples)``, where they live."""
        with self.home.activated():
            return self.home.xp.reshape(self._signals, (-1, self.n_samples))

    def chunk(self, rows: slice) -> Array:
        """These leads on the computing back end. They must not be changed."""
        found = None if self._resident is None else self._resident.rows(rows, self.backend)
        return to_backend(self.rows[rows, :], self.backend) if found is None else found

    def map(
        self, kernel: Kernel, values_per_lead: int, ragged: Collection[int] = ()
    ) -> tuple[Array, ...]:
        """Apply ``kernel`` to ``(leads, samples)`` chunks of the signals as given.

        ``values_per_lead`` is the kernel's working memory for one lead, in floats. Outputs
        whose index is in ``ragged`` may differ in their last axis, and are padded with NaN.
        """
        return self.map_rows(lambda rows: kernel(self.chunk(rows)), values_per_lead, ragged)

    def map_rows(
        self,
        work: Callable[[slice], tuple[Array, ...]],
        values_per_lead: int,
        ragged: Collection[int] = (),
    ) -> tuple[Array, ...]:
        """As `map`, for work that must know which rows it has."""
        outputs = self._run(work, self.n_rows, values_per_lead, ragged, self.home)
        return tuple(self.home.xp.reshape(out, (*self.shape, *out.shape[1:])) for out in outputs)

    def estimate(
        self,
        method: Estimator,
        mixing: Array | Mixtures | None = None,
        ragged: Collection[int] = (),
    ) -> tuple[Array, ...]:
        """Run ``method`` on every lead, or on every row of ``mixing @ signals``."""
        if mixing is None:
            if (outputs := self._with_companions(method, ragged)) is not None:
                return outputs
            if method.levels and self._keeper is not None and self._keeper.group is not None:
                method = method.for_mixing()
                features = self._all_features(method)
                return self.map_rows(
                    lambda rows: method.estimate(features[rows]), method.values_per_lead, ragged
                )
            return self.map(
                lambda chunk: method.estimate(method.transform(self._input_of(method, chunk))),
                method.values_per_lead,
                ragged,
            )
        if isinstance(mixing, Mixtures):
            return self._mix_parts(method.for_mixing(), mixing)
        if not self.shape or mixing.shape[1:] != self.shape[-1:] or not mixing.shape[0]:
            raise ValueError(
                f"mixing has shape {tuple(mixing.shape)}; it must be (outputs, leads) for signals "
                f"of (..., leads, samples), which are {(*self.shape, self.n_samples)}."
            )
        with self.backend.activated():
            weights = residence.constant_on(mixing, self.dtype, self.backend)
            # A weight of zero alone would not keep a broken lead's NaN out of the product.
            used = self._used_leads(weights)
        if weights.shape[0] > weights.shape[1]:
            method = method.for_mixing()
        if len(self.shape) == 1:
            return self._mix_one(method, weights, used, ragged)
        return self._mix_groups(method, weights, used, ragged)

    def _with_companions(
        self, method: Estimator, ragged: Collection[int]
    ) -> tuple[Array, ...] | None:
        """Recordings that are resident together will all be asked the same, so they go at once."""
        _, group, member, starts = self._resident or (None, None, 0, None)
        if group is None or len(group.arrays) == 1 or starts is not None:
            return None
        if (together := group.on(self.backend)) is None:
            return None

        def work(first: int) -> tuple[Array, ...]:
            rows = self.backend.xp.reshape(together[first:, ...], (-1, self.n_samples))
            outputs = self._run(
                lambda part: method.estimate(method.transform(self.levelled(rows[part, :]))),
                rows.shape[0],
                method.values_per_lead,
                ragged,
                self.home,
            )
            return tuple(out.reshape(-1, self.n_rows, *out.shape[1:]) for out in outputs)

        outputs = list(group.answer((method, self.backend), member, work))
        for index in ragged:
            width = np.isfinite(outputs[index]).sum(axis=-1).max()
            outputs[index] = outputs[index][..., : max(1, width)]
        return tuple(outputs)

    def _features(self, method: Estimator, rows: slice) -> Array:
        return method.transform(self._input_of(method, self.chunk(rows)))

    def _all_features(self, method: Estimator) -> Array:
        def work(rows: slice) -> tuple[Array]:
            return (self._features(method, rows),)

        _, group, member, _ = self._keeper or (None, None, 0, None)
        kept = group.features if group is not None and method.levels else {}
        if (key := (member, method)) not in kept:
            (kept[key],) = self._run(work, self.n_rows, method.values_per_lead, (), self.backend)
        return kept[key]

    def _used_leads(self, weights: Array) -> Array | None:
        """``(leads, 1)``; None if a glance at the host's first row shows that all are."""
        if self.backend.is_numpy and weights[0].all():
            return None
        return self.backend.xp.any(weights != 0, axis=0)[:, None]

    def _input_of(self, method: Estimator, chunk: Array) -> Array:
        return chunk if method.levels else self.levelled(chunk)

    def _mix_one(
        self, method: Estimator, weights: Array, used: Array | None, ragged: Collection[int]
    ) -> tuple[Array, ...]:
        """Many leads to many outputs: all are transformed, then the outputs go in chunks."""
        values, features = method.values_per_lead, self._all_features(method)
        with self.backend.activated(), np.errstate(all="ignore"):
            mixer = method.mixer(
                features if used is None else self.backend.xp.where(used, features, 0.0)
            )
        return self._run(
            lambda rows: mixer(weights[rows, :]), weights.shape[0], values, ragged, self.home
        )

    def _mix_groups(
        self, method: Estimator, weights: Array, used: Array | None, ragged: Collection[int]
    ) -> tuple[Array, ...]:
        """The same mixing of each group of leads: the groups go in chunks."""
        xp, (n_outputs, n_leads) = self.backend.xp, weights.shape

        def work(groups: slice) -> tuple[Array, ...]:
            features = self._features(method, slice(groups.start * n_leads, groups.stop * n_leads))
            features = xp.reshape(features, (-1, n_leads, features.shape[1]))
            features = features if used is None else xp.where(used, features, 0.0)
            results = method.estimate_groups(weights, features)
            return tuple(xp.reshape(r, (-1, n_outputs, *r.shape[1:])) for r in results)

        values = (n_outputs + n_leads) * method.values_per_lead
        outputs = self._run(work, self.n_rows // n_leads, values, ragged, self.home)
        return tuple(
            self.home.xp.reshape(out, (*self.shape[:-1], *out.shape[1:])) for out in outputs
        )

    def _mix_parts(self, method: Estimator, mixtures: Mixtures) -> tuple[Array, ...]:
        """Only the leads are transformed, and only the parts are taken to the sites."""
        (matrices, gains), xp, features = mixtures, self.backend.xp, self._all_features(method)
        ends = itertools.accumulate((matrix.shape[1] for matrix in matrices), initial=0)
        with self.backend.activated():
            sums = [weighted_sums(features[a:b, :]) for a, b in itertools.pairwise(ends)]

        def work(sites: slice) -> tuple[Array, ...]:
            parts = [each(matrix[sites, :]) for each, matrix in zip(sums, matrices, strict=True)]
            results = method.estimate_groups(gains, xp.stack(parts, axis=1))
            shape = parts[0].shape[0], gains.shape[0]
            return tuple(
                xp.reshape(r, shape) if r.ndim == 1 else xp.reshape(r[:, :0], (*shape, 0))
                for r in results
            )

        values = sum(gains.shape) * method.values_per_lead
        return self._run(work, matrices[0].shape[0], values, (), self.home)

    def level(self, chunk: Array) -> Array:
        """Each lead's middle sample, ``(leads, 1)``, in a float type that holds it exactly."""
        xp, middle = self.backend.xp, self.n_samples // 2
        exact = xp.float32 if self._fits_float32(chunk) else xp.float64
        return xp.astype(chunk[:, middle : middle + 1], exact)

    def levelled(self, chunk: Array) -> Array:
        """The chunk in the working precision, with each lead's offset taken off first.

        Amplifier offsets would use up float32's digits. One of the lead's own samples serves
        as well as its mean, costs no pass over the data, and leaves a flat lead exactly zero.
        """
        xp, level = self.backend.xp, self.level(chunk)
        centred = xp.astype(chunk, level.dtype, copy=False) - level
        return xp.astype(centred, getattr(xp, self.dtype), copy=False)

    def _fits_float32(self, chunk: Array) -> bool:
        return self.dtype == "float32" and chunk.dtype == self.backend.xp.float32

    def _run(
        self,
        work: Callable[[slice], tuple[Array, ...]],
        n_rows: int,
        values_per_row: int,
        ragged: Collection[int],
        target: Backend,
    ) -> tuple[Array, ...]:
        # Levelling may hold a lead twice in float64 beside what the kernel needs.
        row_bytes = values_per_row * np.dtype(self.dtype).itemsize + 16 * self.n_samples
        return run_chunks(work, n_rows, row_bytes, self.backend, self.budget, ragged, target)
