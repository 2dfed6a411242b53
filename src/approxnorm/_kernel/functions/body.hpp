// The parts from which a header of bodies is built. A body computes a function of the standard
// distribution from a family's functions, and gets its input as `Arguments`.
//
// Such a header has a class that derives from `BuiltOn`. Its `exports()` lists its bodies, each
// under the name of its record in _math/functions. The header ends by passing the class to
// REGISTER, and the build finds the header by itself.
// A body takes its blocks from a `Scratch`, and not from the stack.
#pragma once

#include "families/families.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class Kernel> struct BuiltOn {
    static constexpr const char *family = Kernel::family;
    using Coefficients = typename Kernel::Coefficients;

    explicit BuiltOn(const Coefficients &coefficients) : kernel(coefficients) {}

    Kernel kernel;
};

// Each REGISTER takes the next number, and target.cpp searches all the numbers. Registering when
// the module loads would run a target's code on CPUs that lack its instructions.
template <class T, int number> struct Registered : KernelList<> {};

// The classes may use T for the float type. One that is written for double serves only float64.
#define REGISTER(...)                                                                              \
    template <class T> struct Registered<T, __COUNTER__> : KernelList<__VA_ARGS__> {}

// The standardised width of [start, end]. If standardising has rounded those, the given ends serve.
template <class V, class T>
APPROXNORM_INLINE V interval_width(Arguments<T> in, int i, V start, V end) {
    if (!in.scale)
        return end - start;
    V lower = load(in.lower + i), upper = load(in.upper + i), scale = load(in.scale + i);
    halve_where(scale > huge<T>, lower, upper, scale);
    return divide(upper - lower, scale);
}

// The methods that SciPy gives a distribution, under names such as "lognorm_cdf".
#define EXPORT_DISTRIBUTION(prefix)                                                                \
    EXPORT_AS(prefix, cdf), EXPORT_AS(prefix, sf), EXPORT_AS(prefix, logcdf),                      \
        EXPORT_AS(prefix, logsf), EXPORT_AS(prefix, pdf), EXPORT_AS(prefix, logpdf),               \
        EXPORT_AS(prefix, ppf), EXPORT_AS(prefix, isf)

} // namespace approxnorm::APPROXNORM_TARGET
