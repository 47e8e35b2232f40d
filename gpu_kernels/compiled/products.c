/* Products of rows with small tables: filters on frames, energies, and Welch's power. */
#include "lanes.h"

/* A table is stored as panels of this many columns, each row after row. */
#define PANEL 4
#define ENERGY_PANEL 8
/* As many frames at once as the registers hold, with one weight at a time beside them. */
#define FRAMES (LANES == 16 ? 5 : LANES == 8 ? 3 : 2)
/* Samples that are loaded at once, beyond a frame's own width. */
#define STRETCH 1024

typedef struct {
    Size inputs, outputs;
    const float *panels;
} Table;

INLINE Size padded(Size outputs) { return (outputs + PANEL - 1) / PANEL * PANEL; }

/* With `squared`, the squares are added to `out`, all frames in one place. */
INLINE void some_frames(const Table *table, const Vector *in, Size hop, const int frames,
                        Vector *out, Size out_hop, int squared) {
    const float *weights = table->panels;
    for (Size column = 0; column < table->outputs; column += PANEL) {
        Vector sums[FRAMES][PANEL];
        UNROLLED for (int f = 0; f < frames; f++)
            UNROLLED for (int c = 0; c < PANEL; c++) sums[f][c] = (Vector){0};
        for (Size k = 0; k < table->inputs; k++, weights += PANEL)
            UNROLLED for (int c = 0; c < PANEL; c++)
                UNROLLED for (int f = 0; f < frames; f++) sums[f][c] += in[f * hop + k] * weights[c];
        UNROLLED for (int f = 0; f < frames; f++)
            UNROLLED for (int c = 0; c < PANEL; c++) {
                if (squared) out[column + c] += sums[f][c] * sums[f][c];
                else if (column + c < table->outputs) out[f * out_hop + column + c] = sums[f][c];
            }
    }
}

static void product(const Table *table, const Vector *in, Size hop, Size frames, Vector *out,
                    Size out_hop, int squared) {
    while (frames) {
        int now = frames >= FRAMES ? FRAMES : frames >= 2 ? 2 : 1;
        if (now == FRAMES) some_frames(table, in, hop, FRAMES, out, out_hop, squared);
        else if (now == 2) some_frames(table, in, hop, 2, out, out_hop, squared);
        else some_frames(table, in, hop, 1, out, out_hop, squared);
        in += now * hop, out += now * out_hop, frames -= now;
    }
}

INLINE Size frames_per_stretch(Size hop) { return (STRETCH / (FRAMES * hop) + 1) * FRAMES; }

/* The first `count` values of the frames' products, laid end to end. Frame f starts at sample
 * `start + f * hop`. */
PUBLIC int framed_product(const Table *table, const Rows *rows, Size samples, Size ends,
                          Size start, Size hop, Size count, float *out) {
    Size outputs = table->outputs, total = (count + outputs - 1) / outputs;
    Size most = frames_per_stretch(hop), room = (most - 1) * hop + table->inputs;
    Vector *in = vectors(room + most * outputs), *made = in + room;
    if (!in) return NO_MEMORY;
    for (Size first = 0; first < rows->count; first += LANES) {
        for (Size frame = 0; frame < total; frame += most) {
            Size frames = LESSER(most, total - frame), at = frame * outputs;
            load_extended(rows, first, samples, ends, start + frame * hop,
                          (frames - 1) * hop + table->inputs, in);
            product(table, in, hop, frames, made, outputs, 0);
            store(made, LESSER(frames * outputs, count - at), rows, first, out + at, count);
        }
    }
    RELEASE(in);
    return DONE;
}

/* The power in each bin, summed over the segments; `welch_plans.py` explains the three tables. */
PUBLIC int welch_power(const Table *to_segment, const Table *to_real, const Table *to_imaginary,
                       const Rows *rows, Size hop, Size segments, float *out) {
    Size rank = to_segment->outputs, bins = padded(to_real->outputs);
    Size most = frames_per_stretch(hop), room = (most - 1) * hop + to_segment->inputs;
    Vector *in = vectors(room + FRAMES * rank + 2 * bins);
    if (!in) return NO_MEMORY;
    Vector *compressed = in + room, *part = compressed + FRAMES * rank, *power = part + bins;
    for (Size first = 0; first < rows->count; first += LANES) {
        memset(power, 0, bins * sizeof(Vector));
        for (Size segment = 0; segment < segments; segment += most) {
            Size count = LESSER(most, segments - segment);
            load(rows, first, segment * hop, (count - 1) * hop + to_segment->inputs, in, NULL);
            /* A sum in two stages loses fewer digits on a long recording. */
            memset(part, 0, bins * sizeof(Vector));
            for (Size done = 0; done < count; done += FRAMES) {
                Size frames = LESSER(FRAMES, count - done);
                product(to_segment, in + done * hop, hop, frames, compressed, rank, 0);
                product(to_real, compressed, rank, frames, part, 0, 1);
                product(to_imaginary, compressed + to_real->inputs, rank, frames, part, 0, 1);
            }
            for (Size bin = 0; bin < bins; bin++) power[bin] += part[bin];
        }
        store(power, to_real->outputs, rows, first, out, to_real->outputs);
    }
    RELEASE(in);
    return DONE;
}

INLINE void add_mixed_squares(const Vector *spectra, Size lead_gap, const float *weights,
                              const Size leads, Vector *power, Size bins) {
    for (Size bin = 0; bin < bins; bin++) {
        Vector mixed = spectra[bin] * weights[0];
        _Pragma("GCC unroll 2") for (Size lead = 1; lead < leads; lead++)
            mixed += spectra[lead * lead_gap + bin] * weights[lead];
        power[bin] += mixed * mixed;
    }
}

/* The same for `mixings` weighted sums of a few `leads`, which lie `width` apart in each row.
 * Only the leads are transformed. `out` is (rows, mixings, bins). */
PUBLIC int mixed_welch_power(const Table *to_segment, const Table *to_real,
                             const Table *to_imaginary, const Rows *rows, Size width, Size hop,
                             Size segments, const float *weights, Size mixings, Size leads,
                             float *out) {
    Size rank = to_segment->outputs, bins = to_real->outputs, gap = FRAMES * bins;
    Size room = (FRAMES - 1) * hop + to_segment->inputs;
    Vector *in = vectors(room + leads * (FRAMES * rank + gap) + mixings * bins);
    if (!in) return NO_MEMORY;
    Vector *compressed = in + room, *spectra = compressed + leads * FRAMES * rank;
    Vector *power = spectra + leads * gap;
    for (Size first = 0; first < rows->count; first += LANES) {
        memset(power, 0, mixings * bins * sizeof(Vector));
        for (Size segment = 0; segment < segments; segment += FRAMES) {
            Size frames = LESSER(FRAMES, segments - segment);
            for (Size lead = 0; lead < leads; lead++) {
                load(rows, first, lead * width + segment * hop,
                     (frames - 1) * hop + to_segment->inputs, in, NULL);
                product(to_segment, in, hop, frames, compressed + lead * FRAMES * rank, rank, 0);
            }
            for (int imaginary = 0; imaginary < 2; imaginary++) {
                const Vector *half = compressed + imaginary * to_real->inputs;
                for (Size lead = 0; lead < leads; lead++)
                    product(imaginary ? to_imaginary : to_real, half + lead * FRAMES * rank, rank,
                            frames, spectra + lead * gap, bins, 0);
                for (const Vector *at = spectra; at < spectra + frames * bins; at += bins)
                    for (Size m = 0; m < mixings; m++) {
                        const float *mixing = weights + m * leads;
                        Vector *sums = power + m * bins;
                        /* A sweep has three leads, and a known count keeps them in registers. */
                        if (leads == 3) add_mixed_squares(at, gap, mixing, 3, sums, bins);
                        else add_mixed_squares(at, gap, mixing, leads, sums, bins);
                    }
            }
        }
        store(power, mixings * bins, rows, first, out, mixings * bins);
    }
    RELEASE(in);
    return DONE;
}

/* The squares of the rows' first `terms` values times a table, whose panels are zero from their
 * `heights` on. */
PUBLIC int weighted_squares(const Table *table, const int64_t *heights, const Rows *rows,
                            Size terms, float *out) {
    Vector *squares = vectors(terms + table->outputs + ENERGY_PANEL), *totals = squares + terms;
    if (!squares) return NO_MEMORY;
    for (Size first = 0; first < rows->count; first += LANES) {
        load(rows, first, 0, terms, squares, NULL);
        for (Size k = 0; k < terms; k++) squares[k] *= squares[k];
        for (Size column = 0; column < table->outputs; column += ENERGY_PANEL) {
            const float *weights = table->panels + column * table->inputs;
            Vector sums[ENERGY_PANEL] = {{0}};
            /* From the small terms up, which loses fewer digits. */
            Size height = LESSER(terms, heights[column / ENERGY_PANEL]);
            for (Size k = height - 1; k >= 0; k--)
                UNROLLED for (int c = 0; c < ENERGY_PANEL; c++)
                    sums[c] += squares[k] * weights[k * ENERGY_PANEL + c];
            UNROLLED for (int c = 0; c < ENERGY_PANEL; c++) totals[column + c] = sums[c];
        }
        store(totals, table->outputs, rows, first, out, table->outputs);
    }
    RELEASE(squares);
    return DONE;
}
