// Runs a chain backwards, for the derivatives of its products. The class _Product of
// _stats/joint/genz/integrate.py does the same.
#pragma once

#include "joint/integrate.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Slopes {
    using V = Vec<double>;
    static constexpr int n = points_per_block, width = lanes<double>;

  public:
    Slopes(const Minimax<double> &minimax, const Chain &chain, const joint::Gradient *gradient,
           Workspace &space)
        : series{minimax}, chain(chain), gradient(gradient), ends(take(space, 6 * chain.rank * n)),
          by_centre(take(space, chain.used * n)), by_draw(take(space, n)),
          has_ends(take<std::int64_t>(space, chain.rank)) {}

    // Keeps what the way back needs of one step.
    void record(int k, const Step &step) {
        has_ends[k] = step.has_low + 2 * step.has_high;
        if (step.has_low)
            record_end(end_of(k, 0), step.interval.low, step.low_row, -1, step,
                       k + 1 == chain.rank);
        if (step.has_high)
            record_end(end_of(k, 1), step.interval.high, step.high_row, 1, step,
                       k + 1 == chain.rank);
    }

    // Adds the derivatives of the block's products to the gradient.
    void add(const double *products, const double *draws) {
        const std::ptrdiff_t size = chain.size;
        for (int i = chain.rank * n; i < chain.used * n; ++i)
            by_centre[i] = 0;
        for (int k = chain.rank - 1, extra = chain.used; k >= 0; --k) {
            const double tilt = chain.tilt[k];
            combine<1>(by_centre + (k + 1) * n, chain.used - k - 1,
                       chain.factor + (k + 1) * size + k, size, 0, nullptr, by_draw);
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
                gradient->tilt[k] += total;
        }
    }

  private:
    // At each point: the derivatives in one end of the log mass and of the draw, and the end's row.
    struct End {
        double *of_log, *of_draw, *row;
    };

    FittedSeries<double> series;
    const Chain &chain;
    const joint::Gradient *gradient;
    double *ends, *by_centre, *by_draw;
    std::int64_t *has_ends; // for each step, a bit for each side

    End end_of(int k, int side) const {
        double *first = ends + (2 * k + side) * 3 * n;
        return {first, first + n, first + 2 * n};
    }

    void record_end(End end, const double *at, const double *rows, double sign, Step step,
                    bool is_last) const {
        const FittedSeries<double> series = this->series;
        for (int i = 0; i < n && step.is_in_logs; i += width)
            store(end.of_log + i,
                  sign * exp_of(log_gaussian(load(at + i)) - load(step.log_mass + i), series));
        for (int i = 0; i < n && !step.is_in_logs; i += width) {
            const NegativeExp<double> density(-log_gaussian(load(at + i)), series);
            store(end.of_log + i, density.times(divide(V(sign), load(step.mass + i))));
        }
        for (int i = 0; i < n && is_last; i += width)
            store(end.of_draw + i, V(0));
        for (int i = 0; i < n && !is_last; i += width) {
            const V x = load(at + i), y = load(step.y + i);
            // The clamp keeps the exponential finite, and matters only where u is 0 or 1.
            const NegativeExp<double> ratio(at_least(0.5 * (x - y) * (x + y), -300.0), series);
            store(end.of_draw + i,
                  ratio.times(xsimd::fma(V(sign), load(step.uniform + i), V(sign < 0))));
        }
        for (int i = 0; i < n && chain.used > chain.rank; i += width)
            store(end.row + i, load(rows + i));
    }

    // Returns the sum of the derivatives in the row's centre.
    double add_row(int row, int k, const double *products, const double *draws) {
        const std::ptrdiff_t size = chain.size;
        const bool is_singular = chain.used > chain.rank;
        double *const own = by_centre + row * n, total = 0;
        const double *const slopes = by_draw;
        for (int side = 0, earlier = 0; side < 2; ++side) {
            if (!(has_ends[k] >> side & 1))
                continue;
            const End end = end_of(k, side);
            V sum(0);
            for (int i = 0; i < n; i += width) {
                const V product = load(products + i);
                // A point that has missed the box may have any slopes, NaN included.
                Mask<double> counts = product > 0.0;
                if (is_singular)
                    counts = counts & (load(end.row + i) == V(row));
                const V found = xsimd::select(counts,
                                              xsimd::fma(product, load(end.of_log + i),
                                                         load(slopes + i) * load(end.of_draw + i)),
                                              V(0));
                sum += found;
                store(own + i, (earlier ? load(own + i) : V(0)) - found);
            }
            (side ? gradient->high : gradient->low)[row] += xsimd::reduce_add(sum);
            total -= xsimd::reduce_add(sum), earlier = 1;
        }
        for (int j = 0; j < k; ++j)
            gradient->factor[row * size + j] += dot(own, draws + j * n, n);
        return total;
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
