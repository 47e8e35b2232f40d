/* Weights times rows, where most weights are too small to matter, as a spline's far ones are. */
#include "lanes.h"

/* This many outputs by this many vectors of samples fill the registers. */
#define OUTPUTS 4
#define WIDTH (LANES == 4 ? 2 : 3)
/* Blocks of outputs whose weights are listed at once. */
#define BLOCKS 128

typedef float Loose __attribute__((vector_size(4 * LANES), aligned(4)));

typedef struct {
    float weights[OUTPUTS];
    int32_t at;
} Term;

INLINE Vector magnitude(Vector x) { return (Vector)((Bits)x & 0x7fffffff); }

INLINE Vector greater(Vector a, Vector b) {
    Mask first = a > b;
    return (Vector)(((Mask)a & first) | ((Mask)b & ~first));
}

/* A weight stays unless it is under `share` of the largest, both alone and times its row's size. */
static void drop_negligible(Vector *weights, const Vector *sizes, Size count, float share) {
    Vector alone = {0}, sized = {0};
    for (Size k = 0; k < count; k++) {
        alone = greater(magnitude(weights[k]), alone);
        sized = greater(magnitude(weights[k]) * sizes[k], sized);
    }
    float least_alone = 0, least_sized = 0;
    for (int lane = 0; lane < LANES; lane++) {
        if (share * alone[lane] > least_alone) least_alone = share * alone[lane];
        if (share * sized[lane] > least_sized) least_sized = share * sized[lane];
    }
    for (Size k = 0; k < count; k++) {
        Vector size = magnitude(weights[k]);
        Mask small = (size < least_alone) & (size * sizes[k] <= least_sized);
        weights[k] = (Vector)((Mask)weights[k] & ~small);
    }
}

/* Lists the rows that any of a block's outputs weighs, and returns the list's end. */
static Term *list_terms(const Vector *weights, Size count, Term *term) {
    for (Size k = 0; k < count; k++) {
        Mask used = {0};
        UNROLLED for (int o = 0; o < OUTPUTS; o++) used |= weights[o * count + k] != 0;
        int32_t any = 0;
        UNROLLED for (int lane = 0; lane < LANES; lane++) any |= used[lane];
        for (int lane = 0; any && lane < LANES; lane++) {
            UNROLLED for (int o = 0; o < OUTPUTS; o++) term->weights[o] = weights[o * count + k][lane];
            term->at = (int32_t)((k * LANES + lane) * WIDTH);
            term -= used[lane];
        }
    }
    return term;
}

INLINE void block_product(const Term *term, const Term *end, const Vector *panel, Size outputs,
                          Size columns, float *out, Size stride) {
    Vector sums[OUTPUTS][WIDTH] = {{{0}}};
    for (; term < end; term++) {
        const Vector *values = panel + term->at;
        UNROLLED for (int o = 0; o < OUTPUTS; o++)
            UNROLLED for (int v = 0; v < WIDTH; v++) sums[o][v] += values[v] * term->weights[o];
    }
    UNROLLED for (int o = 0; o < OUTPUTS; o++)
        UNROLLED for (int v = 0; v < WIDTH; v++) {
            Vector sum = sums[o][v];
            Size left = o < outputs ? columns - v * LANES : 0;
            if (left >= LANES) memcpy(out + o * stride + v * LANES, &sum, sizeof sum);
            else for (int i = 0; i < left; i++) out[o * stride + v * LANES + i] = sum[i];
        }
}

/* `out`, of (outputs, samples), is `weights`, of (outputs, rows), times the rows of floats.
 * `sizes` holds each row's size and then the share of `drop_negligible`. */
PUBLIC int sparse_product(const float *weights, Size outputs, const Rows *rows, const float *sizes,
                          Size samples, float *out) {
    Size leads = rows->count, count = (leads + LANES - 1) / LANES;
    Size listed = (BLOCKS * leads + 1) * sizeof(Term) / sizeof(Vector);
    Vector *padded_sizes = vectors((1 + OUTPUTS) * count + leads * WIDTH + listed);
    if (!padded_sizes) return NO_MEMORY;
    Vector *block = padded_sizes + count, *panel = block + OUTPUTS * count;
    Term *starts[BLOCKS + 1] = {(Term *)(panel + leads * WIDTH)};
    memset(padded_sizes, 0, ((1 + OUTPUTS) * count + leads * WIDTH) * sizeof(Vector));
    memcpy(padded_sizes, sizes, leads * sizeof(float));
    for (Size first = 0; first < outputs; first += BLOCKS * OUTPUTS) {
        Size blocks = LESSER(BLOCKS, (outputs - first + OUTPUTS - 1) / OUTPUTS);
        for (Size b = 0; b < blocks; b++) {
            for (int o = 0; o < OUTPUTS; o++) {
                Size output = LESSER(first + b * OUTPUTS + o, outputs - 1);
                memcpy(block + o * count, weights + output * leads, leads * sizeof(float));
                drop_negligible(block + o * count, padded_sizes, count, sizes[leads]);
            }
            starts[b + 1] = list_terms(block, count, starts[b]);
        }
        for (Size from = 0; from < samples; from += WIDTH * LANES) {
            Size columns = LESSER(WIDTH * LANES, samples - from);
            for (Size lead = 0; lead < leads; lead++) {
                const float *values = (const float *)rows->starts[lead] + from;
                Vector *to = panel + lead * WIDTH;
                if (columns < WIDTH * LANES) memcpy(to, values, columns * sizeof(float));
                else UNROLLED for (int v = 0; v < WIDTH; v++) to[v] = ((const Loose *)values)[v];
            }
            for (Size b = 0, at = first; b < blocks; b++, at += OUTPUTS)
                block_product(starts[b], starts[b + 1], panel, outputs - at, columns,
                              out + at * samples + from, samples);
        }
    }
    RELEASE(padded_sizes);
    return DONE;
}
