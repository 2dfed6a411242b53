// Finds a chain's tilt by Newton's method. _stats/joint/genz/tilt.py derives it, in the same words.
#pragma once

#include <cmath>

#include "joint/parts.hpp"

namespace approxnorm::APPROXNORM_TARGET {

class Tilting {
  public:
    Tilting(const Minimax<double> &minimax, Chain &chain, Workspace space)
        : chain(chain), n(chain.used), padded((n + width - 1) / width * width),
          intervals(minimax, space, n), stretch(take_filled(space, n, 1)), pulls(take(space, n)),
          found(take(space, n)), roots(take(space, n)), residual(take(space, n)),
          move(take(space, n)), solved(take(space, n)), coupling(take(space, n * n)),
          system(take(space, n * n)) {}

    void run() {
        for (double floor = 0.25;; floor /= 4) {
            const bool is_last = couple(floor);
            find_centres(is_last ? 1e-5 : 1e-2, is_last ? 60 : 12);
            if (is_last)
                break;
        }
        for (int j = 0; j < n; ++j)
            for (int k = 0; k < chain.step[j]; ++k)
                chain.tilt[k] += stretch[j] * row(j)[k] * pulls[j];
    }

  private:
    static constexpr int width = lanes<double>;
    static constexpr double slack = 0.03, least_floor = 1e-7;

    Chain &chain;
    int n, padded;
    StandardIntervals intervals;
    double *stretch, *pulls, *found, *roots, *residual, *move, *solved, *coupling, *system;

    const double *row(int j) const { return chain.factor + j * chain.size; }

    // Gives each row a spread of its own of at least `floor`. Returns whether all had that already.
    bool couple(double floor) {
        bool is_last = true;
        for (int j = 0; j < n; ++j) {
            const double most = j < chain.rank ? 1 : 1 / slack;
            const double own = floor < least_floor ? most : std::fabs(chain.lead[j]) / floor;
            is_last &= own >= most;
            chain.centres[j] /= stretch[j];
            chain.centres[j] *= stretch[j] = own < most ? own : most;
            for (int i = 0; i <= j; ++i)
                coupling[j * n + i] = coupling[i * n + j] =
                    stretch[j] *
                    (stretch[i] * dot(row(i), row(j), i < chain.rank ? i : chain.rank) +
                     (i < j ? row(j)[i] : 0));
        }
        return is_last;
    }

    void find_centres(double tolerance, int most_steps) {
        double bound = place();
        for (int steps = 0; steps < most_steps; ++steps) {
            const bool is_converged = !(find_move() > tolerance);
            const double allowed = bound + 1e-9 * (1 + std::fabs(bound));
            // Beyond 1e154 deviations the bound overflows, and whole steps have to do.
            const bool may_halve = !is_converged && std::isfinite(allowed);
            shift(1);
            for (double share = 0.5; !((bound = place()) <= allowed) && share > 1e-6 && may_halve;
                 share /= 2)
                shift(-share);
            if (is_converged)
                break;
        }
    }

    void shift(double share) {
        for (int j = 0; j < n; ++j)
            chain.centres[j] += share * move[j];
    }

    // Finds the pulls and the residual at the present centres, and returns the bound.
    double place() {
        for (int j = 0; j < n; ++j) {
            intervals.low[j] = chain.low[j] * stretch[j] - chain.centres[j];
            intervals.high[j] = chain.high[j] * stretch[j] - chain.centres[j];
            intervals.width[j] = chain.width[j] * stretch[j];
        }
        intervals.means(pulls, 0, padded);
        intervals.log_masses(found, padded);
        double bound = 0;
        for (int j = 0; j < n; ++j) {
            residual[j] = dot(coupling + j * n, pulls, n) - chain.centres[j];
            bound += found[j] + pulls[j] * (residual[j] - chain.centres[j]) / 2;
        }
        return bound;
    }

    // Returns the move's relative size. With the roots of the stiffness on both sides of the
    // coupling, Newton's equations are symmetric and positive definite.
    double find_move() {
        intervals.variances(found, padded);
        for (int j = 0; j < n; ++j) {
            roots[j] = found[j] < 1 ? std::sqrt(1 - found[j]) : 0;
            solved[j] = roots[j] * residual[j];
        }
        solve();
        double size = 0;
        for (int j = 0; j < n; ++j)
            solved[j] *= roots[j];
        for (int j = 0; j < n; ++j) {
            move[j] = residual[j] - dot(coupling + j * n, solved, n);
            const double low = std::fabs(intervals.low[j]), high = std::fabs(intervals.high[j]);
            size += std::fabs(move[j]) / (1 + (low < high ? low : high));
        }
        return size;
    }

    // By Cholesky's factorisation, whose diagonal is kept as reciprocals.
    void solve() {
        for (int j = 0; j < n; ++j) {
            double *own = system + j * n;
            for (int i = 0; i <= j; ++i) {
                const double rest = (i == j) + roots[i] * coupling[j * n + i] * roots[j] -
                                    dot(own, system + i * n, i);
                own[i] = i < j ? rest * system[i * n + i] : 1 / std::sqrt(rest > 1e-14 ? rest : 1);
            }
            solved[j] = (solved[j] - dot(own, solved, j)) * own[j];
        }
        for (int j = n - 1; j >= 0; --j) {
            solved[j] *= system[j * n + j];
            for (int i = 0; i < j; ++i)
                solved[i] -= system[j * n + i] * solved[j];
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
