// The register of families. Python's is _math/families/__init__.py.
#pragma once

#include <cstring>

#include "families/formula.hpp"
#include "families/minimax.hpp"
#include "families/spline.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class... Kernels> struct KernelList {
    // Calls use(a null pointer to the class) for each listed class that belongs to the family.
    template <class Use>
    static void with_family([[maybe_unused]] const char *family, [[maybe_unused]] Use use) {
        ((std::strcmp(family, Kernels::family) == 0 ? use(static_cast<Kernels *>(nullptr))
                                                    : void()),
         ...);
    }
};

template <class T> using Families = KernelList<FormulaKernel<T>, SplineKernel<T>, MinimaxKernel<T>>;

} // namespace approxnorm::APPROXNORM_TARGET
