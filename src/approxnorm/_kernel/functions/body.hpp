// The parts from which a header of bodies is built. A body computes a function of the standard
// distribution from a family's functions, and gets its input as `Arguments`.
//
// Such a header has a class that derives from `BuiltOn`. Its `exports()` lists its bodies, each
// under the name of its record in _math/functions. functions.hpp lists the classes.
#pragma once

#include "families/families.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class Kernel> struct BuiltOn {
    static constexpr const char *family = Kernel::family;
    using Coefficients = typename Kernel::Coefficients;

    explicit BuiltOn(const Coefficients &coefficients) : kernel(coefficients) {}

    Kernel kernel;
};

#define APPROXNORM_EXPORT_BODY(prefix, Class, member)                                              \
    Export<T> {                                                                                    \
        prefix #member, { nullptr, call_member<Class, &Class::member, const Arguments<T> &, T> }   \
    }

// The methods that SciPy gives a distribution, under names such as "lognorm_cdf".
#define APPROXNORM_EXPORT_DISTRIBUTION(prefix, Class)                                              \
    APPROXNORM_EXPORT_BODY(prefix, Class, cdf), APPROXNORM_EXPORT_BODY(prefix, Class, sf),         \
        APPROXNORM_EXPORT_BODY(prefix, Class, logcdf),                                             \
        APPROXNORM_EXPORT_BODY(prefix, Class, logsf), APPROXNORM_EXPORT_BODY(prefix, Class, pdf),  \
        APPROXNORM_EXPORT_BODY(prefix, Class, logpdf), APPROXNORM_EXPORT_BODY(prefix, Class, ppf), \
        APPROXNORM_EXPORT_BODY(prefix, Class, isf)

} // namespace approxnorm::APPROXNORM_TARGET
