// Products of a chain's factor with blocks of points, which take most of the time in a long chain.
#pragma once

#include "joint/chain.hpp"
#include "simd/simd.hpp"

namespace approxnorm::APPROXNORM_TARGET {

using joint::points_per_block;

// For each of `rows` blocks of `out`, sums `count` blocks, each times a coefficient of that row. A
// row's coefficients are `stride` apart, and the rows `size`. If `start` is given, it is added.
template <int rows>
APPROXNORM_INLINE void combine(const double *blocks, int count, const double *coefficients,
                               std::ptrdiff_t stride, std::ptrdiff_t size, const double *start,
                               double *out) {
    using V = Vec<double>;
    // Eight sums at a time hide the time that one multiply-add takes.
    constexpr int group = 8 / rows, width = lanes<double>;
    for (int i = 0; i < points_per_block; i += group * width) {
        V sums[rows][group];
        for (int row = 0; row < rows; ++row)
            for (int j = 0; j < group; ++j)
                sums[row][j] = start ? load(start + i + j * width) : V(0);
        for (std::ptrdiff_t k = 0; k < count; ++k)
            for (int row = 0; row < rows; ++row)
                for (int j = 0; j < group; ++j)
                    sums[row][j] = xsimd::fma(V(coefficients[row * size + k * stride]),
                                              load(blocks + k * points_per_block + i + j * width),
                                              sums[row][j]);
        for (int row = 0; row < rows; ++row)
            for (int j = 0; j < group; ++j)
                store(out + row * points_per_block + i + j * width, sums[row][j]);
    }
}

} // namespace approxnorm::APPROXNORM_TARGET
