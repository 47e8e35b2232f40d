/* The largest sum of two samples a cycle length apart, in each block of a row. */
#include "lanes.h"

#define CHAINS 4

INLINE Vector larger(Vector a, Vector b) { return chosen(a > b, a, b); }

/* Whole steps of the span's peak over `quanta`, as in `egm/cycles.py`. Gives the step. */
static Vector quantise(Vector *span, Size count, Size quanta) {
    Vector peak = span[0], nan_if_broken = {0}, zero = {0};
    for (Size t = 0; t < count; t++) {
        peak = larger(span[t], peak);
        nan_if_broken += span[t] * 0;
    }
    Vector step = peak / (float)quanta + nan_if_broken;
    Mask usable = step > 1e-36f;
    for (Size t = 0; t < count; t++) {
        Mask whole = __builtin_convertvector(chosen(usable, span[t] * (1 / step), zero), Mask);
        span[t] = __builtin_convertvector(whole, Vector);
    }
    return step;
}

/* `out` is (rows, blocks, n_lengths). The lengths rise, and the rows are zero outside. */
PUBLIC int pair_maxima(const Rows *rows, Size samples, Size blocks, Size size,
                       const int64_t *lengths, Size n_lengths, Size quanta, float *out) {
    Size reach = (lengths[n_lengths - 1] + 1) / 2, count = size + 2 * reach;
    Vector *span = vectors(count + n_lengths), *maxima = span + count;
    if (!span) return NO_MEMORY;
    for (Size first = 0; first < rows->count; first += LANES) {
        for (Size block = 0; block < blocks; block++) {
            load_extended(rows, first, samples, ZEROS, block * size - reach, count, span);
            Vector step = quantise(span, count, quanta);
            for (Size k = 0; k < n_lengths; k++) {
                const Vector *early = span + reach - lengths[k] / 2, *late = early + lengths[k];
                Vector best[CHAINS];
                UNROLLED for (int c = 0; c < CHAINS; c++) best[c] = early[0] + late[0];
                for (Size t = 0; t + CHAINS <= size; t += CHAINS)
                    UNROLLED for (int c = 0; c < CHAINS; c++)
                        best[c] = larger(early[t + c] + late[t + c], best[c]);
                for (Size t = size - size % CHAINS; t < size; t++)
                    best[0] = larger(early[t] + late[t], best[0]);
                maxima[k] = larger(larger(best[0], best[1]), larger(best[2], best[3])) * step;
            }
            store(maxima, n_lengths, rows, first, out + block * n_lengths, blocks * n_lengths);
        }
    }
    RELEASE(span);
    return DONE;
}
