/* Rows to lanes and back, and how many lanes this CPU has. */
#include "lanes.h"

PUBLIC int widest_lanes(void) {
/* GCC for Windows does not align the stack for wider vectors (its bug 54412). */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 16 : 8;
#endif
    return 4;
}

INLINE void transpose(Vector block[LANES]) {
    UNROLLED for (int round = 1; round < LANES; round *= 2) {
        Vector mixed[LANES];
        UNROLLED for (int i = 0; i < LANES / 2; i++) {
            mixed[2 * i] = INTERLEAVED(block[i], block[i + LANES / 2], LOW_HALVES);
            mixed[2 * i + 1] = INTERLEAVED(block[i], block[i + LANES / 2], HIGH_HALVES);
        }
        UNROLLED for (int i = 0; i < LANES; i++) block[i] = mixed[i];
    }
}

void load(const Rows *rows, Size first, Size from, Size count, Vector *to, const int32_t *slots) {
    const void *starts[LANES];
    double levels[LANES];
    Vector level = {0};
    for (int lane = 0; lane < LANES; lane++) {
        starts[lane] = rows->starts[row_in_lane(rows, first, lane)];
        levels[lane] = rows->levels ? rows->levels[row_in_lane(rows, first, lane)] : 0;
        if (!rows->doubles) level[lane] = (float)levels[lane];
    }
    /* The last block steps back over the one before it, so that it is whole. */
    for (Size done = 0; count >= LANES && done < count; done += LANES) {
        Size t = LESSER(done, count - LANES);
        Vector block[LANES];
        if (rows->doubles) {
            UNROLLED for (int lane = 0; lane < LANES; lane++) {
                Doubles wide;
                memcpy(&wide, (const double *)starts[lane] + from + t, sizeof wide);
                block[lane] = __builtin_convertvector(wide - levels[lane], Vector);
            }
        } else {
            UNROLLED for (int lane = 0; lane < LANES; lane++) {
                const float *at = (const float *)starts[lane] + from + t;
                memcpy(&block[lane], at, sizeof(Vector));
                __builtin_prefetch((const void *)((uintptr_t)at + 256));
            }
        }
        transpose(block);
        UNROLLED for (int i = 0; i < LANES; i++) to[slots ? slots[t + i] : t + i] = block[i] - level;
    }
    for (Size t = 0; count < LANES && t < count; t++) {
        Vector sample;
        for (int lane = 0; lane < LANES; lane++)
            sample[lane] = rows->doubles ? ((const double *)starts[lane])[from + t] - levels[lane]
                                         : ((const float *)starts[lane])[from + t];
        to[slots ? slots[t] : t] = sample - level;
    }
}

void store(const Vector *values, Size count, const Rows *rows, Size first, float *out,
           Size stride) {
    int lanes = (int)LESSER(LANES, rows->count - first);
    out += first * stride;
    for (Size done = 0; count >= LANES && done < count; done += LANES) {
        Size t = LESSER(done, count - LANES);
        Vector block[LANES];
        UNROLLED for (int i = 0; i < LANES; i++) block[i] = values[t + i];
        transpose(block);
        UNROLLED for (int lane = 0; lane < LANES; lane++)
            if (lane < lanes) memcpy(out + lane * stride + t, &block[lane], sizeof(Vector));
    }
    for (Size t = 0; count < LANES && t < count; t++)
        for (int lane = 0; lane < lanes; lane++) out[lane * stride + t] = values[t][lane];
}

void load_extended(const Rows *rows, Size first, Size samples, Size ends, Size from, Size count,
                   Vector *to) {
    for (Size stop = from + count, run; from < stop; from += run, to += run) {
        Size folded = (from % (2 * samples) + 2 * samples) % (2 * samples);
        if ((from >= 0 && from < samples) || (ends == MIRRORED && folded < samples)) {
            run = LESSER(stop - from, samples - folded);
            load(rows, first, folded, run, to, NULL);
        } else if (ends == MIRRORED) {
            run = LESSER(stop - from, 2 * samples - folded);
            load(rows, first, 2 * samples - folded - run, run, to, NULL);
            for (Size a = 0, b = run - 1; a < b; a++, b--) {
                Vector swapped = to[a];
                to[a] = to[b];
                to[b] = swapped;
            }
        } else {
            run = (from < 0 ? LESSER(stop, 0) : stop) - from;
            to[0] = (Vector){0};
            if (ends == HELD) load(rows, first, from < 0 ? 0 : samples - 1, 1, to, NULL);
            for (Size t = 1; t < run; t++) to[t] = to[0];
        }
    }
}
