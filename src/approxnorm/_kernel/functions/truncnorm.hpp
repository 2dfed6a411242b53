// The truncated normal distribution. _math/functions/truncnorm.py states the same mathematics and
// derives it.
#pragma once

#include "functions/intervals.hpp"
#include "functions/ppf_between.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Truncnorm : public BuiltOn<MinimaxKernel<double>> {
    using Self = Truncnorm;
    using T = double;
    using V = Vec<T>;
    static constexpr int width = lanes<T>;

    // The arguments by name: x, and the ends a and b.
    struct Given {
        const T *x, *ends[2];
        bool constant; // whether the ends are the same for every x

        Given(const Arguments<T> &in)
            : x(in.values[0]), ends{in.values[1], in.values[2]},
              constant(in.is_constant[1] && in.is_constant[2]) {}
    };

  public:
    using BuiltOn::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT_DISTRIBUTION("truncnorm_")}; }

    void cdf(Given given, T *out, int n) const { probability(given, out, n, false); }
    void sf(Given given, T *out, int n) const { probability(given, out, n, true); }
    void logcdf(Given given, T *out, int n) const { log_probability(given, out, n, false); }
    void logsf(Given given, T *out, int n) const { log_probability(given, out, n, true); }
    void ppf(const Arguments<T> &in, T *out, int n) const {
        PpfBetween<T>(kernel.minimax).standard(in, out, n, false);
    }
    void isf(const Arguments<T> &in, T *out, int n) const {
        PpfBetween<T>(kernel.minimax).standard(in, out, n, true);
    }

    void logpdf(Given given, T *out, int n) const {
        Scratch scratch;
        Block<T> &whole = scratch.block<T>();
        whole_mass(given, whole, n);
        for (int i = 0; i < n; i += width) {
            const V x = load_prefetching(given.x + i), a = load(given.ends[0] + i),
                    b = load(given.ends[1] + i);
            const V log = -fall(xsimd::abs(x), nearest(a, b)) -
                          log_of(load(whole, given.constant ? 0 : i), kernel.series);
            store(out + i, if_known(x, a, b, choose((x < a) | (x > b), -infinity<T>, log)));
        }
    }

    void pdf(Given given, T *out, int n) const {
        logpdf(given, out, n);
        for (int i = 0; i < n; i += width)
            store(out + i, exp_of(load(out + i), kernel.series));
    }

  private:
    static APPROXNORM_INLINE V if_known(V x, V a, V b, V result) {
        return xsimd::select((a < b) & !xsimd::isnan(x), result, V(not_a_number<T>));
    }

    // The least |x| in the interval.
    static APPROXNORM_INLINE V nearest(V low, V high) {
        return at_least(xsimd::max(low, -high), T(0));
    }

    // log pdf(from) - log pdf(to).
    static APPROXNORM_INLINE V fall(V to, V from) {
        return (to - from) * (T(0.5) * to + T(0.5) * from);
    }

    // Stores P(low < X < high), divided by the density at the interval's point nearest to 0.
    void scaled_mass(const T *lows, const T *highs, Block<T> &out, int n) const {
        Scratch scratch;
        Block<T> &inner = scratch.block<T>(), &outer = scratch.block<T>();
        for (int i = 0; i < n; i += width) {
            const V low = load(lows + i), high = load(highs + i);
            store(inner, i, xsimd::abs(xsimd::max(low, -high)));
            store(outer, i, xsimd::max(high, -low));
        }
        kernel.hazard(inner, inner, n);
        kernel.hazard(outer, outer, n);
        for (int i = 0; i < n; i += width) {
            const V low = load(lows + i), high = load(highs + i), least = nearest(low, high);
            const V start = xsimd::max(low, -high), end = xsimd::max(high, -low);
            const auto tail = [&](V size, V hazard) {
                return divide(NegativeExp<T>(fall(size, least), kernel.series).value(), hazard);
            };
            const V first = tail(xsimd::abs(start), load(inner, i));
            V mass = xsimd::select(start < T(0), T(2.5066282746310007) - first, first) -
                     tail(end, load(outer, i));
            const Mask<T> narrow = (high - low) * at_least(end, T(1)) < narrow_limit<T>;
            if (xsimd::any(narrow))
                mass = xsimd::select(narrow, narrow_mass(start, least, high - low), mass);
            store(out, i, mass);
        }
    }

    APPROXNORM_RARE V narrow_mass(V start, V least, V span) const {
        const V offset = (start - least) + T(0.5) * span;
        const NegativeExp<T> at_middle(offset * (least + T(0.5) * offset), kernel.series);
        return span * at_middle.times(relative_mean_density(least + offset, span, kernel.series));
    }

    // `scaled_mass` of the whole interval. If its ends are constant, one vector is enough.
    void whole_mass(Given given, Block<T> &out, int n) const {
        scaled_mass(given.ends[0], given.ends[1], out, given.constant ? width : n);
    }

    // The probability below x, or above it, as factor * exp(-exponent).
    void share(Given given, bool upper, Block<T> &factors, Block<T> &exponents, int n) const {
        Scratch scratch;
        Block<T> &cuts = scratch.block<T>(), &whole = scratch.block<T>();
        for (int i = 0; i < n; i += width)
            store(cuts, i,
                  xsimd::min(xsimd::max(load_prefetching(given.x + i), load(given.ends[0] + i)),
                             load(given.ends[1] + i)));
        const T *lows = upper ? cuts : given.ends[0], *highs = upper ? given.ends[1] : cuts;
        scaled_mass(lows, highs, factors, n);
        whole_mass(given, whole, n);
        for (int i = 0; i < n; i += width) {
            const V a = load(given.ends[0] + i), b = load(given.ends[1] + i);
            const V low = load(lows + i), high = load(highs + i);
            const V factor = divide(load(factors, i), load(whole, given.constant ? 0 : i));
            const Mask<T> empty = low == high;
            store(factors, i,
                  if_known(load_prefetching(given.x + i), a, b, choose(empty, T(0), factor)));
            store(exponents, i, choose(empty, T(0), fall(nearest(low, high), nearest(a, b))));
        }
    }

    void probability(Given given, T *out, int n, bool upper) const {
        Scratch scratch;
        Block<T> &factors = scratch.block<T>(), &exponents = scratch.block<T>();
        share(given, upper, factors, exponents, n);
        for (int i = 0; i < n; i += width) {
            const NegativeExp<T> exponential(load(exponents, i), kernel.series);
            store(out + i, at_most(exponential.times(load(factors, i)), T(1)));
        }
    }

    void log_probability(Given given, T *out, int n, bool upper) const {
        Scratch scratch;
        Block<T> &factors = scratch.block<T>(), &exponents = scratch.block<T>(),
                 &others = scratch.block<T>();
        share(given, upper, factors, exponents, n);
        probability(given, others, n, !upper);
        for (int i = 0; i < n; i += width) {
            const V other = load(others, i);
            const V small = log_with_ends(load(factors, i), kernel.series) - load(exponents, i);
            const V large = log_near_one(T(1) - other, T(0) - other, kernel.series);
            store(out + i, xsimd::select(other < T(0.5), large, small));
        }
    }
};

REGISTER(Truncnorm);

} // namespace approxnorm::APPROXNORM_TARGET
