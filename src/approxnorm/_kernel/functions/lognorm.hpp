// The lognormal distribution, as in _math/functions/lognorm.py.
#pragma once

#include "families/family.hpp"
#include "simd/elementary.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// Each function takes a `Shaped`, whose one shape is the standard deviation s of log x.
template <class T, class Kernel> class LognormKernel {
    using V = Vec<T>;

  public:
    using Coefficients = typename Kernel::Coefficients;

    explicit LognormKernel(const Coefficients &coefficients) : kernel(coefficients) {}

    void cdf(const T *in, T *out, int n) const { kernel.cdf(scores(in, out, n, 1), out, n); }
    void sf(const T *in, T *out, int n) const { kernel.cdf(scores(in, out, n, -1), out, n); }
    void logcdf(const T *in, T *out, int n) const { kernel.logcdf(scores(in, out, n, 1), out, n); }
    void logsf(const T *in, T *out, int n) const { kernel.logcdf(scores(in, out, n, -1), out, n); }
    void ppf(const T *in, T *out, int n) const { quantile(in, out, n, 1); }
    void isf(const T *in, T *out, int n) const { quantile(in, out, n, -1); }

    void logpdf(const T *in, T *out, int n) const {
        for (int i = 0; i < n; i += lanes<T>) {
            const V log = log_with_ends(load(in + i), kernel.series), s = spread(in, i);
            const V inside = log_gaussian(divide(log, s)) - log - log_with_ends(s, kernel.series);
            store(out + i, choose(at_an_end(log, s), -infinity<T>, inside));
        }
    }

    void pdf(const T *in, T *out, int n) const {
        logpdf(in, out, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(out + i, exp_of(load(out + i), kernel.series));
    }

  private:
    Kernel kernel;

    static APPROXNORM_INLINE V spread(const T *in, int i) {
        const V s = load(reinterpret_cast<const Shaped<T> *>(in)->shapes[0], i);
        return xsimd::select(s > T(0), s, V(not_a_number<T>));
    }

    static APPROXNORM_INLINE Mask<T> at_an_end(V log, V s) {
        return (xsimd::abs(log) == infinity<T>)&(s > T(0));
    }

    const T *scores(const T *in, T *out, int n, T sign) const {
        for (int i = 0; i < n; i += lanes<T>) {
            const V log = sign * log_with_ends(load(in + i), kernel.series), s = spread(in, i);
            store_prefetching(out + i, xsimd::select(at_an_end(log, s), log, divide(log, s)));
        }
        return out;
    }

    void quantile(const T *in, T *out, int n, T sign) const {
        kernel.ppf(in, out, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(out + i, exp_of(sign * spread(in, i) * load(out + i), kernel.series));
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
