// The entropy of the standard normal truncated to [a, b].
//
// With Z for the interval's mass, it is log(Z sqrt(2 pi e)) + (a pdf(a) - b pdf(b)) / (2 Z). The
// cdf's table gives that quickly. But it cancels if the interval is narrow or far out, so those
// intervals are collected and passed to truncation.hpp.
#pragma once

#include "functions/truncation.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// Q(|x|) and its slope -pdf(x), from one row of the cdf's table and one series. Past the table's
// end, and up to 15, the rows that pad it make both 0.
//
// Let r be the knot nearest to |x|, d = |x| - r, and u = r^2 - x^2. With A = expm1(u / 2) / u,
//     pdf(x) = pdf(r) (1 + u A)   and   Q(|x|) = Q(r) - pdf(r) A d (2 + d^2 (1/6 - u^2/1440)).
// The second is the start of a series, which is less exact than that of the cdf itself.
struct TailTable {
    using T = double;
    using V = Vec<T>;

    struct Points {
        Block<T> values;
        Block<Bits<T>> row_offsets;
    };
    struct Found {
        V tail, slope;
    };

    const Tangent<T> *rows;
    V end;
    V shift; // Floats of this size are one step apart, and their low bits count the steps.

    APPROXNORM_INLINE explicit TailTable(const Full<T> &full)
        : rows(full.tail_table.rows), end(full.cdf_grid.end),
          shift(rounding_shift<T> * full.cdf_grid.step) {}

    // `size` is |x|.
    APPROXNORM_INLINE void locate(V x, V size, Points &points, int i) const {
        store(points.values, i, x);
        store(points.row_offsets, i, bits_of(size + shift) << tangent_size_bits<T>);
    }

    APPROXNORM_INLINE Found read(V size, const Points &points, int i) const {
        static constexpr Terms<T, 5> of_a(
            [](int n) { return inverse_factorial(n + 1) / (2 << n); });
        const Tangents<T> row = load_rows(rows, points.row_offsets.values + i);
        const V knot = (size + shift) - shift;
        const V d = size - knot, u = (knot - size) * (knot + size);
        const V slope_times_a = row.slope * horner(of_a, u);
        const V run = d * xsimd::fma(d * d, xsimd::fma(u * u, V(-1.0 / 1440), V(1.0 / 6)), V(2));
        return {xsimd::fma(slope_times_a, run, row.value), xsimd::fma(slope_times_a, u, row.slope)};
    }
};

class TruncatedEntropy : public BuiltOn<FullKernel<double>> {
    using Self = TruncatedEntropy;
    using T = double;
    using V = Vec<T>;
    using Points = TailTable::Points;

  public:
    using BuiltOn::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT(truncnorm_entropy)}; }

    void truncnorm_entropy(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Points &starts = scratch.take<Points>(), &ends = scratch.take<Points>();
        int *hard = scratch.take<std::array<int, block_size>>().data(), count = 0;
        const T *lowers = in.values[0], *uppers = in.values[1];
        const TailTable table(kernel.full);
        for (int i = 0; i < n; i += lanes<T>) {
            // Mirrored if need be, so that the end is the further from 0.
            const V a = load_prefetching(lowers + i), b = load_prefetching(uppers + i);
            const V start = xsimd::max(a, -b), end = xsimd::abs(xsimd::max(b, -a));
            const V from = at_least(start, -negligible), to = at_most(end, negligible);
            table.locate(from, xsimd::abs(from), starts, i), table.locate(to, to, ends, i);
            // This is false for NaN, and for a >= b.
            const Mask<T> is_easy = (xsimd::fma(b - a, end, b - a) >= narrow) & (start < far_out) &
                                    ((end <= table.end) | (end >= negligible));
            if (!xsimd::all(is_easy))
                for (int lane = 0, bits = int(is_easy.mask()); lane < lanes<T>; ++lane)
                    hard[count] = i + lane, count += !(bits >> lane & 1);
        }
        if (count == n)
            return without_cancellation(lowers, uppers, out, n);
        from_table(starts, ends, out, n);
        if (count > 0)
            replace(hard, count, in, out);
    }

  private:
    // An easy interval starts below `far_out`. Beside its mass, nothing lies beyond `negligible`.
    // If it starts far below 0, its mass is about 1, and nothing lies beyond the table's end.
    static constexpr T far_out = 4, negligible = 12,
                       narrow = narrow_rule<T>(Statistic::entropy).limit;

    void from_table(const Points &starts, const Points &ends, T *out, int n) const {
        Scratch scratch;
        Block<T> &masses = scratch.block<T>(), &terms = scratch.block<T>();
        const TailTable table(kernel.full);
        for (int i = 0; i < n; i += lanes<T>) {
            const V start = load(starts.values, i), end = load(ends.values, i);
            const auto first = table.read(xsimd::abs(start), starts, i);
            const auto last = table.read(end, ends, i);
            store(masses, i, cdf_from_tail(first.tail, -start) - last.tail);
            store(terms, i, xsimd::fms(end, last.slope, start * first.slope));
        }
        for (int i = 0; i < n; i += lanes<T>) {
            constexpr T sqrt_2_pi_e = 4.132731354122493;
            // This is `log_of`, without its care for subnormal numbers.
            V f;
            const V mass = load(masses, i), k = split_exponent(mass * sqrt_2_pi_e, V(0), f);
            store_prefetching(out + i, xsimd::fma(divide(load(terms, i), mass), V(0.5),
                                                  log_from_parts(k, f, kernel.series)));
        }
    }

    // Computes the results at these positions again.
    void replace(const int *positions, int count, const Arguments<T> &in, T *out) const {
        Scratch scratch;
        Block<T> &a = scratch.block<T>(), &b = scratch.block<T>(), &found = scratch.block<T>();
        const int padded = (count + lanes<T> - 1) / lanes<T> * lanes<T>;
        for (int k = 0; k < padded; ++k) {
            const int at = positions[k < count ? k : 0];
            a[k] = in.values[0][at], b[k] = in.values[1][at];
        }
        without_cancellation(a, b, found, padded);
        for (int k = 0; k < count; ++k)
            out[positions[k]] = found[k];
    }

    void without_cancellation(const T *a, const T *b, T *out, int n) const {
        TruncatedMoments<T>(kernel.full).entropy({{a, b}, {}, a, b, nullptr}, out, n);
    }
};

REGISTER(TruncatedEntropy);

} // namespace approxnorm::APPROXNORM_TARGET
