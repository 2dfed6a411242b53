// Runs a chain backwards, for the derivatives of its products. _stats/joint/product.py does the
// same, with the same names.
#pragma once

#include "joint/product.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Slopes {
    using V = Vec<double>;
    static constexpr int n = points_per_block, width = lanes<double>;

  public:
    // `gradient` has a row for each row of the factor, and then those for low, high and the tilt.
    Slopes(const Minimax<double> &minimax, const Chain &chain, double *gradient, Workspace &space)
        : series{minimax}, chain(chain), gradient(gradient), ends(take(space, 6 * chain.rank * n)),
          by_centre(take(space, chain.used * n)), by_draw(take(space, n)) {}

    // Keeps what the way back needs of one step.
    void record(int k, const Step &step) {
        for (int side = 0; side < 2; ++side) {
            const End end = end_of(k, side);
            const double *at = side ? step.interval.high : step.interval.low;
            const double *row = side ? step.high_row : step.low_row;
            const V sign(side ? 1 : -1), start(side ? 0 : 1);
            if (!(side ? step.has_high : step.has_low)) {
                for (int i = 0; i < n; ++i)
                    end.of_log[i] = end.of_draw[i] = 0, end.row[i] = -1;
                continue;
            }
            for (int i = 0; i < n; i += width) {
                const V x = load(at + i), log = log_gaussian(x);
                store(end.of_log + i,
                      sign * (step.is_in_logs ? exp_of(log - load(step.log_mass + i), series)
                                              : divide(NegativeExp<double>(-log, series).value(),
                                                       load(step.mass + i))));
                store(end.row + i, chain.used > chain.rank ? load(row + i) : V(k));
            }
            for (int i = 0; i < n; i += width) {
                const V x = load(at + i), y = load(step.y + i);
                // The clamp keeps the exponential finite, and matters only where u is 0 or 1.
                const V fall = at_least(0.5 * (x - y) * (x + y), -300.0);
                store(end.of_draw + i, NegativeExp<double>(fall, series)
                                           .times(xsimd::fma(sign, load(step.uniform + i), start)));
            }
        }
    }

    // Adds the derivatives of the block's products to the gradient.
    void add(const double *products, const double *draws) {
        const std::ptrdiff_t size = chain.size;
        for (int i = chain.rank * n; i < chain.used * n; ++i)
            by_centre[i] = 0;
        for (int k = chain.rank - 1, extra = chain.used; k >= 0; --k) {
            const double tilt = chain.tilt[k];
            combine(by_centre + (k + 1) * n, chain.factor + (k + 1) * size + k, size,
                    chain.used - k - 1, by_draw);
            V by_tilt(0);
            for (int i = 0; i < n; i += width) {
                const V product = load(products + i), slope = load(by_draw + i) - tilt * product;
                store(by_draw + i, slope);
                by_tilt += xsimd::fma(product, tilt - load(draws + k * n + i), slope);
            }
            double total = xsimd::reduce_add(by_tilt) + add_row(k, k, products, draws);
            for (; extra > chain.rank && chain.step[extra - 1] == k; --extra)
                total += add_row(extra - 1, k, products, draws);
            if (k + 1 < chain.rank)
                gradient[(size + 2) * size + k] += total;
        }
    }

  private:
    // At each point: the derivatives in one end of the log mass and of the draw, and the end's row.
    struct End {
        double *of_log, *of_draw, *row;
    };

    FittedSeries<double> series;
    const Chain &chain;
    double *gradient, *ends, *by_centre, *by_draw;

    End end_of(int k, int side) const {
        double *first = ends + (2 * k + side) * 3 * n;
        return {first, first + n, first + 2 * n};
    }

    // Returns the sum of the derivatives in the row's centre.
    double add_row(int row, int k, const double *products, const double *draws) {
        const std::ptrdiff_t size = chain.size;
        const End low = end_of(k, 0), high = end_of(k, 1);
        double *own = by_centre + row * n;
        V by_low(0), by_high(0);
        for (int i = 0; i < n; i += width) {
            const V product = load(products + i), slope = load(by_draw + i);
            const auto by = [&](End end) {
                const V found =
                    xsimd::fma(product, load(end.of_log + i), slope * load(end.of_draw + i));
                // A point that has missed the box may have any slopes, NaN included.
                return xsimd::select((product > 0.0) & (load(end.row + i) == V(row)), found, V(0));
            };
            const V first = by(low), second = by(high);
            by_low += first, by_high += second;
            store(own + i, -first - second);
        }
        const double sums[] = {xsimd::reduce_add(by_low), xsimd::reduce_add(by_high)};
        gradient[size * size + row] += sums[0], gradient[(size + 1) * size + row] += sums[1];
        for (int j = 0; j < k; ++j)
            gradient[row * size + j] += dot(own, draws + j * n, n);
        return -sums[0] - sums[1];
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
