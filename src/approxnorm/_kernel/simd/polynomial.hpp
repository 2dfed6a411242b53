// Polynomials whose coefficients come from Python, and whose lengths are fixed here for speed.
#pragma once

#include "families/family.hpp"

namespace approxnorm {

// It has `wide` coefficients in float64 and `narrow` in float32, the lowest power's first.
template <class T, int wide, int narrow> struct Polynomial {
    static constexpr int size = sizeof(T) == 8 ? wide : narrow;
    T coefficients[size > 0 ? size : 1] = {};

    explicit Polynomial(Cursor &from) {
        require(from.next<int>() == size, "a polynomial's length is not the kernel's");
        for (int k = 0; k < size; ++k)
            coefficients[k] = from.next<T>();
    }
};

} // namespace approxnorm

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
