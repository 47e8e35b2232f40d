/* Loops along a signal, for `running.py` and `ventricular/sampler.py` of bspm/cleaning. */
#include "lanes.h"

/* The value of that `rank` in each of a row's `count` windows of `size`. No value is NaN. */
PUBLIC int running_rank(const Rows *rows, Size count, Size size, Size rank, float *out) {
    Vector *x = vectors(2 * (count + size));
    if (!x) return NO_MEMORY;
    Vector *sorted = x + count + size - 1, *found = sorted + size + 1;
    const Vector none = (Vector){0} + INFINITY;
    for (Size first = 0; first < rows->count; first += LANES) {
        load(rows, first, 0, count + size - 1, x, NULL);
        for (Size i = 0; i <= size; i++) sorted[i] = none;
        for (Size t = 0; t < count + size - 1; t++) {
            Vector leaving = t < size ? none : x[t - size], carried = x[t];
            /* The gap of the value that leaves is closed, as the new one sinks to its place. */
            Vector before = -none;
            for (Size i = 0; i < LESSER(t + 1, size); i++) {
                Vector kept = chosen(sorted[i] < leaving, sorted[i], sorted[i + 1]);
                Vector least = chosen(kept < carried, kept, carried);
                sorted[i] = chosen(before > least, before, least);
                before = kept;
            }
            if (t >= size - 1) found[t - size + 1] = sorted[rank];
        }
        store(found, count, rows, first, out, count);
    }
    RELEASE(x);
    return DONE;
}

/* The mean of each of the `count` windows of `size` in (rows, count + size - 1) values. */
PUBLIC int running_mean(const double *x, Size rows, Size count, Size size, double *restrict out) {
    for (Size row = 0; row < rows; row++, x += count + size - 1, out += count) {
        /* Two sums of the same terms cancel exactly where the values are zero. */
        double ahead = 0, behind = 0, share = 1.0 / size;
        for (Size t = 0; t < size - 1; t++) ahead += x[t];
        for (Size t = 0; t < count; t++) {
            ahead += x[t + size - 1];
            out[t] = (ahead - behind) * share;
            behind += x[t];
        }
    }
    return DONE;
}

/* In place, from (rows, count) samples to their cubic B-spline's coefficients. Those near either
 * end are wrong, by less and less. */
PUBLIC int spline_prefilter(double *x, Size rows, Size count) {
    const double pole = -0.26794919243112270;
    for (Size row = 0; row < rows; row++, x += count) {
        double last = 0;
        for (Size t = 0; t < count; t++) x[t] = last = x[t] + pole * last;
        last = 0;
        for (Size t = count - 1; t >= 0; t--) x[t] = last = -6 * pole * x[t] + pole * last;
    }
    return DONE;
}

/* The splines at (times, offsets) positions `at`, as (times, rows, offsets); zero outside the
 * `samples`. Each row of coefficients begins `margin` before them, and ends as far after. */
PUBLIC int spline_values(const double *splines, Size rows, Size samples, Size margin,
                         const double *at, Size times, Size offsets, double *restrict out) {
    for (Size time = 0; time < times; time++, out += rows * offsets) {
        for (Size k = 0; k < offsets; k++, at++) {
            int inside = *at >= 0 && *at <= samples - 1;
            Size whole = inside ? (Size)*at : 0;
            double u = *at - whole, v = 1 - u, a = v * v * v * (1.0 / 6), d = u * u * u * (1.0 / 6);
            double b = 2.0 / 3 - u * u + 3 * d, c = 1 - a - b - d;
            const double *s = splines + margin + whole - 1;
            for (Size row = 0; row < rows; row++, s += samples + 2 * margin)
                out[row * offsets + k] = inside ? a * s[0] + b * s[1] + (c * s[2] + d * s[3]) : 0;
        }
    }
    return DONE;
}
