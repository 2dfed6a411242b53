// Vector types, and loops over a block of values.
//
// Everything compiled per target lives in that target's namespace, so that the linker cannot
// give the baseline a function that was compiled for AVX-512.
#pragma once

#include <limits>

// GCC 12 warns about the deliberately undefined vectors in its own AVX-512 header.
#if defined(__GNUC__) && __GNUC__ == 12 && defined(__AVX512F__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <xsimd/xsimd.hpp>

#include "runtime/task.hpp"

#if defined(_MSC_VER)
#define APPROXNORM_INLINE __forceinline
#define APPROXNORM_RARE __declspec(noinline)
#else
#define APPROXNORM_INLINE inline __attribute__((always_inline))
#define APPROXNORM_RARE __attribute__((noinline))
#endif

namespace approxnorm::APPROXNORM_TARGET {

template <class T> using Vec = xsimd::batch<T>;
template <class T> using Mask = xsimd::batch_bool<T>;
template <class T> using IntVec = xsimd::batch<Bits<T>>;

template <class T> constexpr T infinity = std::numeric_limits<T>::infinity();
template <class T> constexpr T not_a_number = std::numeric_limits<T>::quiet_NaN();
template <class T> constexpr T epsilon = std::numeric_limits<T>::epsilon();
template <class T> constexpr T smallest_normal = std::numeric_limits<T>::min();
// Only a sum with a term above this can overflow.
template <class T> constexpr T huge = T(sizeof(T) == 8 ? 1e289 : 0x1p100);
template <class T> constexpr int mantissa_bits = std::numeric_limits<T>::digits - 1;
template <class T> constexpr int exponent_bias = std::numeric_limits<T>::max_exponent - 1;
template <class T> constexpr int lanes = int(Vec<T>::size);

// A block passes through a few short loops rather than one long one: it stays in the L1 cache, and
// the processor can overlap many iterations of a short loop.
constexpr int block_size = 256;

template <class T> struct alignas(64) Block {
    T values[block_size];
    APPROXNORM_INLINE operator T *() { return values; }
};

template <class T> APPROXNORM_INLINE Vec<T> load(const T *from) {
    return Vec<T>::load_unaligned(from);
}

// Only a block's first loop reads the caller's array, and only its last loop writes it. The
// hardware prefetcher stops in between, so those loops ask for the next block, which cannot fault.
template <bool to_write, class T>
APPROXNORM_INLINE void prefetch_next_block([[maybe_unused]] const T *at) {
#if defined(__GNUC__)
    const auto ahead = reinterpret_cast<std::uintptr_t>(at) + sizeof(Block<T>);
    __builtin_prefetch(reinterpret_cast<const void *>(ahead), to_write);
#endif
}

// A load and a store that also prefetch. Use them on what may be the caller's arrays.
template <class T> APPROXNORM_INLINE Vec<T> load_prefetching(const T *from) {
    prefetch_next_block<false>(from);
    return load(from);
}

template <class T> APPROXNORM_INLINE void store_prefetching(T *to, Vec<T> v) {
    prefetch_next_block<true>(to);
    v.store_unaligned(to);
}

template <class T> APPROXNORM_INLINE Vec<T> load(const Block<T> &from, int at) {
    return Vec<T>::load_aligned(from.values + at);
}

template <class T> APPROXNORM_INLINE void store(T *to, Vec<T> v) { v.store_unaligned(to); }

template <class T> APPROXNORM_INLINE void store(Block<T> &to, int at, Vec<T> v) {
    v.store_aligned(to.values + at);
}

template <class T> APPROXNORM_INLINE IntVec<T> bits_of(Vec<T> v) {
    return xsimd::bitwise_cast<Bits<T>>(v);
}

template <class T> APPROXNORM_INLINE Vec<T> from_bits(IntVec<T> v) {
    return xsimd::bitwise_cast<T>(v);
}

// From this power of two up to the next, floats are spaced 1 apart. So adding it rounds a small
// number that is not negative to an integer, and leaves that integer in the low bits.
// Most targets have no instruction to convert between doubles and 64-bit integers.
template <class T> constexpr T rounding_shift = T(Bits<T>(1) << mantissa_bits<T>);

template <class T> APPROXNORM_INLINE Vec<T> to_float(IntVec<T> small) {
    return from_bits<T>(small | bits_of(Vec<T>(rounding_shift<T>))) - rounding_shift<T>;
}

// Correctly rounded division and root. For NEON's float32, xsimd's / and sqrt refine an estimate,
// which is not correctly rounded and is wrong for infinite, huge and subnormal numbers.
template <class V> APPROXNORM_INLINE V divide(V top, V bottom) { return top / bottom; }
template <class V> APPROXNORM_INLINE V square_root(V v) { return xsimd::sqrt(v); }

#if XSIMD_WITH_NEON64
APPROXNORM_INLINE Vec<float> divide(Vec<float> top, Vec<float> bottom) {
    return vdivq_f32(top, bottom);
}
APPROXNORM_INLINE Vec<float> square_root(Vec<float> v) { return vsqrtq_f32(v); }
#endif

template <class T> APPROXNORM_INLINE Vec<T> choose(Mask<T> mask, T yes, Vec<T> no) {
    return xsimd::select(mask, Vec<T>(yes), no);
}

// For a condition that is rare.
template <class M, class... V> APPROXNORM_INLINE void halve_where(M is_huge, V &...values) {
    if (xsimd::any(is_huge))
        ((values = xsimd::select(is_huge, values * V(0.5f), values)), ...);
}

// Clamps. They pass NaN through, as xsimd::min and max return a first argument that is NaN.
template <class T> APPROXNORM_INLINE Vec<T> at_most(Vec<T> v, T limit) {
    return xsimd::min(v, Vec<T>(limit));
}

template <class T> APPROXNORM_INLINE Vec<T> at_least(Vec<T> v, T limit) {
    return xsimd::max(v, Vec<T>(limit));
}

template <class V> APPROXNORM_INLINE V within(V v, V low, V high) {
    return xsimd::min(xsimd::max(v, low), high);
}

// `magnitude`, which is not negative, with the sign of `signed_value`.
template <class T> APPROXNORM_INLINE Vec<T> with_sign(Vec<T> magnitude, Vec<T> signed_value) {
    return magnitude | (signed_value & Vec<T>(T(-0.0)));
}

// The cdf at x, from the small tail q = Q(|x|).
template <class T> APPROXNORM_INLINE Vec<T> cdf_from_tail(Vec<T> q, Vec<T> x) {
#if XSIMD_WITH_AVX512F
    // A masked subtraction, which the compiler does not make from a select.
    const auto above = x >= T(0);
    if constexpr (sizeof(T) == 8)
        return _mm512_mask_sub_pd(q, above.data, Vec<T>(1), q);
    else
        return _mm512_mask_sub_ps(q, above.data, Vec<T>(1), q);
#elif XSIMD_WITH_AVX2
    // AVX2 selects by a mask's sign bit alone, so x can be the mask. At -0 both sides are 1/2.
    return xsimd::select(Mask<T>(x.data), q, T(1) - q);
#else
    return xsimd::select(x < T(0), q, T(1) - q);
#endif
}

} // namespace approxnorm::APPROXNORM_TARGET
