// The smaller tail q = min(p, 1 - p), from each form in which an inverse is given p.
// For the families that look q up in a table.
#pragma once

#include "simd/elementary.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// q = base + offset. Near the median base is 1/2, and the sum would round a small offset.
template <class T> struct SmallerTail {
    Vec<T> base, offset;
};

template <class T> APPROXNORM_INLINE Vec<T> smaller_tail(Vec<T> p) {
    return xsimd::min(p, T(1) - p);
}

template <class T, class Series = Taylor>
APPROXNORM_INLINE SmallerTail<T> smaller_tail_from_log(Vec<T> log_p, const Series &series = {}) {
    log_p = at_most(log_p, T(1));
    const Mask<T> near = is_near_median(log_p);
    const NegativeExp<T> exponential(-xsimd::select(near, log_of_twice(log_p), log_p), series);
    // 1 - 2p near the median, and 1 - p elsewhere.
    const Vec<T> rest = exponential.complement();
    const Vec<T> q = xsimd::select(log_p < T(-ln2), exponential.value(), rest);
    return {choose(near, T(0.5), q), xsimd::select(near, T(-0.5) * xsimd::abs(rest), Vec<T>(0))};
}

// The smaller tail, from s = 2p - 1.
template <class T> APPROXNORM_INLINE SmallerTail<T> smaller_tail_from_central(Vec<T> s) {
    const Vec<T> half = T(0.5) * xsimd::abs(s);
    const Mask<T> near = half < T(0.25);
    return {choose(near, T(0.5), T(0.5) - half), xsimd::select(near, -half, Vec<T>(0))};
}

// -log q, which is NaN for q < 0. If log p is below -1 it is used, as q may have underflowed.
template <class T, class Series = Taylor>
APPROXNORM_INLINE Vec<T> minus_log_of_tail(Vec<T> q, Vec<T> log_p, const Series &series = {}) {
    const Vec<T> at_ends = choose(q == T(0), infinity<T>, Vec<T>(not_a_number<T>));
    return xsimd::select(log_p < T(-1), -log_p,
                         xsimd::select(q > T(0), -log_of(q, series), at_ends));
}

} // namespace approxnorm::APPROXNORM_TARGET
