// The family of the method "full": a table of correctly rounded values, and a short series from the
// nearest row.
//
// The cdf. Let r be the knot nearest to |x|, d = |x| - r, u = r d and w = d^2. Then
//     Q(r + d) = Q(r) - pdf(r) d S,
// where S(u, w) is the mean of exp(-us - ws^2/2) for s in [0, 1]. With t = u + w/3, S is almost a
// function of t alone, so a short fit serves: the "rise" S = 1 + t (a(t) + w b(t)) + c w^2. Only
// erf needs the last term, as near 0 its value is all d S.
//
// erf and erfc have tables of their own, since rounding x sqrt 2 would cost up to x^2 ULP. Their
// series is S(2u, 2w). Beyond a table, Q = pdf(x) (1 + v A(v)) / x, with v = 1 / x^2.
//
// The quantile. Let q0 be the smaller tail q rounded to a few bits, x0 its quantile's size,
// d = (q0 - q) / pdf(x0), u = x0 d and w = d^2. Then
//     |x| = x0 + sum of P_n(x0) d^n / n!,  where P_1 = 1 and P_(n+1) = P_n' + n x P_n,
// which is fitted as x0 + d (1 + u a(u) + w b(u) + c w^2). Beyond the table it is as in
// _math/families/minimax.py.
//
// On AVX-512, the float32 cdf, erf, erfc and their inverses read the tables only far out. Elsewhere
// they come from the faster pieces of _math/families/minimax_pieces.py.
#pragma once

#include "families/family.hpp"
#include "families/smaller_tail.hpp"
#include "simd/lookup.hpp"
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

template <class T> class MinimaxKernel {
    using Self = MinimaxKernel;
    using V = Vec<T>;
    using Index = Bits<T>;
    static constexpr int width = lanes<T>;

  public:
    static constexpr const char *family = "minimax";
    using Coefficients = Minimax<T>;

    static constexpr auto exports() {
        return std::array{EXPORT(cdf),     EXPORT(logcdf),          EXPORT(pdf),
                          EXPORT(logpdf),  EXPORT(hazard),          EXPORT(erf),
                          EXPORT(erfc),    EXPORT(erfcx),           EXPORT(ppf),
                          EXPORT(ilogcdf), EXPORT(central_inverse), EXPORT(erfinv),
                          EXPORT(erfcinv)};
    }

    // The series for exp and log. `Taylor`, the default, is not accurate enough for "full".
    struct FittedSeries {
        const Minimax<T> &minimax;
        APPROXNORM_INLINE V exp(V r, V r2) const { return even_and_odd(minimax.exp, r, r2); }
        APPROXNORM_INLINE V log(V s2, V s4) const { return even_and_odd(minimax.log, s2, s4); }
    } series;

    const Minimax<T> &minimax;

    explicit MinimaxKernel(const Minimax<T> &minimax) : series{minimax}, minimax(minimax) {}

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

    void ppf(const T *in, T *out, int n) const {
        quantile_sizes(
            in, n, [](V p) { return Tail(smaller_tail(p)); },
            [&](V, V q) { return outer_quantile(q, V(0)); },
            [&](int i, V p, V size) { store_prefetching(out + i, with_sign(size, p - T(0.5))); });
    }

    void ilogcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &bases = scratch.block<T>(), &offsets = scratch.block<T>();
        for (int i = 0; i < n; i += width) {
            const auto [base, offset] = smaller_tail_from_log(load_prefetching(in + i), series);
            store(bases, i, base);
            store(offsets, i, offset);
        }
        from_quantile_table(
            in, n, [&](int i, V) { return Tail(load(bases, i), load(offsets, i)); },
            [&](V log_p, V q) { return outer_quantile(q, log_p); },
            [&](int i, V log_p, V size) {
                store_prefetching(out + i, with_sign(size, log_of_twice(log_p)));
            });
    }

    void central_inverse(const T *in, T *out, int n) const { central_times(1, in, out, n); }

    void erfinv(const T *in, T *out, int n) const { central_times(sqrt_half, in, out, n); }

    void erfcinv(const T *in, T *out, int n) const {
        // Halving would round a subnormal y. So its logarithm is taken first, and a negative y is
        // passed as it is.
        const auto beyond = [&](V y, V q) {
            const V log_p = log_of(y, series) - T(ln2);
            return outer_quantile(xsimd::select(y < T(0), y, q),
                                  xsimd::select((y > T(0)) & (y < T(1)), log_p, V(0)));
        };
        quantile_sizes(
            in, n, [](V y) { return Tail(smaller_tail(T(0.5) * y)); }, beyond,
            [&](int i, V y, V size) {
                // With the minus sign last, erfcinv(1) is -0, as in SciPy.
                store_prefetching(out + i, with_sign(size, y - T(1)) * -sqrt_half);
            });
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

    // The smaller tail is base + offset, as in `SmallerTail`, and q is that sum rounded.
    struct Tail {
        V q, base, offset;
        APPROXNORM_INLINE explicit Tail(V q) : q(q), base(q), offset(0) {}
        APPROXNORM_INLINE Tail(V base, V offset) : q(base + offset), base(base), offset(offset) {}
        APPROXNORM_INLINE V gap_to(V knot) const { return (knot - base) - offset; }
    };

    static constexpr T sqrt_half = T(0.7071067811865476);

    using Rise = decltype(Minimax<T>::rise);
    using QuantileSeries = decltype(Minimax<T>::quantile);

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

    static APPROXNORM_INLINE V sum(const QuantileSeries &terms, V u, V w) {
        V by_w = horner(terms.b, u);
        if constexpr (decltype(terms.c)::size > 0)
            by_w = xsimd::fma(horner(terms.c, u), w, by_w);
        return xsimd::fma(horner(terms.a, u), u, by_w * w);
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

    // |x| for a tail below the table's, or outside [0, 1].
    APPROXNORM_RARE V outer_quantile(V q, V log_p) const {
        const V minus_log_q = minus_log_of_tail(q, log_p, series);
        const V v = log_of(at_most(minus_log_q, minimax.outer_end), series) - T(2), v2 = v * v;
        const V z = T(2) * square_root(T(0.5) * minus_log_q);
        return z - divide(even_and_odd(minimax.outer_top, v, v2),
                          even_and_odd(minimax.outer_bottom, v, v2) * z);
    }

    // Writes `factor` times the quantile of p, given s = 2p - 1.
    APPROXNORM_INLINE void central_times(T factor, const T *in, T *out, int n) const {
        quantile_sizes(
            in, n, [](V s) { return Tail(V(0.5), T(-0.5) * xsimd::abs(s)); },
            [&](V, V q) { return outer_quantile(q, V(0)); },
            [&](int i, V s, V size) { store_prefetching(out + i, with_sign(size, s) * factor); });
    }

    // `from_quantile_table`, for a tail that follows from the input alone.
    template <class TailOf, class Beyond, class Finish>
    APPROXNORM_INLINE void quantile_sizes(const T *in, int n, TailOf tail_of, Beyond beyond,
                                          Finish finish) const {
        const auto tail_at = [&](int, V given) { return tail_of(given); };
        if constexpr (has_pieces<T>) {
            const auto by_table = [&](const T *rest, int count, auto finish_rest) {
                from_quantile_table(rest, count, tail_at, beyond, finish_rest);
            };
            const auto load_pieces = [&] {
                return [&, pieces = Pieces<T, 6>(minimax.quantile_pieces.coefficients)](V given) {
                    const Tail tail = tail_of(given);
                    const IntVec<T> piece = bits_of(tail.q) >> (mantissa_bits<T> - 1);
                    return pieces.sum(piece, tail.gap_to(pieces.knot(piece)));
                };
            };
            const T start = minimax.quantile_pieces_start;
            by_pieces_where_near(
                in, n, [&](V given) { return tail_of(given).q < start; }, load_pieces, by_table,
                finish);
        } else {
            from_quantile_table(in, n, tail_at, beyond, finish);
        }
    }

    // Calls finish(i, input, size), with the size of the quantile whose smaller tail is
    // tail_of(i, input). Below the table's start, that size is beyond(input, q).
    template <class TailOf, class Beyond, class Finish>
    APPROXNORM_INLINE void from_quantile_table(const T *in, int n, TailOf tail_of, Beyond beyond,
                                               Finish finish) const {
        Scratch scratch;
        Block<Index> &row_offsets = scratch.block<Index>();
        Block<T> &gaps = scratch.block<T>();
        const int shift = minimax.quantile_shift;
        const Index spacing = Index(1) << shift;
        const T start = minimax.quantile_start;
        const auto locate = [&](int i) {
            const Tail tail = tail_of(i, load_prefetching(in + i));
            const IntVec<T> knot =
                (bits_of(tail.q) + IntVec<T>(spacing / 2)) & IntVec<T>(~(spacing - 1));
            store(row_offsets, i, knot >> (shift - tangent_size_bits<T>));
            store(gaps, i, tail.gap_to(from_bits<T>(knot)));
            return tail.q < start;
        };
        const auto terms = minimax.quantile;
        const auto inside = [&](int i) {
            const Tangents<T> row = load_rows(minimax.quantile_table.rows, row_offsets + i);
            const V gap = load(gaps, i), d = gap * row.slope;
            return xsimd::fma(sum(terms, row.value * d, d * d), d,
                              xsimd::fma(gap, row.slope, row.value));
        };
        const int done =
            look_up_while_inside<T>(n, locate, [&](int i) { finish(i, load(in + i), inside(i)); });
        for (int i = done; i < n; i += width) {
            const V given = load(in + i), q = tail_of(i, given).q;
            V size = inside(i);
            if (xsimd::any(q < start))
                size = xsimd::select(q < start, beyond(given, q), size);
            finish(i, given, size);
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
