// The quantile and the other inverses.
//
// Let q0 be the smaller tail q rounded to a few bits, x0 its quantile's size,
// d = (q0 - q) / pdf(x0), u = x0 d and w = d^2. Then
//     |x| = x0 + sum of P_n(x0) d^n / n!,  where P_1 = 1 and P_(n+1) = P_n' + n x P_n,
// which is fitted as x0 + d (1 + u a(u) + w b(u) + c w^2). Beyond the table it is as in
// _math/families/minimax.py.
#pragma once

#include "families/minimax/coefficients.hpp"
#include "families/smaller_tail.hpp"
#include "simd/lookup.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class MinimaxQuantiles {
    using V = Vec<T>;
    using Index = Bits<T>;
    static constexpr int width = lanes<T>;

  public:
    const Minimax<T> &minimax;
    FittedSeries<T> series;

    explicit MinimaxQuantiles(const Minimax<T> &minimax) : minimax(minimax), series{minimax} {}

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
    // The smaller tail is base + offset, as in `SmallerTail`, and q is that sum rounded.
    struct Tail {
        V q, base, offset;
        APPROXNORM_INLINE explicit Tail(V q) : q(q), base(q), offset(0) {}
        APPROXNORM_INLINE Tail(V base, V offset) : q(base + offset), base(base), offset(offset) {}
        APPROXNORM_INLINE V gap_to(V knot) const { return (knot - base) - offset; }
    };

    static constexpr T sqrt_half = T(0.7071067811865476);

    using QuantileSeries = decltype(Minimax<T>::quantile);

    static APPROXNORM_INLINE V sum(const QuantileSeries &terms, V u, V w) {
        V by_w = horner(terms.b, u);
        if constexpr (decltype(terms.c)::size > 0)
            by_w = xsimd::fma(horner(terms.c, u), w, by_w);
        return xsimd::fma(horner(terms.a, u), u, by_w * w);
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
