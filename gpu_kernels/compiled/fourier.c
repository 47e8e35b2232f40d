/* Decimation in frequency, depth first, so that the later passes stay in the nearest cache. */
#include "fourier.h"

#define LARGEST_RADIX 127

INLINE Complex sum(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
INLINE Complex difference(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
INLINE Complex times_minus_i(Complex a) { return (Complex){a.im, -a.re}; }
INLINE Complex turned(Complex a, float cosine, float sine) {
    return (Complex){a.re * cosine - a.im * sine, a.re * sine + a.im * cosine};
}

INLINE void four_points(Complex a, Complex b, Complex c, Complex d, Complex *out, int step) {
    Complex even = sum(a, c), odd = sum(b, d);
    Complex near = difference(a, c), far = times_minus_i(difference(b, d));
    out[0] = sum(even, odd);
    out[step] = sum(near, far);
    out[2 * step] = difference(even, odd);
    out[3 * step] = difference(near, far);
}

INLINE void eight_points(const Complex *x, Complex *out) {
    const float half_root = 0.70710678118654752f;
    four_points(sum(x[0], x[4]), sum(x[1], x[5]), sum(x[2], x[6]), sum(x[3], x[7]), out, 2);
    four_points(difference(x[0], x[4]), turned(difference(x[1], x[5]), half_root, -half_root),
                times_minus_i(difference(x[2], x[6])),
                turned(difference(x[3], x[7]), -half_root, -half_root), out + 1, 2);
}

/* Points that mirror each other share their cosines and sines. */
INLINE void odd_points(Complex *x, Complex *out, const int radix, const float *roots, Size step) {
    out[0] = x[0];
    _Pragma("GCC unroll 3") for (int j = 1; 2 * j < radix; j++) {
        Complex both = sum(x[j], x[radix - j]);
        x[radix - j] = times_minus_i(difference(x[radix - j], x[j]));
        x[j] = both;
        out[0] = sum(out[0], both);
    }
    _Pragma("GCC unroll 3") for (int k = 1; 2 * k < radix; k++) {
        const float *root = roots + 2 * step * k;
        Complex even = {x[0].re + x[1].re * root[0], x[0].im + x[1].im * root[0]};
        Complex odd = {x[radix - 1].re * root[1], x[radix - 1].im * root[1]};
        int turn = k;
        _Pragma("GCC unroll 3") for (int j = 2; 2 * j < radix; j++) {
            turn += turn + k < radix ? k : k - radix;
            root = roots + 2 * step * turn;
            even = (Complex){even.re + x[j].re * root[0], even.im + x[j].im * root[0]};
            odd = (Complex){odd.re + x[radix - j].re * root[1], odd.im + x[radix - j].im * root[1]};
        }
        out[k] = sum(even, odd);
        out[radix - k] = difference(even, odd);
    }
}

/* One pass over `blocks` stretches of `length`. `x` and `y` hold one butterfly. */
INLINE void butterflies(const Fourier *plan, Complex *restrict values, Size length, Size blocks,
                        const int radix, Complex *x, Complex *y) {
    const float *restrict roots = plan->roots;
    Size gap = length / radix, step = plan->points / length, root_step = plan->points / radix;
    for (Size block = 0; block < blocks; block++, values += length) {
        for (Size at = 0; at < gap; at++) {
            _Pragma("GCC unroll 8") for (int j = 0; j < radix; j++) {
                x[j].re = values[at + j * gap].re;
                x[j].im = values[at + j * gap].im;
            }
            if (radix == 2) y[0] = sum(x[0], x[1]), y[1] = difference(x[0], x[1]);
            else if (radix == 4) four_points(x[0], x[1], x[2], x[3], y, 1);
            else if (radix == 8) eight_points(x, y);
            else odd_points(x, y, radix, roots, root_step);
            _Pragma("GCC unroll 8") for (int j = 0; j < radix; j++) {
                const float *root = roots + 2 * step * at * j;
                Complex value = j && at ? turned(y[j], root[0], root[1]) : y[j];
                values[at + j * gap].re = value.re;
                values[at + j * gap].im = value.im;
            }
        }
    }
}

#define UNROLLED_RADIX(radix)                                   \
    case radix: {                                               \
        Complex x[radix], y[radix];                             \
        butterflies(plan, values, length, blocks, radix, x, y); \
        break;                                                  \
    }

__attribute__((noinline)) static void pass(const Fourier *plan, Complex *values, Size length,
                                           Size blocks, int radix) {
    switch (radix) {
        UNROLLED_RADIX(2)
        UNROLLED_RADIX(3)
        UNROLLED_RADIX(4)
        UNROLLED_RADIX(5)
        UNROLLED_RADIX(7)
        UNROLLED_RADIX(8)
    default: {
        Complex x[LARGEST_RADIX], y[LARGEST_RADIX];
        butterflies(plan, values, length, blocks, radix | 1, x, y);
    }
    }
}

static void passes(const Fourier *plan, Complex *values, Size length, const int32_t *radix) {
    if (length * sizeof(Complex) <= 28 * 1024) {
        for (Size blocks = 1; length > 1; length /= *radix, blocks *= *radix++)
            pass(plan, values, length, blocks, *radix);
        return;
    }
    pass(plan, values, length, 1, *radix);
    length /= *radix;
    for (int part = 0; part < *radix; part++) passes(plan, values + part * length, length, radix + 1);
}

void fourier(const Fourier *plan, Complex *values) {
    passes(plan, values, plan->points, plan->radices);
}
