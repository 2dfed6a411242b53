// Reads one table row per lane. Rows are loaded whole and transposed, which measures faster than
// gathers. This is the only code written per instruction set.
#pragma once

#include "simd/simd.hpp"

namespace approxnorm {

// y = y0 + t / (alpha + beta t + gamma t^2), with t measured from the row's knot.
template <class T> struct alignas(4 * sizeof(T)) Row {
    T y0, alpha, beta, gamma;
};

// A function's value and slope at a knot.
template <class T> struct alignas(2 * sizeof(T)) Tangent {
    T value, slope;
};

// Only the low 16 bits of a tangent's offset are used. So in a table of this many rows every offset
// is safe, whatever float it came from.
template <class T> constexpr std::size_t tangent_rows = (1 << 16) / sizeof(Tangent<T>);

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

template <class T> struct Rows {
    Vec<T> y0, alpha, beta, gamma;
};

template <class T> struct Tangents {
    Vec<T> value, slope;
};

#if XSIMD_WITH_AVX512F

APPROXNORM_INLINE Rows<double> load_rows(const Row<double> *rows, const std::uint64_t *index) {
    const auto pair = [&](int lane) {
        const __m256d low = _mm256_load_pd(&rows[index[lane]].y0);
        return _mm512_insertf64x4(_mm512_castpd256_pd512(low),
                                  _mm256_load_pd(&rows[index[lane + 2]].y0), 1);
    };
    const __m512d a = pair(0), b = pair(1), c = pair(4), d = pair(5);
    const __m512d even_ab = _mm512_unpacklo_pd(a, b), odd_ab = _mm512_unpackhi_pd(a, b);
    const __m512d even_cd = _mm512_unpacklo_pd(c, d), odd_cd = _mm512_unpackhi_pd(c, d);
    return {
        _mm512_shuffle_f64x2(even_ab, even_cd, 0x88), _mm512_shuffle_f64x2(odd_ab, odd_cd, 0x88),
        _mm512_shuffle_f64x2(even_ab, even_cd, 0xdd), _mm512_shuffle_f64x2(odd_ab, odd_cd, 0xdd)};
}

APPROXNORM_INLINE Rows<float> load_rows(const Row<float> *rows, const std::uint32_t *index) {
    const auto row = [&](int lane) { return _mm_load_ps(&rows[index[lane]].y0); };
    const auto four = [&](int lane) {
        __m512 v = _mm512_castps128_ps512(row(lane));
        v = _mm512_insertf32x4(v, row(lane + 4), 1);
        v = _mm512_insertf32x4(v, row(lane + 8), 2);
        return _mm512_insertf32x4(v, row(lane + 12), 3);
    };
    const __m512 a = four(0), b = four(1), c = four(2), d = four(3);
    const __m512 low_ab = _mm512_unpacklo_ps(a, b), high_ab = _mm512_unpackhi_ps(a, b);
    const __m512 low_cd = _mm512_unpacklo_ps(c, d), high_cd = _mm512_unpackhi_ps(c, d);
    return {_mm512_shuffle_ps(low_ab, low_cd, 0x44), _mm512_shuffle_ps(low_ab, low_cd, 0xee),
            _mm512_shuffle_ps(high_ab, high_cd, 0x44), _mm512_shuffle_ps(high_ab, high_cd, 0xee)};
}

#elif XSIMD_WITH_AVX

APPROXNORM_INLINE Rows<double> load_rows(const Row<double> *rows, const std::uint64_t *index) {
    const Row<double> &r0 = rows[index[0]], &r1 = rows[index[1]];
    const Row<double> &r2 = rows[index[2]], &r3 = rows[index[3]];
    const __m256d a = _mm256_loadu2_m128d(&r2.y0, &r0.y0), b = _mm256_loadu2_m128d(&r3.y0, &r1.y0);
    const __m256d c = _mm256_loadu2_m128d(&r2.beta, &r0.beta);
    const __m256d d = _mm256_loadu2_m128d(&r3.beta, &r1.beta);
    return {_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b), _mm256_unpacklo_pd(c, d),
            _mm256_unpackhi_pd(c, d)};
}

APPROXNORM_INLINE Rows<float> load_rows(const Row<float> *rows, const std::uint32_t *index) {
    const auto pair = [&](int lane) {
        return _mm256_loadu2_m128(&rows[index[lane + 4]].y0, &rows[index[lane]].y0);
    };
    const __m256 a = pair(0), b = pair(1), c = pair(2), d = pair(3);
    const __m256 low_ab = _mm256_unpacklo_ps(a, b), high_ab = _mm256_unpackhi_ps(a, b);
    const __m256 low_cd = _mm256_unpacklo_ps(c, d), high_cd = _mm256_unpackhi_ps(c, d);
    return {_mm256_shuffle_ps(low_ab, low_cd, 0x44), _mm256_shuffle_ps(low_ab, low_cd, 0xee),
            _mm256_shuffle_ps(high_ab, high_cd, 0x44), _mm256_shuffle_ps(high_ab, high_cd, 0xee)};
}

#else // 128 bits: SSE2 and NEON

APPROXNORM_INLINE Rows<double> load_rows(const Row<double> *rows, const std::uint64_t *index) {
    const Row<double> &r0 = rows[index[0]], &r1 = rows[index[1]];
    const Vec<double> a = load(&r0.y0), b = load(&r1.y0), c = load(&r0.beta), d = load(&r1.beta);
    return {xsimd::zip_lo(a, b), xsimd::zip_hi(a, b), xsimd::zip_lo(c, d), xsimd::zip_hi(c, d)};
}

APPROXNORM_INLINE Rows<float> load_rows(const Row<float> *rows, const std::uint32_t *index) {
    Vec<float> v[4];
    for (int lane = 0; lane < 4; ++lane)
        v[lane] = load(&rows[index[lane]].y0);
    xsimd::transpose(v, v + 4);
    return {v[0], v[1], v[2], v[3]};
}

#endif

// A tangent is found by its offset in bytes. x86 cannot multiply an index by 16 within an address,
// and one multiplication for a whole vector is cheaper than one for each lane.
template <class T> constexpr int tangent_size_bits = sizeof(T) == 8 ? 4 : 3;

template <class T>
APPROXNORM_INLINE const Tangent<T> *at_offset(const Tangent<T> *rows, Bits<T> offset) {
    static_assert(sizeof(Tangent<T>) == 1 << tangent_size_bits<T>);
    return reinterpret_cast<const Tangent<T> *>(reinterpret_cast<const char *>(rows) +
                                                std::uint16_t(offset));
}

#if XSIMD_WITH_SSE2

// x86 shuffles work within each 128 bits of a vector. So two vectors are filled 128 bits at a time,
// in the order from which one shuffle gives the values and another the slopes.
template <class Part> APPROXNORM_INLINE Vec<float> from_parts(Part part) {
#if XSIMD_WITH_AVX512F
    const __m256 low = _mm256_set_m128(part(1), part(0)), high = _mm256_set_m128(part(3), part(2));
    return _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
#elif XSIMD_WITH_AVX
    return _mm256_set_m128(part(1), part(0));
#else
    return part(0);
#endif
}

template <int order> APPROXNORM_INLINE Vec<float> shuffle_parts(Vec<float> a, Vec<float> b) {
#if XSIMD_WITH_AVX512F
    return _mm512_shuffle_ps(a, b, order);
#elif XSIMD_WITH_AVX
    return _mm256_shuffle_ps(a, b, order);
#else
    return _mm_shuffle_ps(a, b, order);
#endif
}

APPROXNORM_INLINE Tangents<double> load_rows(const Tangent<double> *rows,
                                             const std::uint64_t *offsets) {
    const auto row = [&](int lane) {
        return _mm_castpd_ps(_mm_load_pd(&at_offset(rows, offsets[lane])->value));
    };
    const Vec<float> a = from_parts([&](int k) { return row(2 * k); });
    const Vec<float> b = from_parts([&](int k) { return row(2 * k + 1); });
    return {xsimd::bitwise_cast<double>(shuffle_parts<0x44>(a, b)),
            xsimd::bitwise_cast<double>(shuffle_parts<0xee>(a, b))};
}

APPROXNORM_INLINE Tangents<float> load_rows(const Tangent<float> *rows,
                                            const std::uint32_t *offsets) {
    const auto two_rows = [&](int lane) {
        const __m128i first =
            _mm_loadl_epi64(reinterpret_cast<const __m128i *>(at_offset(rows, offsets[lane])));
        return _mm_loadh_pi(_mm_castsi128_ps(first),
                            reinterpret_cast<const __m64 *>(at_offset(rows, offsets[lane + 1])));
    };
    const Vec<float> a = from_parts([&](int k) { return two_rows(4 * k); });
    const Vec<float> b = from_parts([&](int k) { return two_rows(4 * k + 2); });
    return {shuffle_parts<0x88>(a, b), shuffle_parts<0xdd>(a, b)};
}

#else // NEON

APPROXNORM_INLINE Tangents<double> load_rows(const Tangent<double> *rows,
                                             const std::uint64_t *offsets) {
    const Vec<double> a = load(&at_offset(rows, offsets[0])->value),
                      b = load(&at_offset(rows, offsets[1])->value);
    return {xsimd::zip_lo(a, b), xsimd::zip_hi(a, b)};
}

APPROXNORM_INLINE Tangents<float> load_rows(const Tangent<float> *rows,
                                            const std::uint32_t *offsets) {
    const auto row = [&](int lane) { return vld1_f32(&at_offset(rows, offsets[lane])->value); };
    const float32x4_t a = vcombine_f32(row(0), row(1)), b = vcombine_f32(row(2), row(3));
    return {vuzp1q_f32(a, b), vuzp2q_f32(a, b)};
}

#endif

} // namespace approxnorm::APPROXNORM_TARGET
