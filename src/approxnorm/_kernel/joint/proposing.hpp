// Turns uniform numbers into weighted points, as _stats/joint/truncated/proposing.py does.
#pragma once

#include "joint/combining.hpp"
#include "joint/parts.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Proposing {
    using V = Vec<double>;
    static constexpr int n = points_per_block;

  public:
    Proposing(const Minimax<double> &minimax, const joint::Proposal &chain, Workspace space)
        : kernel(minimax), chain(chain), intervals(minimax, space, n),
          offsets(take(space, chain.size * n)), moves(take(space, chain.size * n)),
          logs(take_filled(space, n, 0)), masses(take_filled(space, n, 1)),
          padded(take_filled(space, n, 0.5)), shift(take(space, n)), low(take(space, n)),
          high(take(space, n)), found(take(space, n)) {}

    void run(const joint::Proposed &block) {
        int extra = chain.rank;
        for (int k = 0; k < chain.rank; ++k) {
            const double *given = k < block.drawn ? block.uniform + k * block.stride : nullptr;
            uniform = given && block.count < n ? padded : given;
            if (uniform == padded)
                std::memcpy(padded, given, block.count * sizeof(double));
            combine<1>(moves, k, row(k), 1, 0, nullptr, shift);
            const int first = extra;
            while (extra < chain.size && chain.step[extra] == k)
                ++extra;
            if (uniform && chain.kinds[k] <= joint::one_sided && first == extra)
                above_a_limit(k);
            else
                between_limits(k, first, extra, block);
            // Eight masses underflow together only at a point that has no weight.
            for (int i = 0; i < n && (k % 8 == 7 || k + 1 == chain.rank); i += lanes<double>) {
                store(logs + i, load(logs + i) + log_with_ends(load(masses + i), kernel.series));
                store(masses + i, V(1));
            }
        }
        for (int j = chain.rank; j < chain.size; ++j) {
            const double pull = chain.pull[j], end = (pull > 0 ? chain.low : chain.high)[j];
            for (int i = 0; i < n && pull != 0; ++i)
                logs[i] -= pull * (offsets[j * n + i] - end);
        }
        write(block);
    }

  private:
    MinimaxKernel<double> kernel;
    const joint::Proposal &chain;
    StandardIntervals intervals;
    double *offsets, *moves, *logs, *masses, *padded, *shift, *low, *high, *found;
    const double *uniform = nullptr; // null at a step that is not drawn

    const double *row(int j) const { return chain.factor + std::ptrdiff_t(j) * chain.size; }

    void above_a_limit(int k) {
        const V miss(chain.miss[k]), room(chain.centre[k] - chain.low[k] + chain.miss[k]);
        const V pull(chain.pull[k]), mean(chain.mean[k]), log_mass(chain.log_mass[k]);
        // Copies, as the compiler must assume that a vector's store changes any member.
        double *const move = moves + k * n, *const offset = offsets + k * n, *const p = found;
        double *const shift = this->shift, *const masses = this->masses, *const logs = this->logs;
        const double *const uniform = this->uniform;
        for (int i = 0; i < n; i += lanes<double>)
            store(p + i, load(shift + i) + room);
        kernel.cdf(p, p, n);
        for (int i = 0; i < n; i += lanes<double>) {
            const V mass = load(p + i);
            store(masses + i, load(masses + i) * mass);
            store(p + i,
                  at_most(xsimd::fnma(mass, load(uniform + i), mass), 1 - epsilon<double> / 2));
        }
        kernel.ppf(p, move, n);
        for (int i = 0; i < n; i += lanes<double>) {
            const V own = -load(move + i) - pull, moved = load(shift + i) + miss;
            store(move + i, own), store(offset + i, own + moved + mean);
            store(logs + i, xsimd::fnma(pull, moved, load(logs + i) - log_mass));
        }
    }

    // The rows from `first` to `last` have no step of their own, and narrow this one's interval.
    void between_limits(int k, int first, int last, const joint::Proposed &block) {
        double *const offset = offsets + k * n;
        for (int i = 0; i < n; ++i)
            shift[i] += chain.miss[k], low[i] = chain.low[k], high[i] = chain.high[k];
        find_log_masses(k);
        for (int i = 0; i < n; ++i) {
            logs[i] += chain.kinds[k] == joint::distant
                           ? -shift[i] * shift[i] / 2
                           : (found[i] - chain.log_mass[k]) - chain.pull[k] * shift[i];
            offset[i] = found[i];
        }
        for (int j = first; j < last; ++j) {
            double *const rest = offsets + j * n;
            combine<1>(moves, k, row(j), 1, 0, nullptr, rest);
            for (int i = 0; i < n; ++i) {
                rest[i] -= chain.mean[k] + shift[i];
                low[i] = larger(low[i], chain.low[j] - rest[i]);
                high[i] = smaller(high[i], chain.high[j] - rest[i]);
            }
        }
        if (first < last) {
            find_log_masses(k);
            for (int i = 0; i < n; ++i)
                logs[i] += found[i] - offset[i];
        }
        if (k == block.drawn) {
            intervals.variances(found, n);
            std::memcpy(block.variances, found, block.count * sizeof(double));
        }
        // A uniform number of exactly 0 would give an infinite draw.
        for (int i = 0; i < n && uniform; ++i)
            found[i] = larger(uniform[i], epsilon<double> / 2);
        intervals.from_the_mode(uniform ? found : nullptr, offset, n);
        for (int i = 0; i < n; ++i) {
            const double mode = smaller(larger(chain.centre[k] + shift[i], low[i]), high[i]);
            offset[i] = smaller(larger(mode + offset[i], low[i]), high[i]);
            moves[k * n + i] = offset[i] - chain.mean[k] - shift[i];
        }
        for (int j = first; j < last; ++j)
            for (int i = 0; i < n; ++i)
                offsets[j * n + i] += offset[i];
    }

    void find_log_masses(int k) {
        for (int i = 0; i < n; ++i) {
            const double centre = chain.centre[k] + shift[i];
            intervals.low[i] = low[i] - centre, intervals.high[i] = high[i] - centre;
            intervals.width[i] = high[i] - low[i];
        }
        intervals.log_masses(found, n);
    }

    void write(const joint::Proposed &block) {
        std::memcpy(block.logs, logs, block.count * sizeof(double));
        for (int j = 0; j < chain.size; ++j) {
            const V origin(chain.origin[j]), unit(chain.unit[j]);
            const V least(chain.least[j]), most(chain.most[j]);
            double *const own = offsets + j * n, *const to = block.values + chain.order[j];
            for (int i = 0; i < n; i += lanes<double>)
                store(own + i, within(xsimd::fma(unit, load(own + i), origin), least, most));
            for (std::ptrdiff_t i = 0, count = block.count, size = chain.size; i < count; ++i)
                to[i * size] = own[i];
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
