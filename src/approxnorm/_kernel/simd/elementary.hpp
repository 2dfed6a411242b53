// exp and log, good to a few units in the last place on the ranges that the methods need.
// Both use Taylor coefficients, unless the caller has series of its own.
#pragma once

#include "simd/polynomial.hpp"

namespace approxnorm::APPROXNORM_TARGET {

constexpr double ln2 = 0.6931471805599453;
constexpr double ln2_remainder = 2.3190468138462996e-17;

// log 2 = ln2_short + ln2_rest. ln2_short has few bits, so its product with an exponent is exact.
constexpr double ln2_short = 355.0 / 512;
constexpr double ln2_rest = (ln2 - ln2_short) + ln2_remainder;

// Beyond this |x|, -log Q equals its asymptote to the last digit. Below it, x^4 is finite.
template <class T> constexpr T far_tail = sizeof(T) == 8 ? 0x1p31 : 0x1p17;

constexpr double inverse_factorial(int n) { return n < 2 ? 1 : inverse_factorial(n - 1) / n; }

template <class T, int count> struct Terms {
    static constexpr int size = count;
    T coefficients[count] = {};

    template <class Term> constexpr explicit Terms(Term term) {
        for (int n = 0; n < count; ++n)
            coefficients[n] = T(term(n));
    }
};

struct Taylor {
    // (expm1(r) - r) / r^2, for |r| <= log(2) / 2.
    template <class T> APPROXNORM_INLINE Vec<T> exp(Vec<T> r, Vec<T> r2) const {
        static constexpr Terms<T, sizeof(T) == 8 ? 11 : 6> terms(
            [](int n) { return inverse_factorial(n + 2); });
        return even_and_odd(terms, r, r2);
    }

    // (2 atanh(s) / s - 2) / s^2, for |s| <= 0.1716.
    template <class T> APPROXNORM_INLINE Vec<T> log(Vec<T> s2, Vec<T> s4) const {
        static constexpr Terms<T, sizeof(T) == 8 ? 8 : 4> terms(
            [](int n) { return 2.0 / (2 * n + 3); });
        return even_and_odd(terms, s2, s4);
    }
};

// exp(-g) and 1 - exp(-g), for g >= -1.
//
// With -g = k log 2 + r, exp(-g) = 2^k (1 + expm1(r)). Keeping expm1(r) apart from the 1 lets the
// complement keep its digits for a small g.
template <class T> class NegativeExp {
  public:
    // `scaled_up()` is exp(-g) / scale_down, which is never subnormal. A caller applies its own
    // factors to that and multiplies by `scale_down` last, so a subnormal result is rounded once.
    static constexpr int extra_exponent = sizeof(T) == 8 ? 96 : 48;
    static constexpr T scale_down =
        T(1) / T(1ull << extra_exponent / 2) / T(1ull << extra_exponent / 2);

    // For any larger g the result is 0, even times the largest factor that a density has.
    static constexpr T vanishes = sizeof(T) == 8 ? 770 : 118;

    template <class Series = Taylor>
    APPROXNORM_INLINE explicit NegativeExp(Vec<T> g, const Series &series = {}) {
        g = at_most(g, vanishes);
        const Vec<T> k = find_power(g);
        expand(xsimd::fnma(k, Vec<T>(T(ln2_rest)), xsimd::fms(k, Vec<T>(T(-ln2_short)), g)),
               series);
    }

    // For g = high + low, where the sum would lose digits. It must not be above `vanishes`.
    template <class Series>
    APPROXNORM_INLINE NegativeExp(Vec<T> high, Vec<T> low, const Series &series) {
        const Vec<T> k = find_power(high + low);
        expand(xsimd::fms(k, Vec<T>(T(-ln2_short)), high) - xsimd::fma(k, Vec<T>(T(ln2_rest)), low),
               series);
    }

    // factor * exp(-g).
    APPROXNORM_INLINE Vec<T> times(Vec<T> factor) const {
        return xsimd::fma(factor, expm1_r, factor) * power * scale_down;
    }

    APPROXNORM_INLINE Vec<T> scaled_up() const { return xsimd::fma(power, expm1_r, power); }
    APPROXNORM_INLINE Vec<T> value() const { return scaled_up() * scale_down; }

    APPROXNORM_INLINE Vec<T> complement() const {
        const Vec<T> two_to_k = power * scale_down;
        return xsimd::fnma(two_to_k, expm1_r, T(1) - two_to_k);
    }

  private:
    Vec<T> expm1_r, power;

    // Sets `power` to 2^k / scale_down, and returns k.
    APPROXNORM_INLINE Vec<T> find_power(Vec<T> g) {
        constexpr T shift = rounding_shift<T> + (exponent_bias<T> + extra_exponent);
        const Vec<T> shifted = xsimd::fnma(g, Vec<T>(T(1 / ln2)), Vec<T>(shift));
        power = from_bits<T>(bits_of(shifted) << mantissa_bits<T>);
        return shifted - shift;
    }

    template <class Series> APPROXNORM_INLINE void expand(Vec<T> r, const Series &series) {
        const Vec<T> r2 = r * r;
        expm1_r = xsimd::fma(series.exp(r, r2), r2, r);
    }
};

// Finds k and f, with m / 2^extra_exponent = 2^k (1 + f) and 1 + f in [sqrt(1/2), sqrt 2).
// m must be a normal float above 0.
template <class T>
APPROXNORM_INLINE Vec<T> split_exponent(Vec<T> m, Vec<T> extra_exponent, Vec<T> &f) {
    const IntVec<T> low = bits_of(Vec<T>(T(0.7071067811865476)));
    const IntVec<T> moved = bits_of(m) + (bits_of(Vec<T>(T(1))) - low);
    const IntVec<T> mantissa = moved & IntVec<T>((Bits<T>(1) << mantissa_bits<T>)-1);
    f = from_bits<T>(mantissa + low) - T(1);
    return from_bits<T>((moved >> mantissa_bits<T>) | bits_of(Vec<T>(rounding_shift<T>))) -
           (extra_exponent + (rounding_shift<T> + exponent_bias<T>));
}

// k log 2 + log(1 + f), through log(1 + f) = 2 atanh(s) = f - s (f - 2 s^2 / 3 - ...).
template <class T, class Series>
APPROXNORM_INLINE Vec<T> log_from_parts(Vec<T> k, Vec<T> f, const Series &series) {
    const Vec<T> s = divide(f, T(2) + f);
    const Vec<T> s2 = s * s;
    const Vec<T> rest = series.log(s2, s2 * s2);
    return xsimd::fma(k, Vec<T>(T(ln2)), xsimd::fnma(s, xsimd::fnma(s2, rest, f), f));
}

// log m, for a finite m > 0. For any other m the result is finite but meaningless, so the caller
// must replace it.
template <class T, class Series = Taylor>
APPROXNORM_INLINE Vec<T> log_of(Vec<T> m, const Series &series = {}) {
    Vec<T> f;
    const Mask<T> subnormal = m < smallest_normal<T>;
    const Vec<T> k = split_exponent(xsimd::select(subnormal, m * rounding_shift<T>, m),
                                    choose(subnormal, T(mantissa_bits<T>), Vec<T>(0)), f);
    return log_from_parts(k, f, series);
}

// log m for 0 < m <= 4. Near m = 1, log m is about m - 1, whose digits were lost when m was
// rounded. So the caller passes m - 1 as well, and this also serves as log1p.
template <class T, class Series = Taylor>
APPROXNORM_INLINE Vec<T> log_near_one(Vec<T> m, Vec<T> m_minus_one, const Series &series = {}) {
    Vec<T> f;
    const Vec<T> k = split_exponent(m * rounding_shift<T>, Vec<T>(T(mantissa_bits<T>)), f);
    return log_from_parts(k, xsimd::select(k == T(0), m_minus_one, f), series);
}

// exp for any x.
template <class T, class Series> APPROXNORM_INLINE Vec<T> exp_of(Vec<T> x, const Series &series) {
    constexpr T scale_down = NegativeExp<T>::scale_down;
    const Vec<T> scaled = NegativeExp<T>(xsimd::abs(x), series).scaled_up();
    return xsimd::select(x > T(0), divide(Vec<T>(1 / scale_down), scaled), scaled * scale_down);
}

// log for any m. It is -inf for a negative m too.
template <class T, class Series>
APPROXNORM_INLINE Vec<T> log_with_ends(Vec<T> m, const Series &series) {
    return choose(m <= T(0), -infinity<T>, xsimd::select(m < infinity<T>, log_of(m, series), m));
}

// The logarithm of the standard normal density.
template <class T> APPROXNORM_INLINE Vec<T> log_gaussian(Vec<T> x) {
    return xsimd::fms(T(-0.5) * x, x, Vec<T>(T(0.9189385332046728)));
}

// log(2p) = log p + log 2. The sum cancels near p = 1/2, so log 2 is added in two parts.
template <class T> APPROXNORM_INLINE Vec<T> log_of_twice(Vec<T> log_p) {
    constexpr T high = T(ln2);
    return (log_p + high) + T((ln2 - high) + ln2_remainder);
}

// Whether p is within 1/4 of 1/2, where the inverses work from 2p - 1 rather than from a tail.
template <class T> APPROXNORM_INLINE Mask<T> is_near_median(Vec<T> log_p) {
    return (log_p > T(-2 * ln2)) & (log_p < T(-0.2876820724517809));
}

} // namespace approxnorm::APPROXNORM_TARGET
