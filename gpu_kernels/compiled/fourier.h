/* A complex Fourier transform in place, of any length. `transforms.py` designs its tables. */
#include "lanes.h"

typedef struct {
    Vector re, im;
} Complex;

typedef struct {
    Size points;
    const int32_t *radices;
    const float *roots; /* (points, 2): exp(-2 pi i k / points) */
} Fourier;

/* The output is in digit-reversed order. */
void fourier(const Fourier *plan, Complex *values);
