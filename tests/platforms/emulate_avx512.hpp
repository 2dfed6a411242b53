// Included ahead of the kernel's source, this makes the AVX2 target compile the code for AVX-512.
// SIMDe then carries out each of its intrinsics in AVX2. QEMU cannot emulate AVX-512.
#pragma once

#include <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

// SIMDe 0.7 has this as a macro that xsimd's templates cannot use. The kernel does not call it.
#undef _mm512_permutexvar_epi32

// SIMDe 0.7 lacks this. It takes two quarters from a and two from b, each by two bits of `order`.
inline __m512d emulated_shuffle_f64x2(__m512d a, __m512d b, int order) {
    __m512d result = {};
    for (int lane = 0; lane < 8; ++lane)
        result[lane] = (lane < 4 ? a : b)[2 * (order >> (lane / 2 * 2) & 3) + lane % 2];
    return result;
}
#undef _mm512_shuffle_f64x2
#define _mm512_shuffle_f64x2 emulated_shuffle_f64x2

// It also lacks the sum of the lanes, and the first lane.
inline double emulated_reduce_add_pd(__m512d x) {
    return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}
#undef _mm512_reduce_add_pd
#define _mm512_reduce_add_pd emulated_reduce_add_pd
inline double emulated_cvtsd_f64(__m512d x) { return x[0]; }
#undef _mm512_cvtsd_f64
#define _mm512_cvtsd_f64 emulated_cvtsd_f64

#define __AVX512F__ 1
#define __AVX512CD__ 1
#define __AVX512DQ__ 1
#define __AVX512BW__ 1
#define __AVX512VL__ 1
