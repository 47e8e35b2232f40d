/* Vectors that hold one sample of several rows, and the way into and out of them.
 *
 * With a row in each lane, every loop is the scalar algorithm, and a row's result does not
 * depend on its neighbours. The width follows the instruction set that the compiler is given.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

#ifdef _WIN32
#include <malloc.h>
#define PUBLIC __declspec(dllexport)
#define ALLOCATE(alignment, bytes) _aligned_malloc(bytes, alignment)
#define RELEASE _aligned_free
#else
#define PUBLIC __attribute__((visibility("default")))
#define ALLOCATE aligned_alloc
#define RELEASE free
#endif

#if defined(__AVX512F__)
#define LANES 16
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif defined(__AVX2__)
#define LANES 8
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#else
#define LANES 4
#define LOW_HALVES 0, 4, 1, 5
#define HIGH_HALVES 2, 6, 3, 7
#endif

_Static_assert(sizeof(void *) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "library.py passes little-endian words of 64 bits");

typedef int64_t Size;
typedef float Vector __attribute__((vector_size(4 * LANES)));
typedef double Doubles __attribute__((vector_size(8 * LANES)));
typedef int32_t Mask __attribute__((vector_size(4 * LANES)));
typedef uint32_t Bits __attribute__((vector_size(4 * LANES)));

#ifdef __clang__
#define INTERLEAVED(a, b, halves) __builtin_shufflevector(a, b, halves)
#else
#define INTERLEAVED(a, b, halves) __builtin_shuffle(a, b, (Mask){halves})
#endif

enum { DONE, NO_MEMORY };

/* Rows anywhere in memory, of floats or doubles. Each one's level is taken off as it is read. */
typedef struct {
    const void *const *starts;
    const double *levels;
    Size count, doubles;
} Rows;

/* To be given back with RELEASE. */
INLINE Vector *vectors(Size count) {
    return ALLOCATE(sizeof(Vector), (size_t)(count + 1) * sizeof(Vector));
}

INLINE Vector chosen(Mask first, Vector a, Vector b) {
    return (Vector)((first & (Mask)a) | (~first & (Mask)b));
}

/* Lanes past the last row repeat it. */
INLINE Size row_in_lane(const Rows *rows, Size first, int lane) {
    return LESSER(first + lane, rows->count - 1);
}

/* `count` samples from `from`, of the rows from `first`, to `to[slots[t]]` or else `to[t]`. */
void load(const Rows *rows, Size first, Size from, Size count, Vector *to, const int32_t *slots);

enum { ZEROS, HELD, MIRRORED };

/* As `load`, but the stretch may reach past either end of the `samples`. */
void load_extended(const Rows *rows, Size first, Size samples, Size ends, Size from, Size count,
                   Vector *to);

/* `count` values of each row from `first`, into rows of `out` that lie `stride` apart. */
void store(const Vector *values, Size count, const Rows *rows, Size first, float *out, Size stride);
