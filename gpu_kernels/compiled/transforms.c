/* Cosine and sine transforms through one complex transform, and the maxima of a series. */
#include "fourier.h"

/* Values wait in a stretch this long for their way out to the rows. */
#define STRETCH 128
/* `filter_bank.py` explains the coarse series. */
#define STEP 4
#define TAPS 8

/* Samples go to `slots`. Term k is four `weights` of the two outputs at `places[k]`. */
typedef struct {
    Fourier fourier;
    Size samples;
    const int32_t *slots, *places;
    const float *weights;
} Analysis;

/* Input j is eight `weights` of the four terms at `places[j]`. Samples come from `slots`. */
typedef struct {
    Fourier fourier;
    Size samples;
    const int32_t *slots, *places;
    const float *weights, *signs;
} Synthesis;

PUBLIC int dct(const Analysis *plan, const Rows *rows, Size terms, float *out) {
    Size points = plan->fourier.points;
    Vector *work = vectors(2 * points), stretch[STRETCH];
    if (!work) return NO_MEMORY;
    const Complex *spectrum = (Complex *)work;
    for (Size first = 0; first < rows->count; first += LANES) {
        if (plan->samples == points) memset(work, 0, 2 * points * sizeof(Vector));
        load(rows, first, 0, plan->samples, work, plan->slots);
        fourier(&plan->fourier, (Complex *)work);
        for (Size from = 0; from < terms; from += STRETCH) {
            Size count = LESSER(STRETCH, terms - from);
            for (Size k = from; k < from + count; k++) {
                const Complex *a = spectrum + plan->places[2 * k];
                const Complex *b = spectrum + plan->places[2 * k + 1];
                const float *w = plan->weights + 4 * k;
                stretch[k - from] = (a->re * w[0] + a->im * w[1]) + (b->re * w[2] + b->im * w[3]);
            }
            store(stretch, count, rows, first, out + from, terms);
        }
    }
    RELEASE(work);
    return DONE;
}

/* From the `given` terms to the samples, in `work`. */
static void transform_back(const Synthesis *plan, const Vector *given, Size terms, Vector *work) {
    for (Size j = 0; j < plan->fourier.points; j++) {
        Vector re = {0}, im = {0};
        UNROLLED for (int i = 0; i < 4; i++) {
            Size place = plan->places[4 * j + i];
            if (place >= terms) continue;
            re += given[place] * plan->weights[8 * j + 2 * i];
            im += given[place] * plan->weights[8 * j + 2 * i + 1];
        }
        work[2 * j] = re;
        work[2 * j + 1] = im;
    }
    fourier(&plan->fourier, (Complex *)work);
}

/* `work` has room for the transform and then for `terms` vectors. */
static void synthesise(const Synthesis *plan, const Rows *rows, const Rows *gains, Size first,
                       Size terms, Vector *work) {
    Vector *given = work + 2 * plan->fourier.points, stretch[STRETCH];
    load(rows, first, 0, terms, given, NULL);
    for (Size from = 0; gains && from < terms; from += STRETCH) {
        Size count = LESSER(STRETCH, terms - from);
        load(gains, first, from, count, stretch, NULL);
        for (Size k = 0; k < count; k++) given[from + k] *= stretch[k];
    }
    transform_back(plan, given, terms, work);
}

INLINE Vector sample(const Synthesis *plan, const Vector *work, Size t) {
    return work[plan->slots[t]] * plan->signs[t];
}

/* The samples from `from` and before `stop`, each to its own column of `out`. */
static void store_samples(const Synthesis *plan, const Vector *work, Size from, Size stop,
                          const Rows *rows, Size first, float *out, Size stride) {
    for (Vector stretch[STRETCH]; from < stop; from += STRETCH) {
        Size count = LESSER(STRETCH, stop - from);
        for (Size t = 0; t < count; t++) stretch[t] = sample(plan, work, from + t);
        store(stretch, count, rows, first, out + from, stride);
    }
}

PUBLIC int series(const Synthesis *plan, const Rows *rows, const Rows *gains, Size terms,
                  float *out) {
    Vector *work = vectors(2 * plan->fourier.points + terms);
    if (!work) return NO_MEMORY;
    for (Size first = 0; first < rows->count; first += LANES) {
        synthesise(plan, rows, gains, first, terms, work);
        store_samples(plan, work, 0, plan->samples, rows, first, out, plan->samples);
    }
    RELEASE(work);
    return DONE;
}

/* As `store_samples`, from a coarse sine series. `padded` has room for it and `TAPS` more. */
static void store_refined(const Synthesis *plan, const Vector *work, const float *taps,
                          Vector *padded, Size from, Size stop, const Rows *rows, Size first,
                          float *out, Size stride) {
    Vector *coarse = padded + TAPS / 2, stretch[STRETCH + 2 * STEP];
    for (Size j = 0; j < plan->samples; j++) coarse[j] = sample(plan, work, j);
    for (Size j = 0; j < TAPS / 2; j++) {
        coarse[-1 - j] = -coarse[j];
        coarse[plan->samples + j] = -coarse[plan->samples - 1 - j];
    }
    /* Group g, of the samples from g * STEP - STEP / 2, lies between coarse ones g - 1 and g. */
    for (; from < stop; from += STRETCH) {
        Size count = LESSER(STRETCH, stop - from), early = (from + STEP / 2) % STEP;
        const Vector *near = padded + (from + STEP / 2) / STEP;
        for (Size t = 0; t < early + count; t += STEP, near++) {
            /* The taps of the group's later samples mirror those of its earlier ones. */
            Vector even[STEP / 2] = {{0}}, odd[STEP / 2] = {{0}};
            UNROLLED for (int i = 0; i < TAPS / 2; i++) {
                Vector sum = near[i] + near[TAPS - 1 - i], gap = near[i] - near[TAPS - 1 - i];
                UNROLLED for (int p = 0; p < STEP / 2; p++) {
                    even[p] += sum * taps[p * TAPS + i];
                    odd[p] += gap * taps[p * TAPS + TAPS / 2 + i];
                }
            }
            UNROLLED for (int p = 0; p < STEP / 2; p++) {
                stretch[t + p] = even[p] + odd[p];
                stretch[t + STEP - 1 - p] = even[p] - odd[p];
            }
        }
        store(stretch + early, count, rows, first, out + from, stride);
    }
}

/* The series of each row under every one of the (filters, terms) `gains`, which are zero from
 * their `widths` on. A row holds its tiles' terms end to end, and `spans` are as in
 * `marked_positions`. `out` is (rows, filters, samples). */
PUBLIC int filtered_series(const Synthesis *plan, const Synthesis *coarse, Size first_coarse,
                           const float *taps, const Rows *rows, Size tiles, const int64_t *spans,
                           const float *gains, Size filters, Size terms, const int64_t *widths,
                           Size samples, float *out) {
    Vector *given = vectors(2 * terms + 2 * plan->fourier.points + plan->samples / STEP + TAPS);
    if (!given) return NO_MEMORY;
    Vector *passed = given + terms, *work = passed + terms;
    Vector *padded = work + 2 * plan->fourier.points;
    for (Size first = 0; first < rows->count; first += LANES) {
        for (Size tile = 0; tile < tiles; tile++) {
            const int64_t *span = spans + 3 * tile;
            load(rows, first, tile * terms, terms, given, NULL);
            for (Size f = 0; f < filters; f++) {
                for (Size k = 0; k < widths[f]; k++) passed[k] = given[k] * gains[f * terms + k];
                transform_back(f < first_coarse ? plan : coarse, passed, widths[f], work);
                Size from = span[1] - span[0], stop = span[2] - span[0], stride = filters * samples;
                float *to = out + f * samples + span[0];
                if (f < first_coarse) store_samples(plan, work, from, stop, rows, first, to, stride);
                else store_refined(coarse, work, taps, padded, from, stop, rows, first, to, stride);
            }
        }
    }
    RELEASE(given);
    return DONE;
}

/* A bit for each sample of the series that is a local maximum larger in size than the row's
 * floor. A row's gains are zero from its `widths` on. `out` is (rows, words). */
PUBLIC int series_maxima(const Synthesis *plan, const Rows *rows, const Rows *gains, Size terms,
                         const int64_t *widths, const float *floors, Size words, uint32_t *out) {
    Vector *work = vectors(2 * plan->fourier.points + terms + words);
    if (!work) return NO_MEMORY;
    Vector *marks = work + 2 * plan->fourier.points + terms;
    for (Size first = 0; first < rows->count; first += LANES) {
        Vector floor = {0};
        Size width = 0;
        for (int lane = 0; lane < LANES; lane++) {
            Size row = row_in_lane(rows, first, lane);
            floor[lane] = floors[row];
            if (widths[row] > width) width = LESSER(widths[row], terms);
        }
        synthesise(plan, rows, gains, first, width, work);
        Vector here = sample(plan, work, 0);
        Mask rose = {0};
        for (Size word = 0; word < words; word++) {
            Bits found = {0}, bit = found + 1;
            Size stop = LESSER(32 * word + 32, plan->samples - 1);
            for (Size t = 32 * word; t < stop; t++, bit += bit) {
                Vector next = sample(plan, work, t + 1), size = (Vector)((Bits)here & 0x7fffffff);
                Mask rises = next > here;
                found |= (Bits)(rose & ~rises & (size > floor)) & bit;
                rose = rises;
                here = next;
            }
            memcpy(marks + word, &found, sizeof found);
        }
        store(marks, words, rows, first, (float *)out, words);
    }
    RELEASE(work);
    return DONE;
}

/* The marked samples of each lead's tiles, as positions in the lead: (leads, most), padded with
 * NaN. Those past `most` are only counted. `spans` holds each tile's start, and the positions
 * from and before which it counts. */
PUBLIC int marked_positions(const uint64_t *marks, Size leads, Size tiles, Size words,
                            const int64_t *spans, Size most, double *out, int64_t *counts) {
    for (Size lead = 0; lead < leads; lead++, out += most) {
        Size count = 0;
        for (const int64_t *span = spans; span < spans + 3 * tiles; span += 3) {
            for (Size word = 0; word < words; word++) {
                for (uint64_t bits = *marks++; bits; bits &= bits - 1) {
                    Size at = span[0] + 64 * word + __builtin_ctzll(bits);
                    if (at < span[1] || at >= span[2]) continue;
                    if (count < most) out[count] = (double)at;
                    count++;
                }
            }
        }
        counts[lead] = count;
        while (count < most) out[count++] = NAN;
    }
    return DONE;
}
