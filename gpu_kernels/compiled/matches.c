/* Pairs of templates that match, for the sample entropy of `measures/entropy.py`. */
#include "lanes.h"

#define WORD 32

INLINE Bits ones_in(Bits word) {
    word -= (word >> 1) & 0x55555555;
    word = (word & 0x33333333) + ((word >> 2) & 0x33333333);
    return (((word + (word >> 4)) & 0x0f0f0f0f) * 0x01010101) >> 24;
}

/* From the top bit down, whether each of `count` samples of `a` is within 1 of that of `b`. */
INLINE Bits nearness(const Vector *a, const Vector *b, Size count) {
    Bits word = {0};
    UNROLLED for (Size t = count - 1; t >= 0; t--) {
        Vector apart = a[t] - b[t];
        word = (word >> 1) | ((Bits)(apart * apart - 1) & 0x80000000);
    }
    return word;
}

/* The rows are in units of the tolerance. `out` is (rows, 2): the pairs that match for `m`
 * samples, and those that match for one more. `m` is under 32. */
PUBLIC int count_matches(const Rows *rows, Size samples, Size m, int64_t *out) {
    Vector *x = vectors(samples);
    if (!x) return NO_MEMORY;
    for (Size first = 0; first < rows->count; first += LANES) {
        load(rows, first, 0, samples, x, NULL);
        for (Size lag = 1; lag < samples - m; lag++) {
            Bits shorter = {0}, longer = {0};
            for (Size t = 0; t + lag + m < samples; t += WORD - m) {
                Size count = LESSER(WORD, samples - lag - t);
                Bits near = count == WORD ? nearness(x + t, x + t + lag, WORD)
                                          : nearness(x + t, x + t + lag, count);
                Bits runs = near & (UINT32_MAX << (WORD - count + m));
                for (int k = 1; k < m; k++) runs &= near << k;
                shorter += ones_in(runs);
                longer += ones_in(runs & (near << (int)m));
            }
            for (int lane = 0; lane < LESSER(LANES, rows->count - first); lane++) {
                out[2 * (first + lane)] += shorter[lane];
                out[2 * (first + lane) + 1] += longer[lane];
            }
        }
    }
    RELEASE(x);
    return DONE;
}
