// The logarithm of E[max(X - x, 0)], as in _math/functions/excess.py.
#pragma once

#include "functions/tail_moments.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class Excess : public BuiltOn<MinimaxKernel<T>> {
    using Self = Excess;
    using V = Vec<T>;
    using BuiltOn<MinimaxKernel<T>>::kernel;

  public:
    using BuiltOn<MinimaxKernel<T>>::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT(log_expected_excess)}; }

    void log_expected_excess(const Arguments<T> &in, T *out, int n) const {
        const T *given = in.values[0], end = kernel.minimax.cdf_grid.end;
        // Within the cdf's table, pdf(x) - x Q(x) is faster. It loses x^2 ULP, which its
        // logarithm, about -x^2 / 2, does not show.
        for (int i = 0; i < n; i += lanes<T>)
            store_prefetching(out + i, at_most(at_least(-load_prefetching(given + i), -end), end));
        kernel.cdf(out, out, n);
        for (int i = 0; i < n; i += lanes<T>) {
            const V x = load(given + i);
            store(out + i, xsimd::fnma(x, load(out + i), kernel.density(x)));
        }
        for (int i = 0; i < n; i += lanes<T>) {
            const V x = load(given + i), excess = load(out + i);
            if (xsimd::all(xsimd::abs(x) <= end))
                store(out + i, log_of(excess, kernel.series));
            else
                store(out + i, with_far_lanes(x, excess, end));
        }
    }

  private:
    APPROXNORM_RARE V with_far_lanes(V x, V excess, T end) const {
        const TailMoments<T> tail(kernel.minimax, at_most(xsimd::abs(x), largest_start<T>));
        const V ratio = tail.unit * tail.unit * divide(tail.first, tail.density);
        const V log = log_with_ends(
            xsimd::select(x > end, ratio, xsimd::select(x < -end, -x, excess)), kernel.series);
        return xsimd::select(x > end, log_gaussian(x) + log, log);
    }
};

REGISTER(Excess<T>);

} // namespace approxnorm::APPROXNORM_TARGET
