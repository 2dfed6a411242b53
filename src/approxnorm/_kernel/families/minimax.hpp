// The family of the method "full": a table of correctly rounded values, and a short series from the
// nearest row.
//
// On AVX-512, the float32 cdf, erf, erfc and their inverses read the tables only far out. Elsewhere
// they come from the faster pieces of _math/families/minimax_pieces.py.
#pragma once

#include "families/minimax/quantiles.hpp"
#include "families/minimax/tails.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> struct MinimaxKernel : MinimaxTails<T>, MinimaxQuantiles<T> {
    using Self = MinimaxKernel;
    using MinimaxTails<T>::minimax, MinimaxTails<T>::series;

    static constexpr const char *family = "minimax";
    using Coefficients = Minimax<T>;

    static constexpr auto exports() {
        return std::array{EXPORT(cdf),     EXPORT(logcdf),          EXPORT(pdf),
                          EXPORT(logpdf),  EXPORT(hazard),          EXPORT(erf),
                          EXPORT(erfc),    EXPORT(erfcx),           EXPORT(ppf),
                          EXPORT(ilogcdf), EXPORT(central_inverse), EXPORT(erfinv),
                          EXPORT(erfcinv)};
    }

    explicit MinimaxKernel(const Minimax<T> &numbers)
        : MinimaxTails<T>(numbers), MinimaxQuantiles<T>(numbers) {}
};

} // namespace approxnorm::APPROXNORM_TARGET
