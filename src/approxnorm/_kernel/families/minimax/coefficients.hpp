// The numbers of the minimax family, which `numbers_for_kernel` in its Python module lists.
#pragma once

#include "families/family.hpp"
#include "simd/pieces.hpp"
#include "simd/rows.hpp"

namespace approxnorm {

// Its length is fixed here for speed: `wide` coefficients in float64, and `narrow` in float32.
template <class T, int wide, int narrow> struct Polynomial {
    static constexpr int size = sizeof(T) == 8 ? wide : narrow;
    T coefficients[size > 0 ? size : 1] = {};

    explicit Polynomial(Cursor &from) {
        require(from.next<int>() == size, "a polynomial's length is not the kernel's");
        for (int k = 0; k < size; ++k)
            coefficients[k] = from.next<T>();
    }
};

// The rows that only pad a table are 0, and lanes that read them are replaced.
template <class T> struct TangentTable {
    Tangent<T> rows[tangent_rows<T>] = {};

    TangentTable(Cursor &from, std::size_t first) {
        const std::size_t count = from.next<int>();
        require(count <= tangent_rows<T>, "a table has too many rows");
        for (std::size_t k = 0; k < count; ++k)
            rows[(first + k) % tangent_rows<T>] = {from.next<T>(), from.next<T>()};
    }
};

template <class A, class B, class C> struct SeriesInTwo {
    A a;
    B b;
    C c;

    explicit SeriesInTwo(Cursor &from) : a(from), b(from), c(from) {}
};

// The fields are read in this order.
template <class T> struct Minimax {
    struct Grid {
        T step, end;
    };
    Grid cdf_grid, erf_grid;
    int quantile_shift; // the bits of mantissa that a knot does not have
    T quantile_start;   // the smallest knot
    T outer_end, pivot;
    Spacing<T> tail_spacing, erf_spacing;
    T quantile_pieces_start;

    SeriesInTwo<Polynomial<T, 5, 2>, Polynomial<T, 2, 0>, Polynomial<T, 1, 0>> rise;
    SeriesInTwo<Polynomial<T, 4, 2>, Polynomial<T, 3, 1>, Polynomial<T, 1, 0>> quantile;
    Polynomial<T, 10, 4> asymptotic;
    Polynomial<T, 12, 4> outer_top;
    Polynomial<T, 11, 3> outer_bottom;
    Polynomial<T, 10, 5> exp;
    Polynomial<T, 7, 3> log;
    // For functions/tail_moments.hpp and functions/bivariate.hpp.
    Polynomial<T, 11, 6> ratio_top, ratio_bottom;
    Polynomial<T, 233, 67> wedge; // its polynomials in t, one after another
    // Only float32 has pieces. Each block loads them, which is faster from whole cache lines.
    alignas(64) Polynomial<T, 0, numbers_in_pieces(5)> tail_pieces, erf_pieces, erfc_pieces;
    alignas(64) Polynomial<T, 0, numbers_in_pieces(6)> quantile_pieces;
    TangentTable<T> tail_table, erf_table, erfc_table, quantile_table;

    explicit Minimax(Cursor &from)
        : cdf_grid{from.next<T>(), from.next<T>()}, erf_grid{from.next<T>(), from.next<T>()},
          quantile_shift(std::numeric_limits<T>::digits - 1 - from.next<int>()),
          quantile_start(std::ldexp(T(0.5), -from.next<int>())), outer_end(from.next<T>()),
          pivot(from.next<T>()), tail_spacing{from.next<T>(), from.next<T>(), from.next<T>()},
          erf_spacing{from.next<T>(), from.next<T>(), from.next<T>()},
          quantile_pieces_start(from.next<T>()), rise(from), quantile(from), asymptotic(from),
          outer_top(from), outer_bottom(from), exp(from), log(from), ratio_top(from),
          ratio_bottom(from), wedge(from), tail_pieces(from), erf_pieces(from), erfc_pieces(from),
          quantile_pieces(from), tail_table(from, 0), erf_table(from, 0), erfc_table(from, 0),
          quantile_table(from, xsimd::bit_cast<Bits<T>>(quantile_start) >> quantile_shift) {}
};

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

// The series for exp and log. `Taylor`, the default, is not accurate enough for "full".
template <class T> struct FittedSeries {
    using V = Vec<T>;
    const Minimax<T> &minimax;
    APPROXNORM_INLINE V exp(V r, V r2) const { return even_and_odd(minimax.exp, r, r2); }
    APPROXNORM_INLINE V log(V s2, V s4) const { return even_and_odd(minimax.log, s2, s4); }
};

} // namespace approxnorm::APPROXNORM_TARGET
