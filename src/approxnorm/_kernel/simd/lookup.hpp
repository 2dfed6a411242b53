// Runs the two steps of a table lookup over a block, in the order that is fastest.
#pragma once

#include "simd/simd.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// Calls locate(i) for every vector, which stores where its rows are and returns the lanes that are
// outside the table. Calls finish(i) for the vectors in order, but stops before one that has such a
// lane. Returns how many values were finished.
//
// Locating mostly stores and finishing mostly multiplies, so the processor does both at once if
// they share a loop. Finishing lags, because a row's offset is slow to read straight after its
// store. Narrow vectors measure faster with one loop after the other.
template <class T, class Locate, class Finish>
APPROXNORM_INLINE int look_up_while_inside(int n, Locate locate, Finish finish) {
    constexpr int width = lanes<T>, lag = width < 8 ? block_size : 6 * width;
    int located = 0, finished = 0;
    Mask<T> outside(false);
    for (; located < n && located < lag; located += width)
        outside = outside | locate(located);
    for (; located < n && xsimd::none(outside); located += width, finished += width) {
        outside = locate(located);
        finish(finished);
    }
    if (xsimd::none(outside)) {
        for (; finished < n; finished += width)
            finish(finished);
    } else {
        for (; located < n; located += width)
            locate(located);
    }
    return finished;
}

} // namespace approxnorm::APPROXNORM_TARGET
