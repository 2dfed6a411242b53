// Orders and factorises a box into a chain. _stats/joint/genz/factorise.py does the same.
#pragma once

#include <cmath>
#include <cstring>

#include "joint/parts.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Factorisation {
    using V = Vec<double>;

  public:
    Factorisation(const Minimax<double> &minimax, const joint::Box &box, Chain &chain,
                  Workspace space)
        : box(box), chain(chain), stride(padded_length(chain.size)),
          intervals(minimax, space, chain.size), variable(take<std::int64_t>(space, chain.size)),
          position(take<std::int64_t>(space, chain.size)),
          settled_at(take<std::int64_t>(space, chain.size)),
          variance(take_filled(space, chain.size, 1)), mean(take_filled(space, chain.size, 0)),
          found(take(space, chain.size)), columns(take(space, stride * chain.size)),
          basis(take(space, std::ptrdiff_t(box.rank) * box.rank)) {}

    // Returns a rough log of the probability, which is found only for a new order.
    double run(bool reorder) {
        put_limited_variables_first();
        int rank = 0, extras = 0;
        for (; rank + extras < used; ++rank) {
            int best = 0;
            while (settled_at[best] >= 0)
                ++best;
            const double guess = reorder ? choose_least_probable(best) : 0;
            add_column(rank, best, guess);
            position[best] = rank, settled_at[best] = rank;
            for (int j = 0; box.rank && j < used; ++j)
                if (settled_at[j] < 0 && (variance[j] <= determined || rank + 1 == box.rank))
                    position[j] = -++extras, settled_at[j] = rank;
        }
        chain.rank = rank, chain.used = used;
        // The variables that the others determine come after those that have a draw.
        for (int j = 0; j < used; ++j)
            write_row(j, int(position[j] < 0 ? rank - position[j] - 1 : position[j]));
        return rough_log;
    }

  private:
    static constexpr double determined = 1e-13, least_variance = 1e-16;

    const joint::Box &box;
    Chain &chain;
    std::ptrdiff_t stride;
    int used = 0;
    double rough_log = 0;
    StandardIntervals intervals;
    // These are indexed by the limited variables, in the order that the caller prefers.
    std::int64_t *variable, *position, *settled_at;
    double *variance, *mean, *found, *columns, *basis;

    void put_limited_variables_first() {
        int last = chain.size;
        for (int j = 0; j < chain.size; ++j) {
            const std::int64_t v = chain.order[j];
            const bool is_limited =
                box.lower[v] > -infinity<double> || box.upper[v] < infinity<double>;
            variable[is_limited ? used++ : --last] = v;
        }
        for (int j = 0; j < chain.size; ++j)
            chain.order[j] = variable[j], chain.step[j] = settled_at[j] = -1;
    }

    // Sets `best`, and returns that variable's draw if it were at its mean.
    double choose_least_probable(int &best) {
        for (int j = 0; j < used; ++j) {
            const std::int64_t v = variable[j];
            const double per_spread = settled_at[j] < 0 ? 1 / std::sqrt(variance[j]) : 0;
            intervals.low[j] = per_spread ? (box.lower[v] - mean[j]) * per_spread : -1;
            intervals.high[j] = per_spread ? (box.upper[v] - mean[j]) * per_spread : 1;
            intervals.width[j] = per_spread ? box.width[v] * per_spread : 2;
        }
        intervals.log_masses(found, padded_length(used));
        const auto biased = [&](int j) { return found[j] * (1 + j * 3.14159e-3 / used); };
        for (int j = best + 1; j < used; ++j)
            if (settled_at[j] < 0 && biased(j) < biased(best))
                best = j;
        rough_log += found[best];
        intervals.means(found, best / lanes<double> * lanes<double>, lanes<double>);
        return found[best];
    }

    void add_column(int rank, int best, double guess) {
        double *column = columns + rank * stride;
        const double spread =
            box.rank ? by_gram_schmidt(rank, best, column) : by_cholesky(rank, best, column);
        for (int j = 0; j < used; ++j) {
            column[j] = j == best ? spread : settled_at[j] < 0 ? column[j] : 0;
            const double left = variance[j] - column[j] * column[j];
            variance[j] = left > least_variance ? left : least_variance;
            mean[j] += column[j] * guess;
        }
    }

    // This and the next fill in the column, and return the conditional deviation of `best`.
    double by_cholesky(int rank, int best, double *column) {
        const double *correlations = row_of(best), spread = std::sqrt(variance[best]);
        for (int j = 0; j < padded_length(used); ++j)
            column[j] = j < used ? correlations[variable[j]] : 0;
        for (int k = 0; k < rank; ++k) {
            const double *earlier = columns + k * stride;
            for (int j = 0; j < used; j += lanes<double>)
                store(column + j,
                      xsimd::fnma(V(earlier[best]), load(earlier + j), load(column + j)));
        }
        for (int j = 0; j < used; j += lanes<double>)
            store(column + j, load(column + j) / spread);
        return spread;
    }

    double by_gram_schmidt(int rank, int best, double *column) {
        const std::ptrdiff_t length = box.rank;
        double *direction = basis + rank * length;
        std::memcpy(direction, row_of(best), length * sizeof(double));
        // A second pass removes what rounding has left of the earlier directions.
        for (int pass = 0; pass < 2; ++pass)
            for (const double *earlier = basis; earlier < direction; earlier += length) {
                const double share = dot(direction, earlier, box.rank);
                for (int i = 0; i < length; ++i)
                    direction[i] -= share * earlier[i];
            }
        const double spread = std::sqrt(dot(direction, direction, box.rank));
        for (int i = 0; i < length; ++i)
            direction[i] /= spread;
        for (int j = 0; j < used; ++j)
            column[j] = settled_at[j] < 0 ? dot(row_of(j), direction, box.rank) : 0;
        return spread;
    }

    const double *row_of(int j) const { return box.matrix + variable[j] * box.stride; }

    void write_row(int j, int row) {
        const std::int64_t v = variable[j], step = settled_at[j];
        const double lead = columns[step * stride + j];
        for (int k = 0; k <= step; ++k)
            chain.factor[std::ptrdiff_t(row) * chain.size + k] = columns[k * stride + j] / lead;
        chain.order[row] = v, chain.step[row] = step, chain.lead[row] = lead;
        chain.low[row] = (lead > 0 ? box.lower : box.upper)[v] / lead;
        chain.high[row] = (lead > 0 ? box.upper : box.lower)[v] / lead;
        chain.width[row] = box.width[v] / std::fabs(lead);
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
