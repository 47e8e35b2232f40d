/* Cosines with their sines, and angles, each to a few roundings of a float. */
#include "lanes.h"

#define PI 3.14159265358979324f
#define SIGN 0x80000000

/* Past the `count` that are left, the lanes are zero. */
INLINE Vector some(const float *from, Size count) {
    Vector values = {0};
    if (count >= LANES) memcpy(&values, from, sizeof values);
    else memcpy(&values, from, count * sizeof(float));
    return values;
}

INLINE void put(float *to, Size count, Vector values) {
    if (count >= LANES) memcpy(to, &values, sizeof values);
    else memcpy(to, &values, count * sizeof(float));
}

/* From (rows, count) angles of up to some thousands of radians to (rows, 2, count). */
PUBLIC int cosines_and_sines(const float *angles, Size rows, Size count, float *out) {
    for (Size row = 0; row < rows; row++, angles += count, out += 2 * count) {
        for (Size t = 0; t < count; t += LANES) {
            /* Adding 1.5 * 2^23 rounds to whole quarter turns, and leaves them in the low bits. */
            Vector x = some(angles + t, count - t), rounded = x * (2 / PI) + 12582912.0f;
            Vector turns = rounded - 12582912.0f;
            Bits quarter = (Bits)rounded;
            /* A quarter turn in three parts, of which the first two multiply exactly. */
            x = ((x - turns * 1.5703125f) - turns * (4058.0f / 8388608)) - turns * 7.54979e-8f;
            Vector z = x * x;
            Vector sine = 1.0f / 120 + z * (-1.0f / 5040 + z * (1.0f / 362880));
            Vector cosine = 1.0f / 24 + z * (-1.0f / 720 + z * (1.0f / 40320));
            sine = x + x * z * (-1.0f / 6 + z * sine);
            cosine = 1 + z * (-0.5f + z * cosine);
            Mask odd = (Mask)(quarter << 31) >> 31;
            Bits sine_sign = quarter << 30 & SIGN, cosine_sign = (quarter + 1) << 30 & SIGN;
            put(out + t, count - t, (Vector)((Bits)chosen(odd, sine, cosine) ^ cosine_sign));
            put(out + count + t, count - t, (Vector)((Bits)chosen(odd, cosine, sine) ^ sine_sign));
        }
    }
    return DONE;
}

/* `atan2` of `count` finite pairs. */
PUBLIC int angles_of(const float *ys, const float *xs, Size count, float *out) {
    for (Size t = 0; t < count; t += LANES) {
        Vector y = some(ys + t, count - t), x = some(xs + t, count - t);
        Vector up = (Vector)((Bits)y & ~SIGN), along = (Vector)((Bits)x & ~SIGN);
        Mask steep = up > along;
        Vector low = chosen(steep, along, up), high = chosen(steep, up, along);
        /* Measured from the nearer of an axis and a diagonal, the series is short. */
        Mask diagonal = low > 0.41421356f * high;
        Vector below = chosen(diagonal, high + low, high);
        Vector r = chosen(diagonal, low - high, low) / chosen(below == 0, below + 1, below);
        Vector z = r * r, series = {0};
        UNROLLED for (int k = 15; k > 1; k -= 2) series = z * (1.0f / k - series);
        Vector angle = r - r * series;
        angle = chosen(diagonal, angle + PI / 4, angle);
        angle = chosen(steep, PI / 2 - angle, angle);
        angle = chosen((Mask)x >> 31, PI - angle, angle);
        put(out + t, count - t, (Vector)((Bits)angle ^ ((Bits)y & SIGN)));
    }
    return DONE;
}
