// The things that a target does for a box of many variables.
#pragma once

#include "joint/factorise.hpp"
#include "joint/proposing.hpp"
#include "joint/slopes.hpp"
#include "joint/sweeping.hpp"
#include "joint/tilt.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// The chain's floats must be 0 beforehand.
inline void factorise(const void *coefficients, const joint::Box &box, bool reorder,
                      bool always_tilts, Chain &chain, Workspace space) {
    const auto &minimax = *static_cast<const Minimax<double> *>(coefficients);
    const double rough_log = Factorisation(minimax, box, chain, space).run(reorder);
    // Above a probability of a tenth, a tilt does not lower the variance.
    if (always_tilts || rough_log < -2.3)
        Tilting(minimax, chain, space).run();
}

// The gradient, if there is one, must be 0 beforehand.
inline joint::Sums sum_products(const void *coefficients, const Chain &chain,
                                const joint::Points &points, const joint::Gradient *gradient,
                                Workspace space) {
    using V = Vec<double>;
    const auto &minimax = *static_cast<const Minimax<double> *>(coefficients);
    Product product(minimax, chain, points, space);
    Slopes slopes(minimax, chain, gradient, space);
    // The sums are kept divided by exp(top).
    double top = -infinity<double>, total = 0, weights = 0;
    const auto scale_gradient = [&](double factor) {
        for (std::ptrdiff_t j = 0; gradient && j < chain.used; ++j) {
            gradient->low[j] *= factor, gradient->high[j] *= factor, gradient->tilt[j] *= factor;
            for (int k = 0; k < chain.step[j]; ++k)
                gradient->factor[j * chain.size + k] *= factor;
        }
    };
    for (auto at = points.first; at < points.first + points.count; at += points_per_block) {
        const double largest = product.run(at, [&](int k, const Step &step) {
            if (gradient)
                slopes.record(k, step);
        });
        if (largest > top) {
            const double factor = std::exp(top - largest);
            scale_gradient(factor), total *= factor, top = largest;
        }
        V sum(0), weight(0);
        for (int i = 0; i < points_per_block; i += lanes<double>) {
            const V log = load(product.logs + i);
            const V scaled = NegativeExp<double>(top - log).times(load(product.products + i));
            const V landed = xsimd::select(log > -infinity<double>, scaled, V(0));
            store(product.products + i, landed);
            sum += landed, weight += load(product.weights + i);
        }
        total += xsimd::reduce_add(sum), weights += xsimd::reduce_add(weight);
        if (gradient)
            slopes.add(product.products, product.draws);
    }
    scale_gradient(total > 0 ? 1 / total : 0);
    return {top + std::log(total), weights};
}

inline void propose(const void *coefficients, const joint::Proposal &chain,
                    const joint::Proposed &block, Workspace space) {
    Proposing(*static_cast<const Minimax<double> *>(coefficients), chain, space).run(block);
}

} // namespace approxnorm::APPROXNORM_TARGET
