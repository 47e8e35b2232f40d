"""The compiled cosine and sine transforms, with the tables that they run on.

The even samples, followed by the odd ones backwards, have a Fourier transform that holds the
cosine terms (Makhoul, 1980). For an even length, pairs of them make one complex point. A series
is the transposed map, and a sine series is a cosine series of the terms in reverse.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gpu_kernels.compiled.library import Record, Rows, available, call

# Longer rows, side by side in the lanes, would leave the cache.
LONGEST = 2**16
RADICES = (5, 8, 4, 3, 2, *range(7, 128, 2))


def can_transform(n: int) -> bool:
    return available() and 1 < n <= LONGEST and _radices(_points(n)) is not None


def dct(rows: Rows, n: int, terms: int) -> np.ndarray:
    """``(rows, terms)``: the first terms of `primitives.dct`."""
    assert terms <= n
    out = np.empty((rows.count, terms), np.float32)
    call("dct", _analysis(n), rows, terms, out)
    return out


def series(terms: np.ndarray, n: int, sine: bool, gains: np.ndarray | None = None) -> np.ndarray:
    """`primitives.cosine_series` or `sine_series`, of ``terms * gains``."""
    factors = None
    if gains is not None:
        terms, gains = np.broadcast_arrays(terms, gains)
        factors = Rows(gains)
    out = np.empty((*terms.shape[:-1], n), np.float32)
    call("series", synthesis(n, sine), Rows(terms), factors, min(n, terms.shape[-1]), out)
    return out


def rfft(signals: np.ndarray) -> np.ndarray:
    """`numpy.fft.rfft` of an even length."""
    n = signals.shape[-1]
    out = np.empty((*signals.shape[:-1], n // 2 + 1), np.complex64)
    call("dct", _real_plans(n)[0], Rows(signals), n + 2, out)
    return out


def irfft(spectra: np.ndarray, n: int) -> np.ndarray:
    """`numpy.fft.irfft` of complex64 spectra, to an even length."""
    parts = np.ascontiguousarray(spectra[..., : n // 2 + 1]).view(np.float32)
    out = np.empty((*parts.shape[:-1], n), np.float32)
    call("series", _real_plans(n)[1], Rows(parts), None, parts.shape[-1], out)
    return out


def sine_series_maxima(
    terms: np.ndarray,
    n: int,
    gains: np.ndarray,
    widths: np.ndarray,
    choice: np.ndarray,
    floor: np.ndarray,
    spans: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """`peaks.local_maxima` of the joined sine series of ``(leads, tiles, terms)``.

    Each lead has its ``choice`` of the rows of ``gains``, which are zero from their ``widths`` on.
    ``spans`` are those of `Tiling`.
    """
    leads, tiles, count = terms.shape
    assert count <= gains.shape[1] and spans.shape == (tiles, 3) and len(choice) == leads
    choice, floor = choice.repeat(tiles), floor.astype(np.float32).repeat(tiles)
    words = -(-n // 64)
    marks = np.empty((leads, tiles * words), np.uint64)
    rows = Rows(terms), Rows(gains, picks=choice)
    call("series_maxima", synthesis(n, True), *rows, count, widths[choice], floor, 2 * words, marks)
    most = max(1, int(np.bitwise_count(marks).sum(axis=1).max()))
    positions, counts = np.empty((leads, most)), np.empty(leads, np.int64)
    call("marked_positions", marks, leads, tiles, words, spans, most, positions, counts)
    return positions[:, : max(1, counts.max())], counts


def _points(n: int) -> int:
    return n if n % 2 else n // 2


@lru_cache(maxsize=256)
def _radices(points: int) -> tuple[int, ...] | None:
    found = []
    for radix in RADICES:
        while points % radix == 0:
            found.append(radix)
            points //= radix
    return tuple(found) if points == 1 else None


def _fourier(n: int) -> tuple[list[int | np.ndarray], np.ndarray]:
    """The fields of the C struct, and where each frequency ends up."""
    points = _points(n)
    radices = _radices(points)
    assert radices is not None
    roots = np.exp(-2j * np.pi * np.arange(points) / points).astype(np.complex64)
    return [points, np.array(radices, np.int32), roots], np.arange(points).reshape(
        radices
    ).T.ravel()


def _layout(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's place among the points' real and imaginary parts; and ``(n, 2)`` factors.

    Term ``k`` is the real part of the factors times frequencies ``k`` and ``-k``.
    """
    t = np.arange(n)
    order = np.where(t % 2, n - 1 - t // 2, t // 2)
    shift = np.exp(-0.5j * np.pi * t / n)
    if n % 2:
        return 2 * order, np.column_stack([shift, shift.conj()])
    turn = 1j * np.exp(-2j * np.pi * t / n)
    return order, np.column_stack([shift * (1 - turn), (shift * (1 + turn)).conj()])


@lru_cache(maxsize=16)
def _analysis(n: int) -> Record:
    (fourier, place), (slots, factors) = _fourier(n), _layout(n)
    places = place[np.outer(np.arange(n), [1, -1]) % len(place)]
    weights = factors.conj().astype(np.complex64)
    return Record(*fourier, n, slots.astype(np.int32), places.astype(np.int32), weights)


@lru_cache(maxsize=16)
def synthesis(n: int, sine: bool) -> Record:
    (fourier, place), (slots, factors) = _fourier(n), _layout(n)
    points, t = len(place), np.arange(n)
    factors /= 2 * n
    factors[0] *= 0 if sine else 0.5
    up, down = np.arange(points), -np.arange(points) % points
    # Term n stands for none: it lies past all that are given.
    terms = np.minimum(np.column_stack([up, up + points, down, down + points]), n)
    weights = np.vstack([factors, [0, 0]])[terms, [0, 0, 1, 1]].astype(np.complex64, order="C")
    signs = np.where(slots % 2, -1, 1)
    if sine:
        terms, signs = np.where(terms < n, n - terms, n), np.where(t % 2, -signs, signs)
    slots = (2 * place[slots // 2] + slots % 2).astype(np.int32)
    return Record(*fourier, n, slots, terms.astype(np.int32), weights, signs.astype(np.float32))


@lru_cache(maxsize=16)
def _real_plans(n: int) -> tuple[Record, Record]:
    """The same two loops with other tables: their terms are a spectrum's two parts in turn."""
    fourier, place = _fourier(n)
    points, t, k = n // 2, np.arange(n), np.arange(n + 2) // 2
    turn, part = 1j * np.exp(-2j * np.pi * k / n), np.resize([0.5, -0.5j], n + 2)
    factors = np.column_stack([part * (1 - turn), (part * (1 + turn)).conj()])
    places = place[np.outer(k, [1, -1]) % points].astype(np.int32)
    analysis = Record(*fourier, n, t.astype(np.int32), places, factors.conj().astype(np.complex64))

    terms = np.column_stack([t[::2], t[1::2], n - t[::2], n + 1 - t[::2]]).astype(np.int32)
    weights = factors[terms, [0, 0, 1, 1]] * (2 / n)
    # The first and the last frequency are real, and both belong to the first point.
    weights[0] = factors[0].sum() / n, 0, factors[n].sum() / n, 0
    slots, signs = (2 * place[t // 2] + t % 2).astype(np.int32), (1 - 2 * (t % 2)).astype("f4")
    return analysis, Record(*fourier, n, slots, terms, weights.astype(np.complex64, "C"), signs)
