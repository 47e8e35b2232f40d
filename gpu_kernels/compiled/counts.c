/* The little-endian 24-bit counts in the records of a BDF file, as floats. */
#include "lanes.h"

#define STRETCH 512

/* The byte before a count is read too, which makes the count the top of a 32-bit word. */
INLINE void scale_stretch(const uint8_t *bytes, Size n, double gain, double offset, float *out) {
    int32_t words[STRETCH + LANES];
    float floats[STRETCH];
    UNROLLED for (Size i = 0; i < n; i++) memcpy(words + i, bytes + 3 * i - 1, 4);
    memset(words + n, 0, sizeof(Mask));
    for (Size i = 0; i < STRETCH && i < n; i += LANES) {
        double values[LANES];
        for (int lane = 0; lane < LANES; lane++) values[lane] = (words[i + lane] >> 8) * gain;
        /* A fused multiply-add would round otherwise than NumPy, and a file must read the same. */
        __asm__("" : "+m"(values));
        for (int lane = 0; lane < LANES; lane++) floats[i + lane] = (float)(values[lane] + offset);
    }
    memcpy(out, floats, n * sizeof(float));
}

/* Samples `begin` to `end` of each row, counted from the first record, go to `out` from `column`.
 * The byte before `records` must be readable. */
PUBLIC int scale_counts(const uint8_t *records, Size record_bytes, Size per_record,
                        const Size *starts, const double *gains, const double *offsets, Size n_rows,
                        Size begin, Size end, float *out, Size out_columns, Size column) {
    for (Size row = 0; row < n_rows; row++)
        for (Size at = begin, n; at < end; at += n) {
            Size within = at % per_record;
            n = LESSER(STRETCH, LESSER(per_record - within, end - at));
            scale_stretch(records + at / per_record * record_bytes + starts[row] + 3 * within, n,
                          gains[row], offsets[row], out + row * out_columns + column + at - begin);
        }
    return DONE;
}
