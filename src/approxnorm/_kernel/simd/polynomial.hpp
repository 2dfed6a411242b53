// Sums a polynomial, which is any class with a constant `size` and that many `coefficients`, the
// lowest power's first.
#pragma once

#include "simd/simd.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// Horner's rule, over the coefficients first, first + stride, and so on.
template <int first = 0, int stride = 1, class P, class T>
APPROXNORM_INLINE Vec<T> horner(const P &polynomial, Vec<T> x) {
    const Vec<T> term(polynomial.coefficients[first]);
    if constexpr (first + stride >= P::size)
        return term;
    else
        return xsimd::fma(horner<first + stride, stride>(polynomial, x), x, term);
}

// a(x) + w b(x), where b is the shorter. Its terms join a's first, which keeps the chain short.
template <int first = 0, class A, class B, class T>
APPROXNORM_INLINE Vec<T> horner_of_sum(const A &a, const B &b, Vec<T> x, Vec<T> w) {
    if constexpr (first == B::size)
        return horner<first>(a, x);
    else
        return xsimd::fma(
            horner_of_sum<first + 1>(a, b, x, w), x,
            xsimd::fma(Vec<T>(b.coefficients[first]), w, Vec<T>(a.coefficients[first])));
}

// Even and odd terms apart: two short chains of dependent operations instead of one long one.
template <class P, class T>
APPROXNORM_INLINE Vec<T> even_and_odd(const P &polynomial, Vec<T> x, Vec<T> x2) {
    return xsimd::fma(horner<1, 2>(polynomial, x2), x, horner<0, 2>(polynomial, x2));
}

} // namespace approxnorm::APPROXNORM_TARGET
