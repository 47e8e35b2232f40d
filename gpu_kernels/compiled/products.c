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

/* The power in each bin, summed over the segments; `welch_plans.py` explains the three tables.
 * The first is NULL if it has been applied already. */
PUBLIC int welch_power(const Table *to_segment, const Table *to_real, const Table *to_imaginary,
                       const Rows *rows, Size hop, Size segments, float *out) {
    Size rank = to_real->inputs + to_imaginary->inputs, bins = padded(to_real->outputs);
    Size width = to_segment ? to_segment->inputs : rank;
    Size most = frames_per_stretch(hop), room = (most - 1) * hop + width;
    Vector *in = vectors(room + FRAMES * rank + 2 * bins);
    if (!in) return NO_MEMORY;
    Vector *compressed = in + room, *part = compressed + FRAMES * rank, *power = part + bins;
    for (Size first = 0; first < rows->count; first += LANES) {
        memset(power, 0, bins * sizeof(Vector));
        for (Size segment = 0; segment < segments; segment += most) {
            Size count = LESSER(most, segments - segment);
            load(rows, first, segment * hop, (count - 1) * hop + width, in, NULL);
            /* A sum in two stages loses fewer digits on a long recording. */
            memset(part, 0, bins * sizeof(Vector));
            for (Size done = 0; done < count; done += FRAMES) {
                Size frames = LESSER(FRAMES, count - done);
                const Vector *halves = to_segment ? compressed : in + done * hop;
                if (to_segment) product(to_segment, in + done * hop, hop, frames, compressed, rank, 0);
                product(to_real, halves, rank, frames, part, 0, 1);
                product(to_imaginary, halves + to_real->inputs, rank, frames, part, 0, 1);
            }
            for (Size bin = 0; bin < bins; bin++) power[bin] += part[bin];
        }
        store(power, to_real->outputs, rows, first, out, to_real->outputs);
    }
    RELEASE(in);
    return DONE;
}

/* `spectra` holds each lead's `count` values of one bin, which lie `gap` apart. */
INLINE Vector mixed_squares(const Vector *spectra, Size count, Size gap, const float *weights,
                            const Size leads) {
    Vector total = {0};
    for (Size at = 0; at < count; at++, spectra += gap) {
        Vector mixed = spectra[0] * weights[0];
        _Pragma("GCC unroll 2") for (Size lead = 1; lead < leads; lead++)
            mixed += spectra[lead * count * gap] * weights[lead];
        total += mixed * mixed;
    }
    return total;
}

/* The same, with no first table, for `mixings` weighted sums of a few `leads`, which lie end to
 * end in each row. Only the leads are transformed. `out` is (rows, mixings, bins). */
PUBLIC int mixed_welch_power(const Table *to_real, const Table *to_imaginary, const Rows *rows,
                             Size segments, const float *weights, Size mixings, Size leads,
                             float *out) {
    Size rank = to_real->inputs + to_imaginary->inputs, bins = to_real->outputs, most = 2 * FRAMES;
    Vector *in = vectors(most * rank + (2 * most * leads + mixings) * bins);
    if (!in) return NO_MEMORY;
    Vector *spectra = in + most * rank, *power = spectra + 2 * most * leads * bins;
    for (Size first = 0; first < rows->count; first += LANES) {
        memset(power, 0, mixings * bins * sizeof(Vector));
        for (Size segment = 0; segment < segments; segment += most) {
            Size frames = LESSER(most, segments - segment), count = 2 * frames;
            for (Size lead = 0; lead < leads; lead++) {
                Vector *real = spectra + lead * count * bins, *imaginary = real + frames * bins;
                load(rows, first, (lead * segments + segment) * rank, frames * rank, in, NULL);
                product(to_real, in, rank, frames, real, bins, 0);
                product(to_imaginary, in + to_real->inputs, rank, frames, imaginary, bins, 0);
            }
            for (Size bin = 0; bin < bins; bin++)
                for (Size m = 0; m < mixings; m++) {
                    const float *mixing = weights + m * leads;
                    /* A sweep has three leads, and a known count keeps the weights in registers. */
                    power[m * bins + bin] +=
                        leads == 3 ? mixed_squares(spectra + bin, count, bins, mixing, 3)
                                   : mixed_squares(spectra + bin, count, bins, mixing, leads);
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
