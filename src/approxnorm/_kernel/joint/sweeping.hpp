// Gibbs sweeps in boxes, as `sweep` in _stats/joint/truncated/gibbs.py does them.
#pragma once

#include "joint/parts.hpp"

namespace approxnorm::APPROXNORM_TARGET {

inline void sweep(const void *coefficients, const joint::Sweeps &given, Workspace space) {
    const std::ptrdiff_t size = given.size, rows = given.rows;
    const int padded = (given.rows + lanes<double> - 1) / lanes<double> * lanes<double>;
    StandardIntervals intervals(*static_cast<const Minimax<double> *>(coefficients), space, padded);
    double *const gaps = take(space, rows * size), *const uniform = take_filled(space, padded, 0.5);
    double *const modes = take(space, padded), *const offsets = take(space, padded);
    for (std::ptrdiff_t at = 0; at < rows * size; ++at)
        gaps[at] = given.start[at] - given.mean[at];

    for (std::ptrdiff_t done = 0; done < given.count; ++done) {
        double *const state = given.trail + done * given.stride;
        for (std::ptrdiff_t j = 0; j < size; ++j) {
            for (std::ptrdiff_t row = 0; row < rows; ++row) {
                const std::ptrdiff_t at = row * size + j, own = given.is_shared ? j : at;
                const double centre =
                    given.mean[at] + dot(given.slopes + own * size, gaps + row * size, given.size);
                const double lower = given.lower[at], upper = given.upper[at];
                const double per_spread = 1 / given.spreads[own];
                intervals.low[row] = (lower - centre) * per_spread;
                intervals.high[row] = (upper - centre) * per_spread;
                intervals.width[row] = (upper - lower) * per_spread;
                // Measured from the nearest point of its interval, a draw keeps its digits far out.
                modes[row] = smaller(larger(centre, lower), upper);
                // A uniform number of exactly 0 would give an infinite draw.
                uniform[row] = larger(state[at], epsilon<double> / 2);
            }
            intervals.from_the_mode(uniform, offsets, padded);
            for (std::ptrdiff_t row = 0; row < rows; ++row) {
                const std::ptrdiff_t at = row * size + j, own = given.is_shared ? j : at;
                const double drawn = modes[row] + given.spreads[own] * offsets[row];
                const double lower = given.lower[at], upper = given.upper[at];
                state[at] = drawn > lower ? smaller(drawn, upper) : std::nextafter(lower, upper);
                gaps[at] = state[at] - given.mean[at];
            }
        }
    }
}

} // namespace approxnorm::APPROXNORM_TARGET
