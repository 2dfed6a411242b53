// The entropy of the standard normal truncated to [a, b].
//
// With Z for the interval's mass, it is log(Z sqrt(2 pi e)) + (a pdf(a) - b pdf(b)) / (2 Z). The
// cdf's table gives that quickly. But it cancels if the interval is narrow or far out, so those
// intervals are collected and passed to truncation.hpp.
#pragma once

#include "functions/truncation.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class TruncatedEntropy : public BuiltOn<FullKernel<double>> {
    using Self = TruncatedEntropy;
    using T = double;
    using V = Vec<T>;

  public:
    using BuiltOn::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT(truncnorm_entropy)}; }

    void truncnorm_entropy(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &starts = scratch.block<T>(), &ends = scratch.block<T>();
        int *hard = scratch.take<std::array<int, block_size>>().data(), count = 0;
        for (int i = 0; i < n; i += lanes<T>) {
            // Mirrored if need be, so that the end is the further from 0.
            const V a = load_prefetching(in.values[0] + i), b = load_prefetching(in.values[1] + i);
            const V start = xsimd::max(a, -b), end = xsimd::max(b, -a);
            store(starts, i, at_least(start, -negligible)),
                store(ends, i, at_most(end, negligible));
            if (const Mask<T> easy = is_easy(start, end, b - a); !xsimd::all(easy))
                for (int lane = 0, bits = int(easy.mask()); lane < lanes<T>; ++lane)
                    hard[count] = i + lane, count += !(bits >> lane & 1);
        }
        if (count == n)
            return without_cancellation(in.values[0], in.values[1], out, n);
        from_table(starts, ends, out, n);
        if (count > 0)
            replace(hard, count, in, out);
    }

  private:
    // An easy interval starts below `far_out`. Beside its mass, nothing lies beyond `negligible`.
    static constexpr T far_out = 4, negligible = 12;

    // This is false for NaN.
    APPROXNORM_INLINE Mask<T> is_easy(V start, V end, V width) const {
        const auto is_covered = [&](V x) {
            return (x <= kernel.full.cdf_grid.end) | (x >= negligible);
        };
        return (xsimd::fma(width, end, width) >= T(narrow_rule<T>(Statistic::entropy).limit)) &
               (start < far_out) & (width > T(0)) & is_covered(-start) & is_covered(end);
    }

    void from_table(const Block<T> &starts, const Block<T> &ends, T *out, int n) const {
        Scratch scratch;
        Block<T> &masses = scratch.block<T>(), &terms = scratch.block<T>();
        kernel.tails_and_densities(starts.values, n, [&](int i, V start, V tail, V density) {
            store(masses, i, cdf_from_tail(tail, -start)), store(terms, i, start * density);
        });
        kernel.tails_and_densities(ends.values, n, [&](int i, V end, V tail, V density) {
            const V mass = load(masses, i) - tail;
            store(masses, i, mass);
            store(terms, i, divide(xsimd::fnma(end, density, load(terms, i)), mass));
        });
        for (int i = 0; i < n; i += lanes<T>) {
            constexpr T sqrt_2_pi_e = 4.132731354122493;
            const V log = log_of(load(masses, i) * sqrt_2_pi_e, kernel.series);
            store_prefetching(out + i, xsimd::fma(load(terms, i), V(0.5), log));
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
