// The register of this folder's headers.
#pragma once

#include "functions/bivariate.hpp"
#include "functions/excess.hpp"
#include "functions/intervals.hpp"
#include "functions/lognorm.hpp"
#include "functions/truncated.hpp"
#include "functions/truncated_entropy.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T>
using Bodies = KernelList<Intervals<T, FormulaKernel<T>>, Intervals<T, SplineKernel<T>>,
                          Intervals<T, FullKernel<T>>, Bivariate<T>, Excess<T>, TruncatedMoments<T>,
                          TruncatedQuantile<T>>;
using Float64Bodies = KernelList<Truncnorm, TruncatedEntropy, Lognorm>;

} // namespace approxnorm::APPROXNORM_TARGET
