// The lognormal distribution, as in _math/functions/lognorm.py.
#pragma once

#include "functions/body.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// The arguments are x, and the standard deviation s of log x.
class Lognorm : public BuiltOn<MinimaxKernel<double>> {
    using Self = Lognorm;
    using T = double;
    using V = Vec<T>;
    using In = const Arguments<T> &;

  public:
    using BuiltOn::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT_DISTRIBUTION("lognorm_")}; }

    void cdf(In in, T *out, int n) const { kernel.cdf(scores(in, out, n, 1), out, n); }
    void sf(In in, T *out, int n) const { kernel.cdf(scores(in, out, n, -1), out, n); }
    void logcdf(In in, T *out, int n) const { kernel.logcdf(scores(in, out, n, 1), out, n); }
    void logsf(In in, T *out, int n) const { kernel.logcdf(scores(in, out, n, -1), out, n); }
    void ppf(In in, T *out, int n) const { quantile(in, out, n, 1); }
    void isf(In in, T *out, int n) const { quantile(in, out, n, -1); }

    void logpdf(In in, T *out, int n) const {
        for (int i = 0; i < n; i += lanes<T>) {
            const V log = log_of_x(in, i), s = spread(in, i);
            const V inside = log_gaussian(divide(log, s)) - log - log_with_ends(s, kernel.series);
            store(out + i, choose(at_an_end(log, s), -infinity<T>, inside));
        }
    }

    void pdf(In in, T *out, int n) const {
        logpdf(in, out, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(out + i, exp_of(load(out + i), kernel.series));
    }

  private:
    APPROXNORM_INLINE V log_of_x(In in, int i) const {
        return log_with_ends(load_prefetching(in.values[0] + i), kernel.series);
    }

    static APPROXNORM_INLINE V spread(In in, int i) {
        const V s = load_prefetching(in.values[1] + i);
        return xsimd::select(s > T(0), s, V(not_a_number<T>));
    }

    static APPROXNORM_INLINE Mask<T> at_an_end(V log, V s) {
        return (xsimd::abs(log) == infinity<T>)&(s > T(0));
    }

    const T *scores(In in, T *out, int n, T sign) const {
        for (int i = 0; i < n; i += lanes<T>) {
            const V log = sign * log_of_x(in, i), s = spread(in, i);
            store_prefetching(out + i, xsimd::select(at_an_end(log, s), log, divide(log, s)));
        }
        return out;
    }

    void quantile(In in, T *out, int n, T sign) const {
        kernel.ppf(in.values[0], out, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(out + i, exp_of(sign * spread(in, i) * load(out + i), kernel.series));
    }
};

REGISTER(Lognorm);

} // namespace approxnorm::APPROXNORM_TARGET
