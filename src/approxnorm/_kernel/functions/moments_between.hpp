// The mean and the variance on an interval. _math/functions/interval_moments.py derives them, with
// the same names.
#pragma once

#include "functions/tail_moments.hpp"

namespace approxnorm::APPROXNORM_TARGET {

enum class Statistic { mean, variance };

// Which intervals are narrow, and how many terms their series needs. The variance cancels most, but
// less than Python's higher moments do, so these limits are below Python's.
struct NarrowRule {
    double limit;
    int terms;
};
template <class T> constexpr NarrowRule narrow_rule(Statistic wanted) {
    if (wanted == Statistic::variance)
        return sizeof(T) == 8 ? NarrowRule{1, 18} : NarrowRule{3, 12};
    return sizeof(T) == 8 ? NarrowRule{0.125, 10} : NarrowRule{1, 8};
}

// An interval, mirrored if need be so that it starts at its end with the greater density.
template <class T> struct Mirrored {
    Vec<T> start, end, width;
    Mask<T> is_known, is_mirrored;

    Mirrored() = default;

    // `first` is the position of the lower end among the arguments.
    APPROXNORM_INLINE Mirrored(const Arguments<T> &in, int first, int i) {
        constexpr T vanishes = 39;
        const Vec<T> a = load_prefetching(in.values[first] + i),
                     b = load_prefetching(in.values[first + 1] + i);
        const Vec<T> given =
            choose(load(in.lower + i) == load(in.upper + i), T(0), interval_width(in, i, a, b));
        is_known = (given >= T(0)) & !(xsimd::isnan(a) | xsimd::isnan(b));
        is_mirrored = a < -b;
        start = at_most(at_least(xsimd::max(a, -b), -vanishes), largest_start<T>);
        end = at_most(xsimd::max(b, -a), vanishes);
        width = xsimd::select(start < T(0), end - start, at_most(given, vanishes));
        end = xsimd::select(start < T(0), end, start + width);
    }

    APPROXNORM_INLINE Vec<T> middle() const { return T(0.5) * start + T(0.5) * end; }
    APPROXNORM_INLINE Mask<T> is_narrow(Statistic wanted) const {
        return xsimd::fma(width, end, width) < T(narrow_rule<T>(wanted).limit);
    }
};

// The means of 1, u and u^2 times exp(-slope u - curve u^2 / 2), for u in [-1, 1].
template <class T, Statistic wanted> struct NarrowSums {
    Vec<T> total, first, second;

    APPROXNORM_INLINE explicit NarrowSums(const Mirrored<T> &interval) {
        constexpr int count = narrow_rule<T>(wanted).terms;
        // The terms are kept without their factorials, so that each takes one step from the last.
        static constexpr Terms<T, count> weights(
            [](int n) { return inverse_factorial(n) / (n + 1 + n % 2); });
        static constexpr Terms<T, count> of_square(
            [](int n) { return inverse_factorial(n) / (n + 3); });
        const Vec<T> half = T(0.5) * interval.width, slope = -interval.middle() * half,
                     curve = -half * half;
        Vec<T> even(1), odd = slope, multiple = curve;
        total = Vec<T>(0), first = weights.coefficients[1] * odd, second = Vec<T>(0);
        for (int n = 2; n < count; n += 2) {
            even = xsimd::fma(slope, odd, multiple * even), multiple += curve;
            odd = xsimd::fma(slope, even, multiple * odd), multiple += curve;
            total = xsimd::fma(even, Vec<T>(weights.coefficients[n]), total);
            first = xsimd::fma(odd, Vec<T>(weights.coefficients[n + 1]), first);
            second = xsimd::fma(even, Vec<T>(of_square.coefficients[n]), second);
        }
        total += T(1), second += T(1.0 / 3);
    }
};

template <class T> class MomentsBetween : public BuiltOn<MinimaxKernel<T>> {
    using Self = MomentsBetween;
    using V = Vec<T>;
    using BuiltOn<MinimaxKernel<T>>::kernel;

  public:
    using BuiltOn<MinimaxKernel<T>>::BuiltOn;

    static constexpr auto exports() {
        return std::array{EXPORT(mean_between), EXPORT(var_between)};
    }

    void mean_between(const Arguments<T> &in, T *out, int n) const {
        compute<Statistic::mean>(in, out, n);
    }
    void var_between(const Arguments<T> &in, T *out, int n) const {
        compute<Statistic::variance>(in, out, n);
    }

  private:
    // This many vectors go through each step together, so that the processor can overlap them.
    static constexpr int group = 8;

    // Mills' ratio at a point, and the first two moments of the tail beyond it about that point.
    struct Tail {
        V mills, mean, square;
    };

    struct Work {
        Mirrored<T> interval;
        Tail near, far;
        V start_over_mode, end_over_start, one_minus_that;
        V result;
    };

    template <Statistic wanted> void compute(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Work *work = scratch.take<std::array<Work, group>>().data();
        for (int i = 0; i < n; i += group * lanes<T>) {
            const int left = (n - i) / lanes<T>, count = left < group ? left : group;
            Mask<T> all_narrow(true);
            for (int j = 0; j < count; ++j) {
                work[j].interval = Mirrored<T>(in, 0, i + j * lanes<T>);
                work[j].result = V(0);
                all_narrow = all_narrow & work[j].interval.is_narrow(wanted);
            }
            if (!xsimd::all(all_narrow)) {
                measure_ends(work, count);
                for (int j = 0; j < count; ++j)
                    wide<wanted>(work[j]);
            }
            for (int j = 0; j < count; ++j)
                if (const Mask<T> mask = work[j].interval.is_narrow(wanted); xsimd::any(mask))
                    narrow<wanted>(work[j], mask);
            for (int j = 0; j < count; ++j) {
                V y = work[j].result;
                if constexpr (wanted == Statistic::mean)
                    y = xsimd::select(work[j].interval.is_mirrored, -y, y);
                store_prefetching(out + i + j * lanes<T>,
                                  xsimd::select(work[j].interval.is_known, y, V(not_a_number<T>)));
            }
        }
    }

    APPROXNORM_INLINE Tail tail(V x) const {
        const TailMoments<T> beyond(kernel.minimax, x);
        const V both = divide(beyond.unit, beyond.zeroth * beyond.density),
                per_mass = both * beyond.density;
        return {both * beyond.zeroth * beyond.zeroth, per_mass * beyond.first,
                per_mass * beyond.unit * (T(2) * beyond.second)};
    }

    APPROXNORM_RARE void measure_ends(Work *work, int count) const {
        for (int j = 0; j < count; ++j) {
            work[j].near = tail(xsimd::abs(work[j].interval.start));
            work[j].far = tail(work[j].interval.end);
        }
        for (int j = 0; j < count; ++j) {
            const Mirrored<T> &interval = work[j].interval;
            const NegativeExp<T> ratio(interval.width * interval.middle(), kernel.series);
            work[j].end_over_start = ratio.value(), work[j].one_minus_that = ratio.complement();
            const V below = at_most(interval.start, T(0));
            work[j].start_over_mode = NegativeExp<T>(T(0.5) * below * below, kernel.series).value();
        }
    }

    template <Statistic wanted> APPROXNORM_INLINE void narrow(Work &w, Mask<T> is_narrow) const {
        const Mirrored<T> &interval = w.interval;
        const NarrowSums<T, wanted> sums(interval);
        const V half = T(0.5) * interval.width, per_total = divide(V(1), sums.total),
                mean = sums.first * per_total, square = sums.second * per_total;
        V result;
        if constexpr (wanted == Statistic::mean) {
            result = xsimd::fma(half, mean,
                                xsimd::select(interval.start < T(0), interval.middle(), half));
        } else {
            result = half * (half * xsimd::fnma(mean, mean, square));
        }
        w.result = xsimd::select(is_narrow, result, w.result);
    }

    template <Statistic wanted> APPROXNORM_INLINE void wide(Work &w) const {
        const V start = w.interval.start, end = w.interval.end, width = w.interval.width;
        const Mask<T> across = start < T(0);
        // The tail beyond the end, over the density at the start.
        const V outside = w.end_over_start * w.far.mills;
        const V mass = xsimd::select(
            across,
            xsimd::fnma(w.start_over_mode, w.near.mills + outside, V(T(2.5066282746310007))),
            w.near.mills - outside);
        const V at_start = divide(w.start_over_mode, mass);
        // Beside 0, the weights of the two tails whose difference is the interval.
        const V of_near = w.near.mills * at_start, of_far = outside * at_start;
        const V mean =
            xsimd::select(across, at_start * w.one_minus_that,
                          xsimd::fms(of_near, w.near.mean, of_far * (w.far.mean + width)));
        if constexpr (wanted == Statistic::mean) {
            w.result = mean;
        } else {
            const V far_square =
                xsimd::fma(xsimd::fma(V(2), w.far.mean, width), width, w.far.square);
            const V beside =
                xsimd::fnma(mean, mean, xsimd::fms(of_near, w.near.square, of_far * far_square));
            const V ends = xsimd::fnma(w.end_over_start, end - mean, start - mean);
            // Subnormal terms have so few digits that their difference can be negative.
            w.result =
                xsimd::select(across, xsimd::fma(at_start, ends, V(1)), at_least(beside, T(0)));
        }
    }
};

REGISTER(MomentsBetween<T>);

} // namespace approxnorm::APPROXNORM_TARGET
