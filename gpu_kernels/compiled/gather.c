/* Weighted sums of chosen samples. NumPy's `take` moves them one call of memmove at a time. */
#include "lanes.h"

/* Output j of a float row is the sum, over the layers, of `weights[layer][j]` times the sample at
 * `places[layer][j]`. */
PUBLIC int weighted_take(const Rows *rows, const int32_t *places, const float *weights, Size layers,
                         Size count, float *restrict out) {
    for (Size row = 0; row < rows->count; row++, out += count) {
        const float *samples = rows->starts[row];
        for (Size j = 0; j < count; j++) out[j] = samples[places[j]] * weights[j];
        for (Size at = count; at < layers * count; at += count)
            for (Size j = 0; j < count; j++) out[j] += samples[places[at + j]] * weights[at + j];
    }
    return DONE;
}
