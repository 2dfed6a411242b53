// The probability of an interval, and its logarithm, from any family's other functions.
// _math/functions/intervals.py states the same mathematics and derives it.
#pragma once

#include "functions/body.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> constexpr T narrow_limit = sizeof(T) == 8 ? 0x1p-5 : 0x1p-1;

// The three-point Gauss-Legendre rule, for an interval of width 1.
template <class T> struct GaussLegendre {
    static constexpr T node = T(0.3872983346207417), side_weight = T(5.0 / 18),
                       middle_weight = T(8.0 / 18);
};

// The mean of the Gaussian density over a narrow interval, relative to that at its middle.
template <class T, class Series>
APPROXNORM_INLINE Vec<T> relative_mean_density(Vec<T> middle, Vec<T> width, const Series &series) {
    using Rule = GaussLegendre<T>;
    const Vec<T> step = Rule::node * width;
    const Vec<T> sides = NegativeExp<T>(step * (T(0.5) * step - middle), series).value() +
                         NegativeExp<T>(step * (T(0.5) * step + middle), series).value();
    return sides * Rule::side_weight + Rule::middle_weight;
}

template <class T, class Kernel> class Intervals : public BuiltOn<Kernel> {
    using Self = Intervals;
    using V = Vec<T>;
    using Rule = GaussLegendre<T>;
    using BuiltOn<Kernel>::kernel;

  public:
    using BuiltOn<Kernel>::BuiltOn;

    static constexpr auto exports() {
        if constexpr (std::is_same_v<Kernel, MinimaxKernel<T>>)
            return std::array{EXPORT(prob_between), EXPORT(log_prob_between)};
        else
            return std::array{EXPORT(prob_between)};
    }

    void prob_between(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &low = scratch.block<T>(), &high = scratch.block<T>(), &width = scratch.block<T>(),
                 &below_low = scratch.block<T>(), &below_high = scratch.block<T>();
        mirror(in, low, high, width, n);
        kernel.cdf(low, below_low, n);
        kernel.cdf(high, below_high, n);
        for (int i = 0; i < n; i += lanes<T>) {
            V mass = at_least(load(below_high, i) - load(below_low, i), T(0));
            const Mask<T> narrow = is_narrow(load(low + i), load(width + i));
            if (xsimd::any(narrow))
                mass = xsimd::select(narrow, integral(load(high + i), load(width + i)), mass);
            store_prefetching(out + i, mass);
        }
    }

    void log_prob_between(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &low = scratch.block<T>(), &high = scratch.block<T>(), &width = scratch.block<T>(),
                 &low_tail = scratch.block<T>(), &high_tail = scratch.block<T>();
        mirror(in, low, high, width, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(high_tail, i, -xsimd::abs(load(high + i)));
        kernel.cdf(low, low_tail, n);
        kernel.cdf(high_tail, high_tail, n);
        for (int i = 0; i < n; i += lanes<T>) {
            const V top = load(high + i), outside = load(high_tail, i) + load(low_tail, i);
            const Mask<T> across = top > T(0);
            const V mass =
                xsimd::select(across, T(1) - outside, load(high_tail, i) - load(low_tail, i));
            V log = log_near_one(mass, xsimd::select(across, -outside, mass - T(1)), kernel.series);
            const Mask<T> narrow = is_narrow(load(low + i), load(width + i));
            if (xsimd::any(narrow)) {
                log = xsimd::select(narrow, log_integral(top, load(width + i)), log);
                if (const Mask<T> lost = load(width + i) < smallest_normal<T>;
                    in.scale && xsimd::any(lost))
                    log = xsimd::select(lost, where_the_width_underflows(in, i, log), log);
            }
            // This mask is true for NaN as well.
            const Mask<T> underflows = !(narrow | (mass >= smallest_normal<T>));
            if (xsimd::any(underflows))
                log = xsimd::select(underflows, from_logs(load(low + i), top), log);
            store_prefetching(out + i, log);
        }
    }

  private:
    // Mirrors each interval if need be, so that low <= -|high|. There the cdf is smallest. The ends
    // and the width become 0 if the interval is empty, and NaN if either end is NaN.
    static APPROXNORM_INLINE void mirror(const Arguments<T> in, T *low, T *high, T *width, int n) {
        // With a `for`, GCC would warn that the blocks may be left empty.
        int i = 0;
        do {
            const V start = load_prefetching(in.values[0] + i);
            const V end = load_prefetching(in.values[1] + i),
                    span = interval_width(in, i, start, end);
            const Mask<T> unknown = xsimd::isnan(start) | xsimd::isnan(end);
            const Mask<T> kept = (span > T(0)) & !unknown;
            const V filler = choose(unknown, not_a_number<T>, V(0));
            store(low + i, xsimd::select(kept, xsimd::min(start, -end), filler));
            store(high + i, xsimd::select(kept, xsimd::min(end, -start), filler));
            store(width + i, xsimd::select(kept, span, filler));
        } while ((i += lanes<T>) < n);
    }

    static APPROXNORM_INLINE Mask<T> is_narrow(V low, V width) {
        return width * at_least(-low, T(1)) < narrow_limit<T>;
    }

    APPROXNORM_RARE V integral(V high, V width) const {
        constexpr int count = lanes<T>;
        const V middle = high - T(0.5) * width;
        T at[3 * count];
        store(at, middle - Rule::node * width);
        store(at + count, middle);
        store(at + 2 * count, middle + Rule::node * width);
        kernel.pdf(at, at, 3 * count);
        const V sides = load(at) + load(at + 2 * count);
        return width * (sides * Rule::side_weight + load(at + count) * Rule::middle_weight);
    }

    APPROXNORM_RARE V log_integral(V high, V width) const {
        const V middle = high - T(0.5) * width;
        const V log = log_gaussian(middle) +
                      log_of(relative_mean_density(middle, width, kernel.series), kernel.series) +
                      log_of(width, kernel.series);
        return choose(width == T(0), -infinity<T>, log);
    }

    APPROXNORM_RARE V where_the_width_underflows(const Arguments<T> &in, int i, V otherwise) const {
        const V given = load(in.upper + i) - load(in.lower + i);
        const V log_width =
            log_of(given, kernel.series) - log_with_ends(load(in.scale + i), kernel.series);
        return xsimd::select(given > T(0), log_gaussian(load(in.values[0] + i)) + log_width,
                             otherwise);
    }

    APPROXNORM_RARE V from_logs(V low, V high) const {
        T at[2 * lanes<T>];
        store(at, low);
        store(at + lanes<T>, high);
        kernel.logcdf(at, at, 2 * lanes<T>);
        const V log_high = load(at + lanes<T>), gap = log_high - load(at);
        const V least(narrow_limit<T> / 2);
        const NegativeExp<T> ratio(xsimd::select(gap > least, gap, least), kernel.series);
        return log_high + log_of(ratio.complement(), kernel.series);
    }
};

REGISTER(Intervals<T, FormulaKernel<T>>, Intervals<T, SplineKernel<T>>,
         Intervals<T, MinimaxKernel<T>>);

} // namespace approxnorm::APPROXNORM_TARGET
