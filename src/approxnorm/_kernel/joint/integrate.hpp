// Runs a block of points through a chain. _stats/joint/genz/integrate.py does the same.
#pragma once

#include "joint/combining.hpp"
#include "joint/parts.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// One step's values at each point of a block.
struct Step {
    // Less the tilt. An infinite end and the width are filled in only where they are needed.
    StandardIntervals interval;
    // The interval's mass is mass * exp(log_mass), and `y` is its quantile at `uniform`.
    double *mass, *log_mass, *uniform, *y;
    // The rows of the chain that set the ends.
    double *low_row, *high_row;
    bool has_low, has_high, is_in_logs;
};

class Product {
    using V = Vec<double>;
    static constexpr int n = points_per_block, width = lanes<double>;

  public:
    // A point's product is products * exp(logs), which has the point's weight as a factor.
    double *products, *logs, *weights, *draws;

    Product(const Minimax<double> &minimax, const Chain &chain, const joint::Points &points,
            Workspace &space)
        : products(take(space, n)), logs(take(space, n)), weights(take(space, n)),
          draws(take(space, chain.rank * n)), kernel(minimax), chain(chain), points(points),
          step{{minimax, space, n},
               take(space, n),
               take(space, n),
               take_filled(space, n, 0.5),
               take_filled(space, n, 0),
               take(space, n),
               take(space, n),
               false,
               false,
               false},
          centres(take(space, n)), panel(take(space, panel_rows * n)), tails(take(space, 2 * n)) {}

    // `observe(k, step)` is called after each step. Returns the largest of the logs.
    template <class Observe> double run(std::int64_t first, Observe observe) {
        for (int i = 0; i < n; i += width)
            store(products + i, V(1)), store(logs + i, V(0)), store(weights + i, V(1));
        for (std::int64_t i = points.first + points.count - first; i < n; ++i)
            weights[i] = 0;
        for (int k = 0, extra = chain.rank; k < chain.rank; ++k) {
            const bool is_last = k + 1 == chain.rank;
            if (!is_last)
                find_uniform(k, first);
            find_interval(k, extra);
            const bool is_far = may_be_far(k);
            step.is_in_logs = !(step.has_low && step.has_high ? two_sided(is_last, is_far)
                                                              : one_sided(k == 0, is_last, is_far));
            if (step.is_in_logs)
                in_logs(k, is_last);
            accumulate(k);
            observe(k, step);
        }
        V top(-infinity<double>);
        for (int i = 0; i < n; i += width) {
            const V product = load(products + i) * load(weights + i);
            const V log = xsimd::select(product > 0.0, load(logs + i), V(-infinity<double>));
            store(products + i, product), store(logs + i, log);
            top = xsimd::max(top, log);
        }
        return xsimd::reduce_max(top);
    }

  private:
    // The product of two numbers above this does not underflow.
    static constexpr double tiny = 1e-140;
    static constexpr int panel_rows = 4;

    MinimaxKernel<double> kernel;
    const Chain &chain;
    const joint::Points &points;
    Step step;
    double *centres, *panel, *tails;

    void find_uniform(int k, std::int64_t first) {
        using Bits = IntVec<double>;
        const std::uint64_t *table = points.table + k * (n + joint::direction_count);
        double *const uniform = step.uniform, *const weights = this->weights;
        std::uint64_t offset = points.shifts[k];
        for (int bit = 0; first >> bit; ++bit)
            if (first >> bit & 1)
                offset = points.is_lattice ? offset + table[n + bit] : offset ^ table[n + bit];
        const auto fraction = [](Bits bits) {
            return from_bits<double>((bits & Bits((1ull << 52) - 1)) | bits_of(V(1))) - 1.0;
        };
        if (!points.is_lattice) {
            for (int i = 0; i < n; i += width)
                store(uniform + i, fraction(Bits::load_unaligned(table + i) ^ Bits(offset)));
            return;
        }
        for (int i = 0; i < n; i += width) {
            const V x = fraction(Bits::load_unaligned(table + i) + Bits(offset));
            const V u = x * x * x * xsimd::fma(xsimd::fms(V(6), x, V(15)), x, V(10)),
                    bell = x - x * x;
            store(uniform + i, at_most(u, 1 - epsilon<double>));
            store(weights + i, load(weights + i) * (30.0 * bell * bell));
        }
    }

    void find_centres(int k) {
        // The draws before a panel of rows are read once for all of those rows.
        const double *row = chain.factor + std::ptrdiff_t(k) * chain.size;
        const int first = k / panel_rows * panel_rows;
        const int done = first >= 16 && first + panel_rows <= chain.size ? first : 0;
        if (done && k == done)
            combine<panel_rows>(draws, done, row, 1, chain.size, nullptr, panel);
        combine<1>(draws + done * n, k - done, row + done, 1, 0,
                   done ? panel + (k - done) * n : nullptr, centres);
    }

    void fill_interval(int k) {
        const V low(chain.low[k] - chain.tilt[k]), high(chain.high[k] - chain.tilt[k]),
            span(chain.width[k]);
        const StandardIntervals to = step.interval;
        for (int i = 0; i < n; i += width) {
            const V centre = load(centres + i);
            store(to.low + i, low - centre), store(to.high + i, high - centre);
            store(to.width + i, span);
        }
    }

    bool is_simple() const { return step.has_low != step.has_high && chain.used == chain.rank; }

    // `extra` is the next row that has no draw of its own.
    void find_interval(int k, int &extra) {
        find_centres(k);
        step.has_low = chain.low[k] > -infinity<double>;
        step.has_high = chain.high[k] < infinity<double>;
        if (is_simple()) {
            const V end((step.has_high ? chain.high : chain.low)[k] - chain.tilt[k]);
            double *to = step.has_high ? step.interval.high : step.interval.low;
            for (int i = 0; i < n; i += width)
                store(to + i, end - load(centres + i));
            return;
        }
        fill_interval(k);
        for (int i = 0; i < n && chain.used > chain.rank; ++i)
            step.low_row[i] = step.high_row[i] = k;
        for (; extra < chain.used && chain.step[extra] == k; ++extra)
            narrow_by(extra, k);
    }

    void narrow_by(int row, int k) {
        const StandardIntervals &to = step.interval;
        combine<1>(draws, k, chain.factor + std::ptrdiff_t(row) * chain.size, 1, 0, nullptr,
                   centres);
        for (int i = 0; i < n; i += width) {
            const V centre = load(centres + i) + chain.tilt[k];
            const V own_low = chain.low[row] - centre, own_high = chain.high[row] - centre;
            const Mask<double> raises = own_low > load(to.low + i),
                               lowers = own_high < load(to.high + i);
            const V low = xsimd::max(own_low, load(to.low + i)),
                    high = xsimd::min(own_high, load(to.high + i));
            store(to.low + i, low), store(to.high + i, high);
            store(to.width + i,
                  choose(raises & lowers, chain.width[row],
                         xsimd::select(raises | lowers, high - low, load(to.width + i))));
            store(step.low_row + i, choose(raises, double(row), load(step.low_row + i)));
            store(step.high_row + i, choose(lowers, double(row), load(step.high_row + i)));
        }
        step.has_low |= chain.low[row] > -infinity<double>;
        step.has_high |= chain.high[row] < infinity<double>;
    }

    // Whether a point whose mass is tiny may count. If the interval at the saddle point is within
    // 10 of its centre, such a point's product is below the tilt's bound by a factor of exp(100).
    bool may_be_far(int k) const {
        const double centre = chain.centres[k];
        return chain.used > chain.rank || centre < chain.low[k] - 10 || centre > chain.high[k] + 10;
    }

    // This and `two_sided` return false if a mass that counts has lost its digits.
    bool one_sided(bool is_first, bool is_last, bool is_far) {
        // Above a lower limit, the mirror image is drawn at 1 - u.
        const bool is_mirrored = !step.has_high;
        const V sign(is_mirrored ? -1 : 1), start(is_mirrored ? 1 : 0);
        double *const masses = step.mass, *const p = tails, *const y = step.y;
        const double *const lows = step.interval.low, *const uniform = step.uniform;
        for (int i = 0; i < n && is_mirrored; i += width)
            store(p + i, -load(lows + i));
        // At the first step, every point has the same interval.
        kernel.cdf(is_mirrored ? p : step.interval.high, masses, is_first ? width : n);
        V least(1);
        for (int i = 0; i < n; i += width) {
            const V mass = load(masses + (is_first ? 0 : i));
            least = xsimd::min(least, mass);
            store(masses + i, choose(mass < tiny, 0.0, mass));
            store(p + i,
                  choose(mass < tiny, 0.5, mass * xsimd::fma(sign, load(uniform + i), start)));
        }
        if (is_far && xsimd::any(least < tiny))
            return false;
        if (!is_last)
            kernel.ppf(p, y, n);
        for (int i = 0; i < n && is_mirrored && !is_last; i += width)
            store(y + i, -load(y + i));
        return true;
    }

    bool two_sided(bool is_last, bool is_far) {
        const StandardIntervals &ends = step.interval;
        for (int i = 0; i < n; i += width) {
            store(tails + i, -xsimd::abs(load(ends.low + i)));
            store(tails + n + i, -xsimd::abs(load(ends.high + i)));
        }
        kernel.cdf(tails, tails, 2 * n);
        Mask<double> is_lost(false);
        for (int i = 0; i < n; i += width) {
            // Mirrored if need be, so that the interval's middle is below 0, where the cdf is
            // small.
            const V low = load(ends.low + i), high = load(ends.high + i),
                    u = load(step.uniform + i);
            const Mask<double> is_mirrored = low > -high, is_open = load(ends.width + i) > 0.0;
            const V first = load(tails + i), second = load(tails + n + i);
            const V below = xsimd::select(is_mirrored, second, first);
            const V top =
                cdf_from_tail(xsimd::select(is_mirrored, first, second), xsimd::min(high, -low));
            const Mask<double> counts = is_far ? is_open : is_open & (top >= tiny);
            const V mass = xsimd::select(counts, top - below, V(0));
            is_lost = is_lost | (counts & ((mass < 1e-4 * top) | (top < tiny)));
            store(step.mass + i, mass);
            const V p = xsimd::fma(xsimd::select(is_mirrored, 1.0 - u, u), mass, below);
            store(tails + i, xsimd::select(counts, at_most(p, 1 - epsilon<double>), V(0.5)));
            store(tails + n + i, choose(is_mirrored, -1.0, V(1)));
        }
        if (xsimd::any(is_lost))
            return false;
        if (!is_last) {
            kernel.ppf(tails, step.y, n);
            for (int i = 0; i < n; i += width)
                store(step.y + i, load(step.y + i) * load(tails + n + i));
        }
        return true;
    }

    APPROXNORM_RARE void in_logs(int k, bool is_last) {
        if (is_simple())
            fill_interval(k);
        step.interval.log_masses(step.log_mass, n);
        if (!is_last)
            step.interval.quantiles(step.uniform, step.y, n);
        for (int i = 0; i < n; ++i)
            step.mass[i] = 1, logs[i] += step.log_mass[i];
    }

    // The last step has no draw. Its tilt is 0, so the `y` that is left over changes nothing.
    void accumulate(int k) {
        const V tilt(chain.tilt[k]), half_tilt(chain.tilt[k] / 2);
        double *const own = draws + k * n, *const products = this->products,
                      *const logs = this->logs;
        const double *const ys = step.y, *const masses = step.mass;
        Mask<double> is_small(false);
        for (int i = 0; i < n; i += width) {
            const V y = load(ys + i), product = load(products + i) * load(masses + i);
            store(own + i, y + tilt);
            store(logs + i, xsimd::fnma(tilt, y + half_tilt, load(logs + i)));
            store(products + i, product);
            is_small = is_small | ((product < tiny) & (product > 0.0));
        }
        for (int i = 0; i < n && xsimd::any(is_small); i += width) {
            store(logs + i, load(logs + i) + log_with_ends(load(products + i), kernel.series));
            store(products + i, V(1));
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
