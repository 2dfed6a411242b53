// The moments of the normal's tail beyond x >= 0. _math/functions/tail_moments.py derives them.
#pragma once

#include "functions/body.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// The largest x to pass. It is near the largest float, and its reciprocal is not subnormal.
template <class T> constexpr T largest_start = T(sizeof(T) == 8 ? 1e307 : 1e37);

template <class T> struct TailMoments {
    Vec<T> unit;
    // I_k / unit^(k + 1) for k from -1 to 2, but for a factor that all of them share.
    Vec<T> density, zeroth, first, second;

    APPROXNORM_INLINE TailMoments(const Minimax<T> &minimax, Vec<T> x)
        : unit(divide(Vec<T>(1), x + minimax.pivot)) {
        const Vec<T> scaled_x = x * unit, square = unit * unit, t = (x - minimax.pivot) * unit;
        const Vec<T> fourth = even_and_odd(minimax.ratio_top, t, t * t);
        const Vec<T> third = even_and_odd(minimax.ratio_bottom, t, t * t);
        second = xsimd::fma(scaled_x, third, T(4) * square * fourth);
        first = xsimd::fma(scaled_x, second, T(3) * square * third);
        zeroth = xsimd::fma(scaled_x, first, T(2) * square * second);
        density = xsimd::fma(scaled_x, zeroth, square * first);
    }

    APPROXNORM_INLINE Vec<T> mills_ratio() const { return divide(unit * zeroth, density); }
};

} // namespace approxnorm::APPROXNORM_TARGET
