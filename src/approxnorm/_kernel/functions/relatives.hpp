// The distributions that are made from the normal. They are looked up as families are, but read the
// coefficients of "full", and are in float64 only.
#pragma once

#include "families/full.hpp"
#include "functions/lognorm.hpp"
#include "functions/truncated.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <template <class, class> class Distribution> struct Relative {
    using T = double;
    using Kernel = Distribution<T, FullKernel<T>>;

    static constexpr auto exports() {
        return std::array{APPROXNORM_EXPORT(Kernel, cdf),    APPROXNORM_EXPORT(Kernel, sf),
                          APPROXNORM_EXPORT(Kernel, logcdf), APPROXNORM_EXPORT(Kernel, logsf),
                          APPROXNORM_EXPORT(Kernel, pdf),    APPROXNORM_EXPORT(Kernel, logpdf),
                          APPROXNORM_EXPORT(Kernel, ppf),    APPROXNORM_EXPORT(Kernel, isf)};
    }
};

struct Truncnorm : Relative<TruncnormKernel> {
    static constexpr const char *family = "truncnorm";
};

struct Lognorm : Relative<LognormKernel> {
    static constexpr const char *family = "lognorm";
};

} // namespace approxnorm::APPROXNORM_TARGET
