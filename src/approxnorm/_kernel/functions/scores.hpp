// P-values, their scores -log10 p, and the inverses, as in _math/functions/scores.py.
#pragma once

#include "functions/body.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T, class Kernel> class Scores : public BuiltOn<Kernel> {
    using Self = Scores;
    using V = Vec<T>;
    using BuiltOn<Kernel>::kernel;
    static constexpr int width = lanes<T>;
    static constexpr T ln10 = T(2.302585092994046), per_ln10 = T(0.4342944819032518);

  public:
    using BuiltOn<Kernel>::BuiltOn;

    static constexpr auto exports() {
        return std::array{EXPORT(p_of_two_tails),      EXPORT(score_of_two_tails),
                          EXPORT(score_of_lower_tail), EXPORT(score_of_upper_tail),
                          EXPORT(two_tails_from_p),    EXPORT(two_tails_from_score)};
    }

    void p_of_two_tails(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &tails = scratch.block<T>();
        smaller_tails(in.values[0], tails, n);
        for (int i = 0; i < n; i += width)
            store_prefetching(out + i, T(2) * load(tails, i));
    }

    void score_of_two_tails(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &values = scratch.block<T>(), &excesses = scratch.block<T>(); // p, and p - 1
        const T *const given = in.values[0];
        smaller_tails(given, values, n);
        // Near z = 0, the logarithm of p needs 1 - p with all its digits.
        if constexpr (!is_exact)
            kernel.central(given, excesses, n);

        Mask<T> any_underflows(false);
        for (int i = 0; i < n; i += width) {
            const V size = xsimd::abs(load(given + i)), p = T(2) * load(values, i);
            const V central = is_exact ? central_near_0(size) : xsimd::abs(load(excesses, i));
            store(values, i, p);
            store(excesses, i, xsimd::select(size < near, -central, p - T(1)));
            any_underflows = any_underflows | underflows(p);
        }
        for (int i = 0; i < n; i += width) {
            const V log = log_near_one(load(values, i), load(excesses, i), series());
            store_prefetching(out + i, T(0) - log * per_ln10);
        }
        for (int i = 0; i < n && xsimd::any(any_underflows); i += width)
            if (const Mask<T> is_far = underflows(load(values, i)); xsimd::any(is_far))
                store(out + i, xsimd::select(is_far, far_score(load(given + i)), load(out + i)));
    }

    void score_of_lower_tail(const Arguments<T> &in, T *out, int n) const {
        score_of_tail(in.values[0], 1, out, n);
    }

    void score_of_upper_tail(const Arguments<T> &in, T *out, int n) const {
        score_of_tail(in.values[0], -1, out, n);
    }

    void two_tails_from_p(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &lower = scratch.block<T>();
        const T *const given = in.values[0];
        Mask<T> is_unusual(false);
        int i = 0;
        do {
            const V p = load_prefetching(given + i);
            is_unusual = is_unusual | (p > T(1)) | (p < 2 * smallest_normal<T>);
            store(lower, i, T(0.5) * p);
        } while ((i += width) < n);
        kernel.ppf(lower, lower, n);
        for (i = 0; i < n; i += width)
            store_prefetching(out + i, T(0) - load(lower, i));
        // Halving would round a subnormal p, so there it is done to the logarithm.
        for (i = 0; i < n && xsimd::any(is_unusual); i += width) {
            const V p = load(given + i);
            V z = load(out + i);
            if (const Mask<T> is_tiny = p < 2 * smallest_normal<T>; xsimd::any(is_tiny))
                z = xsimd::select(is_tiny, from_log(log_with_ends(p, Taylor())), z);
            store(out + i, choose((p > T(1)) | (p < T(0)), not_a_number<T>, z));
        }
    }

    void two_tails_from_score(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &far = scratch.block<T>(), &central = scratch.block<T>();
        const T *const given = in.values[0];
        int i = 0;
        do {
            const NegativeExp<T> p(at_least(load_prefetching(given + i), T(0)) * ln10, series());
            store(far, i, T(0.5) * p.value());
            store(central, i, at_most(p.complement(), T(0.75)));
        } while ((i += width) < n);
        kernel.ppf(far, far, n);
        kernel.central_inverse(central, central, n);
        constexpr T largest = sizeof(T) == 8 ? 300 : 36;
        for (i = 0; i < n; i += width) {
            const V score = load(given + i);
            V z = xsimd::select(score < T(0.4), load(central, i), -load(far, i));
            if (xsimd::any(score > largest))
                z = xsimd::select(score > largest, from_log(score * -ln10), z);
            store_prefetching(out + i, xsimd::select(score >= T(0), z, V(not_a_number<T>)));
        }
    }

  private:
    static constexpr bool is_exact = std::is_same_v<Kernel, MinimaxKernel<T>>;
    static constexpr T near = T(0.6);

    APPROXNORM_INLINE void smaller_tails(const T *z, T *tails, int n) const {
        // With a `for`, GCC would warn that the block may be left empty.
        int i = 0;
        do
            store(tails + i, -xsimd::abs(load_prefetching(z + i)));
        while ((i += width) < n);
        kernel.cdf(tails, tails, n);
    }

    APPROXNORM_INLINE auto series() const {
        if constexpr (is_exact)
            return kernel.series;
        else
            return Taylor();
    }

    // It is true for NaN as well.
    static APPROXNORM_INLINE Mask<T> underflows(V p) { return !(p >= smallest_normal<T>); }

    // P(|X| < size) up to `near`, by Taylor's series.
    static APPROXNORM_INLINE V central_near_0(V size) {
        static constexpr Terms<T, sizeof(T) == 8 ? 11 : 6> terms(
            [](int k) { return 0.7978845608028654 * inverse_factorial(k) / (2 * k + 1); });
        const V x = T(-0.5) * size * size;
        return size * even_and_odd(terms, x, x * x);
    }

    APPROXNORM_INLINE void score_of_tail(const T *z, T sign, T *out, int n) const {
        for (int i = 0; i < n; i += width)
            store(out + i, sign * load_prefetching(z + i));
        kernel.logcdf(out, out, n);
        // Subtracting from 0 keeps the score of p = 1 from being -0.
        for (int i = 0; i < n; i += width)
            store_prefetching(out + i, T(0) - load(out + i) * per_ln10);
    }

    APPROXNORM_RARE V far_score(V z) const {
        T at[width];
        store(at, -xsimd::abs(z));
        kernel.logcdf(at, at, width);
        return (load(at) + T(ln2)) * -per_ln10;
    }

    APPROXNORM_RARE V from_log(V log_p) const {
        T at[width];
        store(at, log_p - T(ln2));
        kernel.ilogcdf(at, at, width);
        return -load(at);
    }
};

REGISTER(Scores<T, FormulaKernel<T>>, Scores<T, SplineKernel<T>>, Scores<T, MinimaxKernel<T>>);

} // namespace approxnorm::APPROXNORM_TARGET
