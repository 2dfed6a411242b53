// A float32 function as 32 polynomials, whose coefficients all fit in AVX-512's registers.
//
// One instruction then picks a coefficient for each of 16 lanes, where a table in memory needs a
// load for each lane. Narrower vectors hold too few coefficients for this to pay.
#pragma once

#include "simd/scratch.hpp"

namespace approxnorm {

constexpr int piece_count = 32;

// How many numbers describe the pieces: all their knots, then each power's coefficients in turn.
constexpr int numbers_in_pieces(int degree) { return (degree + 2) * piece_count; }

template <class T> struct Spacing {
    T slope, bend, end;
};

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

template <class T> constexpr bool has_pieces = 2 * lanes<T> == piece_count;

#if XSIMD_WITH_AVX512F
// For each lane, the one of 32 values that the low five bits of `index` name.
APPROXNORM_INLINE Vec<float> pick(Vec<float> first, Vec<float> second, IntVec<float> index) {
    return _mm512_permutex2var_ps(first, index, second);
}
#endif

template <class T, int degree> class Pieces {
    using V = Vec<T>;

  public:
    APPROXNORM_INLINE explicit Pieces(const T (&numbers)[numbers_in_pieces(degree)])
        : Pieces(numbers, std::make_index_sequence<2 * (degree + 2)>()) {}

    APPROXNORM_INLINE V knot(IntVec<T> piece) const { return pick(halves[0], halves[1], piece); }

    // The piece's polynomial at d, from this power up.
    template <int power = 0> APPROXNORM_INLINE V sum(IntVec<T> piece, V d) const {
        const V term = pick(halves[2 * power + 2], halves[2 * power + 3], piece);
        if constexpr (power == degree)
            return term;
        else
            return xsimd::fma(sum<power + 1>(piece, d), d, term);
    }

  private:
    V halves[2 * (degree + 2)];

    template <std::size_t... k>
    APPROXNORM_INLINE Pieces(const T *numbers, std::index_sequence<k...>)
        : halves{load(numbers + k * lanes<T>)...} {}
};

// The pieces of a function of |x|, laid out as `Spacing` in _math/families/minimax_pieces.py says.
template <class T, int degree> class SpacedPieces {
  public:
    APPROXNORM_INLINE SpacedPieces(const T (&numbers)[numbers_in_pieces(degree)],
                                   Spacing<T> spacing)
        : slope(spacing.slope), bend(spacing.bend), pieces(numbers) {}

    APPROXNORM_INLINE Vec<T> operator()(Vec<T> size) const {
        const IntVec<T> piece =
            bits_of(xsimd::fma(xsimd::fma(size, bend, slope), size, Vec<T>(rounding_shift<T>)));
        return pieces.sum(piece, size - pieces.knot(piece));
    }

  private:
    Vec<T> slope, bend;
    Pieces<T, degree> pieces;
};

// Calls finish(i, x, y) for each vector x of the input. y comes from the function that
// load_pieces() returns, except in the lanes where is_far(x). Those come from the slower
// by_table(in, n, finish). So a value's result does not depend on its neighbours.
template <class T, class IsFar, class LoadPieces, class ByTable, class Finish>
APPROXNORM_INLINE void by_pieces_where_near(const T *in, int n, IsFar is_far,
                                            LoadPieces load_pieces, ByTable by_table,
                                            Finish finish) {
    int done = 0;
    for (const auto near = load_pieces(); done < n; done += lanes<T>) {
        const Vec<T> x = load_prefetching(in + done);
        if (xsimd::any(is_far(x)))
            break;
        finish(done, x, near(x));
    }
    if (done == n)
        return;
    Scratch scratch;
    Block<T> &far = scratch.block<T>();
    by_table(in + done, n - done, [&](int i, Vec<T>, Vec<T> y) { store(far, done + i, y); });
    // The table's code needs the registers, so the pieces are loaded again.
    for (const auto near = load_pieces(); done < n; done += lanes<T>) {
        const Vec<T> x = load(in + done);
        finish(done, x, xsimd::select(is_far(x), load(far, done), near(x)));
    }
}

} // namespace approxnorm::APPROXNORM_TARGET
