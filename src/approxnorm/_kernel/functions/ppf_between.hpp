// The quantile on an interval. _math/functions/truncnorm.py derives it for the standard
// distribution, and _math/functions/ppf_between.py its distance from the mode.
#pragma once

#include "functions/moments_between.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// The arguments are a probability and the interval's ends.
template <class T> class PpfBetween : public BuiltOn<MinimaxKernel<T>> {
    using Self = PpfBetween;
    using V = Vec<T>;
    using BuiltOn<MinimaxKernel<T>>::kernel;
    static constexpr int width = lanes<T>;

  public:
    using BuiltOn<MinimaxKernel<T>>::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT(ppf_between)}; }

    void ppf_between(const Arguments<T> &in, T *out, int n) const {
        standard(in, out, n, false);
        for (int i = 0; i < n; i += width) {
            const Mirrored<T> interval(in, 1, i);
            const Mask<T> mirrored = interval.is_mirrored;
            const V p = load(in.values[0] + i), z = load(out + i);
            V t = xsimd::select(mirrored, -z, z) - at_least(interval.start, T(0));
            const V limit = T(is_double ? 0x1p-9 : 0x1p-4) * at_least(interval.start, T(1));
            const Mask<T> close =
                ((interval.start >= T(0)) & !(t >= limit)) | (interval.start == largest_start<T>);
            if (xsimd::any(close)) {
                const V below = xsimd::select(mirrored, T(1) - p, p),
                        above = xsimd::select(mirrored, p, T(1) - p);
                t = xsimd::select(close, close_to_the_start(interval, below, above), t);
            }
            // An infinite distance is clipped to the end itself, exactly.
            t = choose(p == T(0), -infinity<T>,
                       choose(p == T(1), infinity<T>, xsimd::select(mirrored, -t, t)));
            const Mask<T> known = interval.is_known & (p >= T(0)) & (p <= T(1));
            store(out + i, xsimd::select(known, choose(interval.width == T(0), T(0), t),
                                         V(not_a_number<T>)));
        }
    }

    // The standard distribution's quantile, of the upper tail's probability if `upper`.
    void standard(const Arguments<T> &in, T *out, int n, bool upper) const {
        const T *p = in.values[0], *ends[] = {in.values[1], in.values[2]};
        const bool constant = in.is_constant[1] && in.is_constant[2];
        Scratch scratch;
        Block<T> &smaller = scratch.block<T>(), &sides = scratch.block<T>();
        Block<T> *tails[] = {&scratch.block<T>(), &scratch.block<T>()};
        const int count = constant ? width : n;
        for (int end = 0; end < 2; ++end) {
            for (int i = 0; i < count; i += width)
                store(*tails[end], i, -xsimd::abs(load(ends[end] + i)));
            kernel.cdf(*tails[end], *tails[end], count);
        }
        const auto weight = [&](int i, bool of_b) {
            return of_b != upper ? load_prefetching(p + i) : T(1) - load_prefetching(p + i);
        };
        for (int i = 0; i < n; i += width) {
            const int at = constant ? 0 : i;
            const auto mean_cdf = [&](T sign) {
                const auto at_end = [&](int end) {
                    return cdf_from_tail(load(*tails[end], at), sign * load(ends[end] + at));
                };
                return weight(i, false) * at_end(0) + weight(i, true) * at_end(1);
            };
            const V below = mean_cdf(1), above = mean_cdf(-1);
            store(smaller, i, xsimd::min(below, above));
            store(sides, i, choose(below < above, T(1), V(-1)));
        }
        kernel.ppf(smaller, out, n);
        for (int i = 0; i < n; i += width) {
            const V a = load(ends[0] + i), b = load(ends[1] + i);
            const V of_a = weight(i, false), of_b = weight(i, true), side = load(sides, i);
            V x = side * load(out + i);
            const Mask<T> central = xsimd::abs(x) < T(is_double ? 0x1p-8 : 0x1p-3),
                          far = load(smaller, i) < T(is_double ? 1e-290 : 1e-29);
            if (xsimd::any(central))
                x = xsimd::select(central, from_erf(a, b, of_a, of_b), x);
            if (xsimd::any(far))
                x = xsimd::select(far, side * from_logs(side * a, side * b, of_a, of_b), x);
            x = within(x, a, b);
            x = xsimd::select(of_a == T(0), b, xsimd::select(of_b == T(0), a, x));
            const Mask<T> known = (a < b) & (of_a >= T(0)) & (of_b >= T(0));
            store_prefetching(out + i, xsimd::select(known, x, V(not_a_number<T>)));
        }
    }

  private:
    static constexpr bool is_double = sizeof(T) == 8;

    APPROXNORM_RARE V close_to_the_start(const Mirrored<T> &interval, V below, V above) const {
        const TailMoments<T> near(kernel.minimax, interval.start);
        const V mills = near.mills_ratio(), fall = interval.width * interval.middle();
        const V beyond =
            NegativeExp<T>(fall, kernel.series)
                .times(divide(TailMoments<T>(kernel.minimax, interval.end).mills_ratio(), mills));
        V share = T(1) - beyond;
        if (xsimd::any(interval.is_narrow(Statistic::mean))) {
            const V half = T(0.5) * interval.width;
            const NegativeExp<T> at_middle(half * (interval.start + T(0.5) * half), kernel.series);
            share = xsimd::select(interval.is_narrow(Statistic::mean),
                                  at_middle.times(divide(interval.width, mills) *
                                                  NarrowSums<T, Statistic::mean>(interval).total),
                                  share);
        }
        const V left = xsimd::fma(below, beyond, above);
        const V linear = -log_near_one(left, -(below * share), kernel.series) * mills;

        const V first = divide(near.unit * near.first, near.zeroth);
        const V variance =
            divide(T(2) * near.unit * near.unit * near.second, near.zeroth) - first * first;
        const V second = first * first - variance;
        const V third = first * (second - T(2) * variance) + divide(second, mills);
        const auto solve = [&](V curve) {
            return divide(T(2) * linear,
                          T(1) + square_root(xsimd::fma(T(2) * linear, curve, V(1))));
        };
        const V t = solve(first);
        return solve(first + t * (second * T(1.0 / 3) + t * third * T(1.0 / 12)));
    }

    APPROXNORM_RARE V from_erf(V a, V b, V of_a, V of_b) const {
        T at[2 * width];
        store(at, a * T(0.7071067811865476));
        store(at + width, b * T(0.7071067811865476));
        kernel.erf(at, at, 2 * width);
        store(at, of_a * load(at) + of_b * load(at + width));
        kernel.central_inverse(at, at, width);
        return load(at);
    }

    APPROXNORM_RARE V from_logs(V a, V b, V of_a, V of_b) const {
        T at[2 * width];
        store(at, a);
        store(at + width, b);
        kernel.logcdf(at, at, 2 * width);
        const V first = load(at) + log_with_ends(of_a, kernel.series);
        const V second = load(at + width) + log_with_ends(of_b, kernel.series);
        const NegativeExp<T> ratio(xsimd::abs(first - second), kernel.series);
        const V log = xsimd::max(first, second) + log_of(T(1) + ratio.value(), kernel.series);
        store(at, log);
        kernel.ilogcdf(at, at, width);
        return xsimd::select(log > -infinity<T>, load(at), V(0));
    }
};

REGISTER(PpfBetween<T>);

} // namespace approxnorm::APPROXNORM_TARGET
