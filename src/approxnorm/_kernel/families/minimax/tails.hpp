// The cdf, the density and the error functions.
//
// Let r be the knot nearest to |x|, d = |x| - r, u = r d and w = d^2. Then
//     Q(r + d) = Q(r) - pdf(r) d S,
// where S(u, w) is the mean of exp(-us - ws^2/2) for s in [0, 1]. With t = u + w/3, S is almost a
// function of t alone, so a short fit serves: the "rise" S = 1 + t (a(t) + w b(t)) + c w^2. Only
// erf needs the last term, as near 0 its value is all d S.
//
// erf and erfc have tables of their own, since rounding x sqrt 2 would cost up to x^2 ULP. Their
// series is S(2u, 2w). Beyond a table, Q = pdf(x) (1 + v A(v)) / x, with v = 1 / x^2.
#pragma once

#include "families/minimax/coefficients.hpp"
#include "families/smaller_tail.hpp"
#include "simd/lookup.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class MinimaxTails {
    using V = Vec<T>;
    using Index = Bits<T>;
    static constexpr int width = lanes<T>;

  public:
    const Minimax<T> &minimax;
    FittedSeries<T> series;

    explicit MinimaxTails(const Minimax<T> &minimax) : minimax(minimax), series{minimax} {}

    APPROXNORM_INLINE V density(V x) const {
        return gaussian<Normal>(x).times(V(T(Normal::height)));
    }

    void cdf(const T *in, T *out, int n) const {
        fastest_small_tails<Normal>(
            in, n, [&](int i, V x, V q) { store_prefetching(out + i, cdf_from_tail(q, x)); });
    }

    void logcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &values = scratch.block<T>(), &excesses = scratch.block<T>();
        const bool outside = small_tails<Normal>(in, n, [&](int i, V x, V q) {
            store(values, i, cdf_from_tail(q, x));
            store(excesses, i, xsimd::select(x < T(0), q - T(1), -q));
        });
        const T end = minimax.cdf_grid.end;
        for (int i = 0; i < n; i += width) {
            const V x = load(in + i);
            V log = log_near_one(load(values, i), load(excesses, i), series);
            if (outside && xsimd::any(x < -end))
                log = xsimd::select(x < -end, log_of_far_tail(-x), log);
            store_prefetching(out + i, xsimd::select(xsimd::isnan(x), x, log));
        }
    }

    void pdf(const T *in, T *out, int n) const {
        for (int i = 0; i < n; i += width)
            store_prefetching(out + i, density(load_prefetching(in + i)));
    }

    void logpdf(const T *in, T *out, int n) const {
        for (int i = 0; i < n; i += width)
            store_prefetching(out + i, log_gaussian(load_prefetching(in + i)));
    }

    void hazard(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &survival = scratch.block<T>();
        const bool outside = small_tails<Normal>(
            in, n, [&](int i, V x, V q) { store(survival, i, cdf_from_tail(q, -x)); });
        const T end = minimax.cdf_grid.end;
        for (int i = 0; i < n; i += width) {
            const V x = load(in + i);
            V ratio = gaussian<Normal>(x).times(divide(V(T(Normal::height)), load(survival, i)));
            if (outside && xsimd::any(x > end))
                ratio = xsimd::select(x > end, divide(x, T(1) + correction(divide(V(1), x * x))),
                                      ratio);
            store_prefetching(out + i, ratio);
        }
    }

    void erf(const T *in, T *out, int n) const {
        const auto finish = [&](int i, V x, V size) {
            store_prefetching(out + i, with_sign(size, x));
        };
        if constexpr (has_pieces<T>) {
            const SpacedPieces<T, 5> near(minimax.erf_pieces.coefficients, minimax.erf_spacing);
            const T end = minimax.erf_spacing.end;
            for (int i = 0; i < n; i += width) {
                const V x = load_prefetching(in + i);
                finish(i, x, near(at_most(xsimd::abs(x), end)));
            }
        } else {
            from_table<ErrorFunctionFromZero>(
                minimax.erf_table, minimax.erf_grid, in, n, [](V) { return V(1); }, finish);
        }
    }

    void erfc(const T *in, T *out, int n) const {
        fastest_small_tails<ErrorFunction>(in, n, [&](int i, V x, V small) {
            store_prefetching(out + i, xsimd::select(x < T(0), T(2) - small, small));
        });
    }

    // erfc(x) / exp(-x^2). Scaling last lets a large result overflow just where it should.
    void erfcx(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &values = scratch.block<T>();
        erfc(in, values, n);
        const T end = minimax.erf_grid.end;
        for (int i = 0; i < n; i += width) {
            const V x = load(in + i);
            V ratio = divide(load(values, i), gaussian<ErrorFunction>(x).scaled_up()) *
                      (1 / NegativeExp<T>::scale_down);
            if (xsimd::any(x > end))
                ratio = xsimd::select(x > end, far_tail_without_exp<ErrorFunction>(x), ratio);
            store_prefetching(out + i, ratio);
        }
    }

  private:
    // These describe integrals of a Gaussian exp(-rate x^2). Far out, the small tail is about the
    // Gaussian times (height + height_remainder) / x.
    struct Normal {
        static constexpr double rate = 0.5, height = 0.3989422804014327,
                                height_remainder = -2.49232720227773e-17;
    };
    struct ErrorFunction {
        static constexpr double rate = 1, height = 0.5641895835477563,
                                height_remainder = 7.66772980658294e-18;
    };
    struct ErrorFunctionFromZero : ErrorFunction {};

    using Rise = decltype(Minimax<T>::rise);

    // d S, the integral of the density from the knot to |x|, over the density at the knot.
    template <class Integral> static APPROXNORM_INLINE V run(const Rise &terms, V d, V t) {
        const V w = d * (T(2 * Integral::rate) * d);
        const V over_t = horner_of_sum(terms.a, terms.b, t, w);
        if constexpr (decltype(terms.c)::size > 0 &&
                      std::is_same_v<Integral, ErrorFunctionFromZero>)
            return xsimd::fma(xsimd::fma(over_t, t, horner(terms.c, t) * w * w), d, d);
        else
            return xsimd::fma(over_t, t * d, d);
    }

    // exp(-rate x^2). Rounding x^2 would cost up to x^2 ULP, so x is split into its leading half of
    // the bits, whose square is exact, and the rest: x^2 = high^2 + (x - high) (x + high).
    template <class Integral> APPROXNORM_INLINE NegativeExp<T> gaussian(V x) const {
        constexpr T limit = T((sizeof(T) == 8 ? 39.2 : 15.3) * (Integral::rate == 1 ? 0.7071 : 1));
        static_assert(Integral::rate * limit * limit <= NegativeExp<T>::vanishes);
        const V size = at_most(xsimd::abs(x), limit);
        const V high =
            from_bits<T>(bits_of(size) & IntVec<T>(~Index(0) << (mantissa_bits<T> / 2 + 1)));
        const T rate = T(Integral::rate);
        return NegativeExp<T>(rate * high * high, rate * (size - high) * (size + high), series);
    }

    // v A(v), by which the far tail differs from pdf(x) / x, relatively.
    APPROXNORM_INLINE V correction(V v) const {
        return v * even_and_odd(minimax.asymptotic, v, v * v);
    }

    template <class Integral> APPROXNORM_INLINE V far_tail_without_exp(V size) const {
        constexpr T height = T(Integral::height);
        constexpr T remainder = T((Integral::height - height) + Integral::height_remainder);
        const V inverse = divide(V(1), size);
        const V rest = xsimd::fma(correction(inverse * inverse * T(0.5 / Integral::rate)),
                                  V(height), V(remainder));
        return xsimd::fma(inverse, V(height), inverse * rest);
    }

    APPROXNORM_RARE V log_of_far_tail(V size) const {
        return xsimd::fnma(T(0.5) * size, size, log_of(far_tail_without_exp<Normal>(size), series));
    }

    // Calls finish(i, x, y), where y is the table's function of |x|, or beyond(|x|) past its end.
    // Returns whether any value was past the table's end.
    template <class Integral, class Beyond, class Finish>
    APPROXNORM_INLINE bool from_table(const TangentTable<T> &table, typename Minimax<T>::Grid grid,
                                      const T *in, int n, Beyond beyond, Finish finish) const {
        Scratch scratch;
        Block<Index> &row_offsets = scratch.block<Index>();
        Block<T> &gaps = scratch.block<T>(), &products = scratch.block<T>(); // d and t
        const auto terms = minimax.rise;
        // Floats of this size are one step apart, and their low bits count the steps.
        const V shift(rounding_shift<T> * grid.step);
        const auto locate = [&](int i) {
            const V size = xsimd::abs(load_prefetching(in + i)), shifted = size + shift;
            store(row_offsets, i, bits_of(shifted) << tangent_size_bits<T>);
            const V knot = shifted - shift, d = size - knot;
            store(gaps, i, d);
            store(products, i, xsimd::fma(d, V(T(1.0 / 3)), knot) * (T(2 * Integral::rate) * d));
            return size > grid.end;
        };
        const auto inside = [&](int i) {
            const Tangents<T> row = load_rows(table.rows, row_offsets + i);
            return xsimd::fma(row.slope, run<Integral>(terms, load(gaps, i), load(products, i)),
                              row.value);
        };
        const int done =
            look_up_while_inside<T>(n, locate, [&](int i) { finish(i, load(in + i), inside(i)); });
        for (int i = done; i < n; i += width) {
            const V x = load(in + i);
            const Mask<T> past = xsimd::abs(x) > grid.end;
            V y = xsimd::all(past) ? V(0) : inside(i);
            if (xsimd::any(past))
                y = xsimd::select(past, beyond(xsimd::abs(x)), y);
            finish(i, x, y);
        }
        return done < n;
    }

    // `from_table` for Q(|x|), or for erfc(|x|).
    template <class Integral, class Finish>
    APPROXNORM_INLINE bool small_tails(const T *in, int n, Finish finish) const {
        constexpr bool normal = std::is_same_v<Integral, Normal>;
        const auto beyond = [&](V size) {
            return gaussian<Integral>(size).times(far_tail_without_exp<Integral>(size));
        };
        return from_table<Integral>(normal ? minimax.tail_table : minimax.erfc_table,
                                    normal ? minimax.cdf_grid : minimax.erf_grid, in, n, beyond,
                                    finish);
    }

    // `small_tails`, for a caller that need not know whether a value was past the table's end.
    template <class Integral, class Finish>
    APPROXNORM_INLINE void fastest_small_tails(const T *in, int n, Finish finish) const {
        if constexpr (has_pieces<T>) {
            const auto by_table = [&](auto... rest) { small_tails<Integral>(rest...); };
            constexpr bool normal = std::is_same_v<Integral, Normal>;
            const Spacing<T> spacing = normal ? minimax.tail_spacing : minimax.erf_spacing;
            const auto &numbers = (normal ? minimax.tail_pieces : minimax.erfc_pieces).coefficients;
            const auto load_pieces = [&] {
                return [near = SpacedPieces<T, 5>(numbers, spacing)](V x) {
                    return near(xsimd::abs(x));
                };
            };
            by_pieces_where_near(
                in, n, [&](V x) { return xsimd::abs(x) > spacing.end; }, load_pieces, by_table,
                finish);
        } else {
            small_tails<Integral>(in, n, finish);
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
